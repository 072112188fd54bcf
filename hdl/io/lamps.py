"""Lamps for the aspect and for the health of the lanes."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import struct, unstoppable
from cabsig.models.interface import REPORT
from cabsig.models.meaning import MOST_FREE_BLOCKS, can_aspect
from cabsig.models.redundancy import MOST_LANES

ASPECT_LAMPS = ("white", "red", "red-yellow", "yellow", "green")


def _numbers(lamp: str) -> set[int]:
    """The aspect numbers of the CAN bus that light a lamp."""
    blocks = {"yellow": [1], "green": range(2, MOST_FREE_BLOCKS + 1)}.get(lamp, [0])
    aspects = [lamp, "flashing-white"] if lamp == "white" else [lamp]
    return {
        can_aspect(channel, aspect, free)
        for channel in ("alsen", "alsn")
        for aspect in aspects
        for free in blocks
    }


class Lamps(wiring.Component):
    """The lamp driver: lights one of `ASPECT_LAMPS`, and a lamp for each lane that has a vote.

    All are dark until the first report, when the voter has failed, and while no samples are
    `flowing`, since the last aspect would otherwise stay lit. Lamps inform; they are not vital.
    """

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        super().__init__(
            {
                "reports": In(unstoppable(struct(REPORT))),
                "aspect": In(4),
                "flowing": In(1),
                "aspect_lamps": Out(len(ASPECT_LAMPS)),
                "lane_lamps": Out(MOST_LANES),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        report, lit = self.reports.payload, self.lane_lamps[: self._lanes]
        with m.If(~self.flowing | self.reports.valid & report.failed):
            m.d.sync += lit.eq(0)
        with m.Elif(self.reports.valid):
            m.d.sync += lit.eq(~report.shut_out)
        for index, lamp in enumerate(ASPECT_LAMPS):
            shown = self.aspect.matches(*sorted(_numbers(lamp)))
            m.d.comb += self.aspect_lamps[index].eq(shown & lit.any())
        return m
