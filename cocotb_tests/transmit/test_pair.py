from itertools import permutations, product

import cocotb
from amaranth.hdl import Module, Mux, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.transmit.stimulus import cdma
from cabsig.hdl.streams import Stage
from cabsig.hdl.transmit import transmitter
from cabsig.hdl.transmit.generator import Generator
from cabsig.models.twins.transmit.transmitter import SynthesiserTwin
from cabsig.testkit import Sink, clocks

LANES = 3
FAULTS = OTHER_MESSAGE, WRONG_BIT, HUNG, RESTARTED = range(1, 5)
# CDMA has the shortest elements, so the wrong message shows soonest: within three chips.
REQUEST = cdma(5, 10)
SHOWS_WITHIN = 110


class FaultyGenerator(Stage):
    def __init__(self, channels, fault):
        self._sound, self._fault = Generator(channels), fault
        super().__init__(self._sound.i.payload.shape(), self._sound.o.payload.shape())

    def elaborate(self, platform):
        m = Module()
        fault = self._fault
        m.submodules.sound = sound = ResetInserter((fault == RESTARTED) & self.o.ready)(self._sound)
        wiring.connect(m, wiring.flipped(self.i), sound.i)
        wiring.connect(m, sound.o, wiring.flipped(self.o))
        m.d.comb += [
            sound.i.p.first.eq(self.i.p.first ^ (fault == OTHER_MESSAGE)),
            self.o.payload.eq(sound.o.payload ^ Mux(fault == WRONG_BIT, 1, 0)),
            self.o.valid.eq(sound.o.valid & (fault != HUNG)),
        ]
        return m


class PairWithFaults(wiring.Component):
    def __init__(self):
        self._pair = transmitter.TransmitterPair()
        super().__init__({**self._pair.signature.members, "faults": In(3).array(LANES)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.pair = pair = self._pair
        wiring.connect(m, pair.o, wiring.flipped(self.o))
        m.d.comb += pair.transmission.eq(self.transmission)
        for name in "out_of_use", "partial_failure", "total_failure":
            m.d.comb += getattr(self, name).eq(getattr(pair, name))
        return m


def test_pair_with_injected_faults(monkeypatch):
    bench = PairWithFaults()
    faults = iter(bench.faults)
    monkeypatch.setattr(transmitter, "Generator", lambda ch: FaultyGenerator(ch, next(faults)))
    run_bench(bench, __file__, samples=SynthesiserTwin().take(REQUEST, 3 * SHOWS_WITHIN))


def health(dut):
    return int(dut.out_of_use.value), int(dut.partial_failure.value), int(dut.total_failure.value)


def inject(dut, lane, fault):
    dut[f"faults__{lane}"].value = fault


async def reset_with(dut, faults):
    for lane in range(LANES):
        inject(dut, lane, faults.get(lane, 0))
    dut.rst.value = 1
    await clocks(dut, 1)
    dut.rst.value = 0


@cocotb.test()
async def a_sound_pair_equals_the_twin(dut):
    await start(dut, transmission=REQUEST)
    await Sink(dut, stalls="bursts").expect(parameters()["samples"])
    assert health(dut) == (0, 0, 0)


@cocotb.test()
async def one_fault_is_named_and_does_not_show(dut):
    await start(dut, transmission=REQUEST)
    samples, sink = parameters()["samples"], Sink(dut, stalls="random")
    for lane, fault in product(range(LANES), FAULTS):
        # A request is read only as a frame starts. The other faults come in mid-frame.
        await reset_with(dut, {lane: fault} if fault == OTHER_MESSAGE else {})
        await sink.expect(samples[:10])
        inject(dut, lane, fault)
        await sink.expect(samples[10:SHOWS_WITHIN])
        inject(dut, lane, 0)
        await sink.expect(samples[SHOWS_WITHIN : SHOWS_WITHIN + 20])
        assert health(dut) == (1 << lane, 1, 0), (lane, fault)


@cocotb.test()
async def a_second_fault_is_silence_though_the_first_has_gone(dut):
    await start(dut, transmission=REQUEST)
    samples, sink = parameters()["samples"], Sink(dut)
    for (first, second), fault in product(permutations(range(LANES), 2), (WRONG_BIT, HUNG)):
        await reset_with(dut, {first: WRONG_BIT})
        await sink.expect(samples[:5])
        inject(dut, first, 0)
        await sink.expect(samples[5:10])
        inject(dut, second, fault)
        await sink.expect([0] * 5)
        inject(dut, second, 0)
        await sink.expect([0] * 20)
        assert health(dut) == (0b111, 0, 1), (first, second, fault)
