"""The bench around a design, in its own language. It feeds samples from a file, without Python."""

from dataclasses import dataclass, replace
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from cabsig.hdl.cache import cached_build
from cabsig.hdl.export.ports import Port
from cabsig.sim.engines import verilator
from cabsig.testkit.simulators import Command, HdlDesign, Simulator
from cabsig.verify.conformance.contract import MESSAGE_PORTS, Bits, Contract

BENCH = "cabsig_conformance_bench"
# Starts each of the bench's lines, among any that the design prints.
MARK = "@cabsig"
RESET_CLOCKS = 16
HANG_CLOCKS = 100_000

_HERE = Path(__file__).parent
_RECIPE = verilator.Recipe(
    kind="conformance",
    verilator_flags=("-O3", "--x-assign", "fast"),
    compiler_flags=("-O2", "-DVL_TIME_CONTEXT"),
)


@dataclass(frozen=True, kw_only=True)
class _Language:
    """A bench's template, and the forms of what is filled into it."""

    template: str
    part: str
    constant: str
    inverse: str
    joined: str
    joint: str
    parameter: str
    samples_option: str

    def fill(self, digit: str, width: int) -> str:
        return self.constant.format(width=width, digits=digit * width)


_LANGUAGES = {
    "verilog": _Language(
        template="bench.v.j2",
        part="{}[{}:{}]",
        constant="{width}'b{digits}",
        inverse="!{}",
        joined="{{{}}}",
        joint=", ",
        parameter=".{}({})",
        samples_option="+cabsig_samples=",
    ),
    "vhdl": _Language(
        template="bench.vhd.j2",
        part="{}({} downto {})",
        constant='std_logic_vector\'("{digits}")',
        inverse="(not {})",
        joined="{}",
        joint=" & ",
        parameter="{} => {}",
        samples_option="-gcabsig_samples=",
    ),
}


@dataclass(frozen=True)
class PlainBench:
    """A built bench. `samples_option` and a file's name complete its `command`.

    The file has a byte for the carrier setting, then two for each sample, the high one first.
    """

    command: Command
    samples_option: str
    contract: Contract


def shown_ports(contract: Contract) -> dict[str, int]:
    """The names and widths of what the bench prints at a change, in order."""
    return {
        n: width for channel in contract.channels for n, width in MESSAGE_PORTS[channel].items()
    }


def build_bench(
    design: HdlDesign, simulator: Simulator, contract: Contract, clocks_per_sample: int
) -> PlainBench:
    language = _LANGUAGES[simulator.language]
    heartbeat_clocks = 1 << (16 if simulator.name == "verilator" else 11)
    text = _source(design, language, contract, clocks_per_sample, heartbeat_clocks)
    name = language.template.removesuffix(".j2")

    def write(folder: Path) -> None:
        (folder / name).write_text(text)

    if simulator.name == "verilator":
        sources = {name: text, "clock.cpp": (_HERE / "clock.cpp").read_text()}
        sources["design.sv"] = verilator.preprocess(design.files, design.include_folders)
        command: Command = [verilator.build_simulator(_RECIPE, BENCH, sources)]
    else:
        files = [*design.files, cached_build("conformance-bench", [text], write) / name]
        whole = replace(design, files=files, top=BENCH, parameters={}, with_cocotb=False)
        command = simulator.build(whole, None)
    return PlainBench(command, language.samples_option, contract)


def _source(
    design: HdlDesign, language: _Language, contract: Contract, clocks: int, heartbeat_clocks: int
) -> str:
    outputs = [port for port in contract.ports if port.direction == "output"]
    inputs = [port for port in contract.ports if port.direction == "input"]

    def read(name: str, width: int, absent: str) -> tuple[int, str]:
        if (bits := contract.bits.get(name)) is None:
            return width, language.fill(absent, width)
        signal = f"output_{outputs.index(bits.port)}"
        return width, language.part.format(signal, bits.low + width - 1, bits.low)

    shown = shown_ports(contract)
    reads = {name: read(name, width, "0") for name, width in shown.items()}
    reads |= {name: read(name, 1, "1") for name in ("sample_ready", "strobe")}
    jinja = Environment(trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined)
    settings = [each.split("=", 1) for each in design.verilog_parameters()]
    return jinja.from_string((_HERE / language.template).read_text()).render(
        bench=BENCH,
        top=design.top,
        parameters=", ".join(language.parameter.format(*each) for each in settings),
        inputs=[(port, _drive(port, contract, language)) for port in inputs],
        outputs=outputs,
        reads=reads,
        messages=[list(MESSAGE_PORTS[channel]) for channel in contract.channels],
        shown_width=sum(shown.values()),
        mark=MARK,
        reset_clocks=RESET_CLOCKS,
        hang_clocks=HANG_CLOCKS,
        heartbeat_clocks=heartbeat_clocks,
        clocks_per_sample=clocks,
    )


def _drive(port: Port, contract: Contract, language: _Language) -> str:
    """What an input is given: the contract's signals at their places, and zeros between."""
    placed: list[tuple[Bits, str]] = [(b, n) for n, b in contract.bits.items() if b.port == port]
    parts, top = [], port.width
    for bits, name in sorted(placed, key=lambda each: -each[0].low):
        if gap := top - bits.low - bits.width:
            parts.append(language.fill("0", gap))
        if name == "one":
            name = language.fill("1", 1)
        elif name == "rst" and contract.reset_active_low:
            name = language.inverse.format(name)
        parts.append(name)
        top = bits.low
    parts += [language.fill("0", top)] if top else []
    return language.joined.format(language.joint.join(parts))
