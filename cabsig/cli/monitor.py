"""cabsig monitor, and cabsig simulate-board to give it something to watch"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cabsig.cli.messages import MessagePrinter
from cabsig.cli.options import (
    AlsenDeciderOption,
    ChannelsOption,
    PortOption,
    RedundancyOption,
    TableOption,
    TrainClassOption,
    TuningOption,
)
from cabsig.cli.output import JsonOption, notice, print_result
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import choose_design, names_in

if TYPE_CHECKING:
    from cabsig.sim.engines.board.monitor import BoardHealth

SecondsOption = Annotated[
    float | None,
    typer.Option("--seconds", metavar="S", help="Stop after so long. By default, at Ctrl-C."),
]

_STATES = {
    "receiving": "receiving",
    "self-test": "no reports: the self-test is running",
    "self-test-failed": "FAILED its self-test",
    "host-fed": "no reports: a host left it off its input, and --restart puts it back",
    "no-input": "no reports: no samples come from the ADC",
    "lanes-failed": "FAILED: no two lanes agree",
    "bad-safety-code": "FAILED: its reports have the wrong safety code",
}
_FLAGS = {
    "transmitter_partial": "one transmitter has failed",
    "transmitter_total": "both transmitters have failed",
    "rb": "RB pressed",
    "rbs": "RBS pressed",
    "handle_fault": "a handle's input is faulty",
}
_TRANSMIT_FORMS = "alsen,KK,SG or alsn,CODE,CARRIER,TRANSMITTER or cdma,ROW,COMMAND or off"


def monitor(
    port: PortOption,
    seconds: SecondsOption = None,
    alsn_carrier: Annotated[
        str | None, typer.Option(metavar="25|50|50e|75", help="Set the board's ALSN carrier.")
    ] = None,
    transmit: Annotated[
        str | None,
        typer.Option(metavar="MESSAGE", help=f"Set what the board sends: {_TRANSMIT_FORMS}."),
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Restart the receiver on the board's own input.")
    ] = False,
    table: TableOption = None,
    train_class: TrainClassOption = "freight",
    tuning: TuningOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print each change in a live board's messages and health."""
    from cabsig.sim.engines.board.monitor import BoardHealth, watch_board
    from cabsig.sim.engines.board.port import describe_design

    printer = MessagePrinter(table=table, train_class=train_class, tuning=tuning, as_json=as_json)
    named = as_json
    for change in watch_board(
        port or "",
        seconds=seconds,
        alsn_carrier=alsn_carrier and alsn_carrier.lower(),
        transmission=None if transmit is None else _transmission(transmit),
        restart=restart,
    ):
        if not isinstance(change, BoardHealth):
            printer.print(change)
            continue
        if not named:
            notice(f"{port}: the board holds {describe_design(change.design)}")
            named = True
        print_result(as_json, asdict(change), _health_line(change))


def simulate_board(
    channels: ChannelsOption = None,
    redundancy: RedundancyOption = None,
    alsen_decider: AlsenDeciderOption = "evidence",
    seconds: SecondsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the iCEBreaker's gateware under Verilator, and print a port for --port."""
    from cabsig.boards.icebreaker import ICEBREAKER
    from cabsig.sim.engines.board.port import describe_design
    from cabsig.sim.engines.board.simulated import SimulatedBoard, device_simulator

    design = choose_design(ICEBREAKER.default_design, channels, redundancy, alsen_decider)
    if seconds is not None and not seconds > 0:
        raise CabsigError(f"the time to run must be more than 0 s, not {seconds:g}")
    notice(f"preparing a simulated board with {describe_design(design)}")
    with SimulatedBoard(device_simulator(design)) as board:
        print_result(as_json, {"port": board.port, "design": asdict(design)}, board.port)
        board.wait(seconds)


def _transmission(text: str) -> int:
    from cabsig.models.protocol.transmission import MESSAGE_KEYS, OFF, pack_transmission

    channel, *values = names_in([text]) or [""]
    if channel == "off" and not values:
        return OFF
    keys = MESSAGE_KEYS.get(channel)
    if keys is None or len(values) != len(keys):
        raise CabsigError(f"--transmit takes {_TRANSMIT_FORMS}, not {text!r}")
    parsed = [int(value) if value.isdecimal() else value for value in values]
    return pack_transmission(channel, dict(zip(keys, parsed, strict=True)))


def _health_line(health: "BoardHealth") -> str:
    parts = [_STATES[health.state]]
    parts += [f"lane {lane} shut out" for lane in health.shut_out]
    if health.state == "receiving" and not health.shut_out:
        parts.append("all lanes agree")
    if "alsn" in health.design.channels:
        parts.append(f"ALSN carrier {health.settings.alsn_carrier}")
    parts += [words for flag, words in _FLAGS.items() if health.status[flag]]
    if health.coil_silent:
        parts.append("the input is silent: is the coil unplugged?")
    return f"{health.t:10.3f} s  board   {'; '.join(parts)}"
