"""What holds the valve, and when the tuning applies, on the smallest real receiver."""

import cocotb

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.hdl.vital_path import VitalPath
from cabsig.models.interface import HEALTH, STATUS, Design
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.protocol.can.contents import health_code_of
from cabsig.models.protocol.can.database import COMPANION, HEALTH_FRAME, decode
from cabsig.models.sampling import quantise, time_axis
from cabsig.sim.formats.alsen_table import load_table
from cabsig.testkit import CanMonitor, Source, clocks, read, write

BLOCKS = 10
CLOCKS_PER_CAN_BIT = 8


def test_vital_path():
    design = Design(channels=("alsen",), redundancy="2oo2")
    # The self-test's SG 3 is the other track's, and so is this one.
    samples = quantise(alsen_current(time_axis(2.4), steps_of_message(5, 2), 1.0)).tolist()
    run_bench(
        VitalPath(design, table=load_table(), clock_hz=800_000, tuning=0), __file__, samples=samples
    )


async def toggles_in_some_blocks(dut):
    count = 0
    for _ in range(BLOCKS):
        before = int(dut.valve.value)
        await Source(dut).send([0] * 64)
        await clocks(dut, 400)
        count += before != int(dut.valve.value)
    return count


@cocotb.test()
async def the_valve_toggles_once_a_report_unless_a_host_feeds_the_lanes(dut):
    await start(dut, can_rx=1)
    assert await toggles_in_some_blocks(dut) == BLOCKS
    assert read(dut, "status")["self_test_passed"]
    write(dut, "surroundings", dict.fromkeys(STATUS.fields, 0) | {"host_fed": 1})
    assert await toggles_in_some_blocks(dut) == 0


@cocotb.test()
@cocotb.parametrize((("host_fed", "aspect"), [(0, 1), (1, 11)]))
async def the_other_tracks_yellow_is_red_unless_a_host_feeds_it(dut, host_fed, aspect):
    status = dict.fromkeys(STATUS.fields, 0) | {"host_fed": host_fed}
    await start(dut, can_rx=1, surroundings=status)
    await Source(dut).send(parameters()["samples"])
    assert read(dut, "status")["self_test_passed"]
    assert read(dut, "aspect") == aspect


@cocotb.test()
async def each_health_input_reaches_the_bus_under_its_code(dut):
    await start(dut, can_rx=1)
    bus, source = CanMonitor(dut, clocks_per_bit=CLOCKS_PER_CAN_BIT), Source(dut)
    sound = dict.fromkeys(HEALTH.fields, 0) | {"self_test_passed": 1}
    # A handle that is pressed by one path and at rest by the other must spoil the code.
    trials = [(name, 0) for name in ("coil_silent", "rb", "rbs", "handle_fault", "host_fed")]
    for name, released in [*trials, ("rb", 0b01), ("rbs", 0b10), ("rb", 0b10)]:
        health = sound | {name: 1}
        write(dut, "surroundings", {field: health.get(field, 0) for field in STATUS.fields})
        dut.coil_silent.value, dut.released.value = health["coil_silent"], released
        await source.send([0] * 64)
        await clocks(dut, 700 * CLOCKS_PER_CAN_BIT)
        companion, *_, told = bus.frames[-4:]
        companion, told = decode(COMPANION, companion.data), decode(HEALTH_FRAME, told.data)
        assert {field: told[field] for field in health} == health
        contradicted = (name, released) in (("rb", 0b01), ("rbs", 0b10))
        assert (told["health_code"] != health_code_of(companion | told)) == contradicted
