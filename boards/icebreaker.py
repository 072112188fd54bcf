"""The iCEBreaker: an iCE40UP5K at 12 MHz, with the second port of an FT2232H as its UART."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from cabsig.boards.board import ICE40, Board, PinAssignment, pmod_i2s2, wires
from cabsig.models.interface import Design

_PMOD_1A, _PMOD_1B, _PMOD_2 = (("pmod", number) for number in range(3))

ICEBREAKER = Board(
    name="icebreaker",
    family=ICE40,
    platform=ICEBreakerPlatform,
    default_design=Design(channels=("alsen", "alsn"), redundancy="2oo2"),
    most_lanes_with_transmitters=2,
    what_fits="--redundancy 2oo2 --channels alsen,alsn, or --redundancy 2oo3 with them and "
    "--no-transmitters, both folded; or all three channels on the ulx3s",
    wires=(
        PinAssignment("rx", "6"),
        PinAssignment("tx", "9"),
        *pmod_i2s2("1 2 3 4 7 8 9 10", _PMOD_1A),
        PinAssignment("can_tx", "1", _PMOD_1B),
        PinAssignment("can_rx", "2", _PMOD_1B),
        *wires("handle_test", "3 4", _PMOD_1B, inverted=True),
        *wires("rb", "7 8", _PMOD_1B, inverted=True),
        *wires("rbs", "9 10", _PMOD_1B, inverted=True),
        # The LEDs of the snap-off section, whose one red LED is on pin 7.
        *wires("aspect_lamps", "1 7 2 8 3", _PMOD_2),
        *wires("lane_lamps", "11 37", inverted=True),
        # The pins meant for an RGB LED can only sink current, so they need pull-up resistors.
        PinAssignment("valve", "39"),
        PinAssignment("transmitter_partial", "40", inverted=True),
        PinAssignment("transmitter_total", "41", inverted=True),
    ),
)
