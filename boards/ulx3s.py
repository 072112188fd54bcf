"""The ULX3S with an LFE5U-25F at 25 MHz, and an FT231X as its UART."""

from amaranth_boards.ulx3s import ULX3S_25F_Platform

from cabsig.boards.board import ECP5, Board, PinAssignment, pmod_i2s2, point_machine, wires
from cabsig.models.interface import Design

# The receiver leaves GP and GN 9 to 17 alone, for the ESP32 and the board's own ADC. The yard needs
# PCB 2.0 or later, where the ESP32 can drive only 11 and 12. Its wheel sensors are on 14.
_GPIO = ("gpio", 0)
_RELAY_PINS = [f"{pair}{side}" for pair in (*range(3, 11), 13, *range(15, 20)) for side in "+-"]

ULX3S = Board(
    name="ulx3s",
    family=ECP5,
    platform=ULX3S_25F_Platform,
    default_design=Design(),
    # Block RAM runs out first, and the transmitters take three.
    most_lanes_with_transmitters=3,
    what_fits="--redundancy 2oo3 with every channel, or --redundancy 2oo4 --no-transmitters",
    wires=(
        PinAssignment("rx", "M1"),
        PinAssignment("tx", "L4"),
        *pmod_i2s2("3- 2- 1- 0- 3+ 2+ 1+ 0+", _GPIO),
        PinAssignment("can_tx", "4+", _GPIO),
        PinAssignment("can_rx", "4-", _GPIO),
        *wires("handle_test", "5+ 5-", _GPIO, inverted=True),
        *wires("rb", "6+ 6-", _GPIO, inverted=True),
        *wires("rbs", "7+ 7-", _GPIO, inverted=True),
        PinAssignment("valve", "8+", _GPIO),
        *wires("aspect_lamps", "B2 C2 C1 D2 D1"),
        *wires("lane_lamps", "E2 E1 H3"),
        PinAssignment("lane_lamps", "8-", _GPIO, bit=3),
        PinAssignment("transmitter_partial", "18+", _GPIO, inverted=True),
        PinAssignment("transmitter_total", "18-", _GPIO, inverted=True),
    ),
    yard_wires=(
        *wires("can_tx", "0+ 1+", _GPIO),
        *wires("can_rx", "0- 1-", _GPIO),
        *wires("test", "2+ 2-", _GPIO, inverted=True),
        *wires("returns", " ".join([*_RELAY_PINS, "20+"]), _GPIO, inverted=True),
        *point_machine(0, "21+ 21- 22+ 22- 20-", _GPIO),
        *point_machine(1, "23+ 23- 24+ 24- 25+", _GPIO),
        *point_machine(2, "26+ 26- 27+ 27- 25-", _GPIO),
        *point_machine(3, "P4 P3 P2 P1 N2"),  # The display's header.
        PinAssignment("adc_select", "R17", inverted=True),
        PinAssignment("adc_clock", "P17"),
        PinAssignment("adc_copi", "R16"),
        PinAssignment("adc_cipo", "U16"),
        PinAssignment("adc_lamp", "B2"),
    ),
)
