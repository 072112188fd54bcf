"""The cases of the cores that are protocols in time. They are our benches, judged at the pins."""

from cabsig.cocotb_tests.yard.test_node import twin_run
from cabsig.hdl.cores import AUDIO_CLOCK_HZ, CAN_BIT_CLOCKS, UART_DIVISOR
from cabsig.models.interface import Design, Settings
from cabsig.models.protocol.transmission import OFF
from cabsig.models.twins.io.audio import AudioTiming
from cabsig.verify.cases import Case
from cabsig.verify.plans.borrowing import BENCHES, cases_in


def uart_cases(core: str, design: Design, seed: int) -> list[Case]:
    only = "^reads_" if core == "uart-receiver" else "^sends_"
    return cases_in(f"{BENCHES}.io.test_uart", only, divisor=UART_DIVISOR)


def can_cases(core: str, design: Design, seed: int) -> list[Case]:
    # How far a late edge moves the bit is a controller's own choice.
    frames = cases_in(
        f"{BENCHES}.io.test_can_frames", "^(?!moves_)", clocks=CAN_BIT_CLOCKS, frames=6
    )
    return frames + cases_in(f"{BENCHES}.io.test_can_errors", clocks=CAN_BIT_CLOCKS)


def link_cases(core: str, design: Design, seed: int) -> list[Case]:
    # The one left out needs a report to come in the very clock of a restart.
    built = {"design": design, "settings": Settings(), "transmission": OFF}
    return cases_in(f"{BENCHES}.io.test_link", "^(?!a_live_report_that_waits)", **built)


def audio_cases(core: str, design: Design, seed: int) -> list[Case]:
    given = {"clock_hz": AUDIO_CLOCK_HZ, "frame_hz": AudioTiming.of(AUDIO_CLOCK_HZ).frame_hz}
    own = ("gives_each_bit_of_line_in", "sends_each_bit_to_line_out", "stops_for_a_dead_converter")
    return [
        *cases_in(f"{BENCHES}.io.test_audio", "converters_ratios|takes_8000_samples", **given),
        *(Case(name, f"cabsig.verify.benches.audio:{name}", parameters=given) for name in own),
    ]


def node_cases(core: str, design: Design, seed: int) -> list[Case]:
    only = "drives_and_reports"
    return cases_in(f"{BENCHES}.yard.test_node", only, steps=twin_run(), bit_clocks=CAN_BIT_CLOCKS)
