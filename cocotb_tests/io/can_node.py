"""What the CAN controller's benches share."""

import cocotb

from cabsig.cocotb_tests.harness import parameters, start
from cabsig.models.protocol.can.bits import IDLE_BITS, WireFrame
from cabsig.models.protocol.can.frame import MOST_BYTES, frame_content, frame_record
from cabsig.testkit import CanBus, Sink, Source


def record(frame):
    return frame_record(frame.id, frame.data) | {"remote": frame.remote, "length": frame.length}


def random_frame(rng, **fixed):
    """Rich in long runs, which is where stuffing and lost synchronisation show."""
    extended, remote, length = fixed.get("extended"), rng.random() < 0.15, rng.randrange(16)
    size = 0 if remote else min(length, MOST_BYTES)
    data = bytes(rng.choice([0, 0xFF, 0x3C, rng.randrange(256)]) for _ in range(size))
    identifier = rng.getrandbits(29 if extended else 11)
    return WireFrame(**{"id": identifier, "length": length, "data": data, "remote": remote} | fixed)


def offer(dut, frames, name="i"):
    """Starts sending. The task ends when the last frame has been taken."""
    return cocotb.start_soon(Source(dut, name).send([record(frame) for frame in frames]))


def collect(dut, name="o", into=None):
    """A list that grows by each frame received."""
    frames = [] if into is None else into

    def note(got):
        identifier, data = frame_content(got)
        frame = WireFrame(
            id=identifier, length=got["length"], data=data, remote=bool(got["remote"])
        )
        assert got == record(frame), "unused bytes must be zero"
        frames.append(frame)

    Sink(dut, name, ports={"ready": None}).collect(note)
    return frames


def counts(dut):
    return int(dut.transmit_errors.value), int(dut.receive_errors.value)


async def join(dut, *, slower=0):
    """Resets the controller and gives it an idle bus, whose bits are longer by `slower`."""
    await start(dut, rx=1)
    bus = CanBus(dut, "", clocks_per_bit=parameters()["clocks"] * (1 + slower))
    await bus.bits(IDLE_BITS + 1.3)
    return bus
