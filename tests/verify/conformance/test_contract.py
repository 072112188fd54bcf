import pytest

from cabsig.hdl.export.ports import Port
from cabsig.models.errors import CabsigError
from cabsig.verify.conformance.contract import bind_contract, message_on, ports_showing

INPUTS = {"CLK": 1, "rst": 1, "Sample": 16, "sample_valid": 1, "alsn_carrier": 2}
OUTPUTS = {"ALSN_CODE": 2, "word": 9}


def wire(channel="alsn", inputs=INPUTS, outputs=OUTPUTS, **mapping):
    ports = [Port(name, "input", width) for name, width in inputs.items()]
    ports += [Port(name, "output", width) for name, width in outputs.items()]
    return bind_contract(channel, "mine", ports, mapping)


def test_ports_are_found_in_any_case_and_every_whole_channel_is_watched():
    assert wire().channels == ["alsn"]
    contract = wire(cdma_valid="WORD[8]", cdma_row="word[7:4]", CDMA_COMMAND="word[3:0]")
    assert contract.channels == ["alsn", "cdma"]
    assert contract.bits["cdma_row"][1:] == (4, 4)


@pytest.mark.parametrize(
    ("name", "low"), [("reset", False), ("clear", False), ("RST_N", True), ("aresetn", True)]
)
def test_a_reset_is_active_low_if_its_name_says_so(name, low):
    inputs = {name if port == "rst" else port: width for port, width in INPUTS.items()}
    mapping = {"rst": name} if name == "clear" else {}
    assert wire(inputs=inputs, **mapping).reset_active_low == low


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"channel": "cdma"}, "mine has no port cdma_valid, cdma_row, cdma_command .it has CLK"),
        ({"inputs": INPUTS | {"Sample": 12}}, "Sample has 12 bits, and sample has 16"),
        ({"alsn_code": "alsn_carrier"}, "alsn_carrier must be an output, to serve as alsn_code"),
        ({"alsn_code": "aspect"}, "mine has no such port"),
        ({"alsn_code": "word[9:8]"}, "word has bits 8 to 0"),
        ({"sample_valid": "sample[15]"}, "cannot serve as both sample and sample_valid"),
        ({"colour": "word"}, "--port colour: no such port; choose from clk"),
    ],
)
def test_what_cannot_be_bound(options, said):
    with pytest.raises(CabsigError, match=said):
        wire(**options)


@pytest.mark.parametrize(
    ("channel", "values", "message"),
    [
        ("alsen", {"alsen_valid": 1, "alsen_kk": 0, "alsen_sg": 9}, {"kk": 0, "sg": 9}),
        ("cdma", {"cdma_valid": 0, "cdma_row": 0, "cdma_command": 0}, None),
        ("alsn", {"alsn_code": 1, "alsn_transmitter": 0}, {"code": "red-yellow"}),
        ("alsn", {"alsn_code": 3, "alsn_transmitter": 2}, {"code": "green", "transmitter": "kpt7"}),
    ],
)
def test_ports_as_messages(channel, values, message):
    assert message_on(channel, values) == message
    assert ports_showing(channel, message) == values
