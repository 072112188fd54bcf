"""Builds a design for Verilator, Icarus Verilog or GHDL, and keeps the build in the cache."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cocotb
from cocotb_tools import config

from cabsig.hdl.cache import cached_build
from cabsig.models.errors import CabsigError
from cabsig.sim.engines import verilator
from cabsig.sim.engines.verilator import Recipe, run_tool

Command = list[str | Path]

GHDL_FLAGS = ("--std=08", "-fsynopsys", "-frelaxed")
_LANGUAGES = {".v": "verilog", ".sv": "verilog", ".vh": "verilog", ".svh": "verilog"}
_LANGUAGES |= {".vhd": "vhdl", ".vhdl": "vhdl"}
_ICARUS_DUMP = """module cabsig_waves;
  reg [8*4096-1:0] path;
  initial if ($value$plusargs("cabsig_waves=%s", path)) begin
    $dumpfile(path);
    $dumpvars(0, {top});
  end
endmodule
"""


@dataclass(frozen=True, kw_only=True)
class HdlDesign:
    """Source files by their absolute paths, with the top's name and its parameters or generics."""

    files: Sequence[Path]
    top: str
    parameters: Mapping[str, int | float | str] = field(default_factory=dict)
    includes: Sequence[Path] = ()
    optimised: bool = False
    # False for a top that is its own bench. Only Icarus and GHDL heed it.
    with_cocotb: bool = True

    @property
    def include_folders(self) -> list[Path]:
        return list(dict.fromkeys([*self.includes, *(file.parent for file in self.files)]))

    def verilog_parameters(self) -> list[str]:
        return [
            f'{name}="{value}"' if isinstance(value, str) else f"{name}={value + 0}"
            for name, value in self.parameters.items()
        ]


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """How one simulator is used. `build` gives the command that runs a design and writes a VCD."""

    name: str
    language: str
    build: Callable[[HdlDesign, Path | None], Command]
    programs: tuple[str, ...] = ()
    # Whether it applies writes when the standard says, so that cocotb need not hold them back.
    inertial_writes: bool = True


def check_names(top: str, waves: Path | None) -> None:
    """Refuses a name that cannot be a top's, or a waveform's."""
    if not re.fullmatch(r"[A-Za-z_][\w$]*", top):
        raise CabsigError(f"{top!r} is not the name of a module or an entity")
    if waves is not None and waves.suffix.lower() != ".vcd":
        raise CabsigError(f"{waves}: waveforms are written as VCD; end the name in .vcd")


def find_simulator(name: str) -> Simulator:
    """The simulator of this name, if it is installed."""
    if (simulator := SIMULATORS.get(name.lower())) is None:
        raise CabsigError(f"no simulator named {name!r}; choose from {', '.join(SIMULATORS)}")
    if simulator.name == "verilator":
        verilator.find_compiler(instead="--sim icarus")
    for program in simulator.programs:
        if not shutil.which(program):
            raise CabsigError(
                f"simulating on {simulator.name} needs {program}, which was not found "
                f"(Debian or Ubuntu: apt install {simulator.programs[0]})"
            )
    return simulator


def choose_simulator(name: str | None, files: Sequence[Path]) -> Simulator:
    """The one named, or else Verilator for Verilog and GHDL for VHDL. It must read every file."""
    if not files:
        raise CabsigError("name at least one Verilog or VHDL file")
    for file in files:
        if not file.is_file():
            raise CabsigError(f"{file}: {'is a folder' if file.is_dir() else 'no such file'}")
        if file.suffix.lower() not in _LANGUAGES:
            raise CabsigError(f"{file}: an HDL file's name ends in {', '.join(_LANGUAGES)}")
    languages = {_LANGUAGES[file.suffix.lower()]: file for file in files}
    if len(languages) > 1:
        raise CabsigError("none of the simulators takes Verilog and VHDL in one design")
    ((language, file),) = languages.items()
    able = [each.name for each in SIMULATORS.values() if each.language == language]
    if name and name.lower() in SIMULATORS and name.lower() not in able:
        raise CabsigError(f"{file}: {name} cannot read this language; use {' or '.join(able)}")
    return find_simulator(name or able[0])


def _verilator(design: HdlDesign, waves: Path | None) -> Command:
    trace = waves is not None
    recipe = Recipe(
        kind="bench",
        verilator_flags=(
            "--vpi",
            *(["-O3", "--x-assign", "fast"] if design.optimised else []),
            *(["--trace-vcd"] if trace else []),
            *(f"-G{setting}" for setting in design.verilog_parameters()),
        ),
        # Python takes most of a bench's time, so a quick build beats a quick model.
        compiler_flags=("-O0", f"-DVM_TRACE={trace:d}"),
        design_flags=("-O1",) if design.optimised else (),
        runtime=(
            *Recipe.runtime,
            *("verilated_vpi.cpp", "verilated_dpi.cpp"),
            *(["verilated_vcd_c.cpp"] if trace else []),
        ),
        runtime_flags=("-O1",),
        precompiled=("verilated.h", "verilated_vpi.h", "verilated_dpi.h", "verilated_syms.h"),
        linker_flags=(
            f"-L{config.libs_dir}",
            f"-Wl,-rpath,{config.libs_dir}",
            "-lcocotbvpi_verilator",
        ),
    )
    first = design.files[0]
    name, text = first.name, _text(first)
    if len(design.files) > 1 or "`" in text or not name.removesuffix(".v").isidentifier():
        # So that a change to an included file is a new build.
        name, text = "design.sv", verilator.preprocess(design.files, design.include_folders)
    main = config.share_dir / "lib" / "verilator" / "verilator.cpp"
    sources = {
        name: text,
        "ports.vlt": f'`verilator_config\npublic_flat_rw -module "{design.top}" -var "*"\n',
        "main.cpp": f"// cocotb {cocotb.__version__}\n{main.read_text()}",
    }
    program = verilator.build_simulator(recipe, design.top, sources)
    return [program, "--trace", "--trace-file", waves] if waves else [program]


def _icarus(design: HdlDesign, waves: Path | None) -> Command:
    sources: Command = [*(f"-I{folder}" for folder in design.include_folders), *design.files]
    settings = [f"-P{design.top}.{setting}" for setting in design.verilog_parameters()]

    def build(folder: Path) -> None:
        (folder / "waves.v").write_text(_ICARUS_DUMP.format(top=design.top))
        (folder / "options").write_text("+timescale+1ns/1ps\n")
        flags = ["-o", "design.vvp", "-f", "options", "-s", design.top, "-s", "cabsig_waves"]

        def compile_as(standard: str) -> str:
            return run_tool(["iverilog", standard, *flags, *settings, *sources, "waves.v"], folder)

        # Under a later standard, Amaranth's `always @*` blocks do not run at time zero.
        try:
            said = compile_as("-g2005" if _plain_verilog(design.files) else "-g2012")
        except CabsigError:
            said = compile_as("-g2012")
        for line in said.splitlines():
            if "warning: parameter" in line and "not found" in line:
                raise CabsigError(f"iverilog: {line.partition('warning: ')[2]}")

    text = run_tool(["iverilog", "-E", "-o", "-", *sources], errors_apart=True)
    inputs = [_version("vvp", "-V"), design.top, *settings, *map(str, design.files), text]
    program = cached_build("icarus", [*inputs, _ICARUS_DUMP], build) / "design.vvp"
    dump = [f"+cabsig_waves={waves}"] if waves else ["-none"]
    vpi = ["-m", config.lib_entry("vpi", "icarus")] if design.with_cocotb else []
    return ["vvp", "-n", *vpi, program, *dump]


def _plain_verilog(files: Sequence[Path]) -> bool:
    return all(file.suffix.lower() in (".v", ".vh") for file in files)


def _ghdl(design: HdlDesign, waves: Path | None) -> Command:
    flags = GHDL_FLAGS

    def build(folder: Path) -> None:
        # Importing first lets GHDL find the order of the files.
        run_tool(["ghdl", "-i", *flags, *design.files], folder)
        run_tool(["ghdl", "-m", *flags, design.top], folder)

    inputs = [_version("ghdl", "--version"), *flags, design.top, *map(str, design.files)]
    folder = cached_build("ghdl", [*inputs, *map(_text, design.files)], build)
    # GHDL's GCC and LLVM back ends make a program; mcode compiles again as it runs.
    program = folder / design.top.lower()
    run: Command = ["ghdl", "-r", *flags, f"--workdir={folder}", design.top]
    return [
        *([program] if program.exists() else run),
        *([f"--vpi={config.lib_entry('vpi', 'ghdl')}"] if design.with_cocotb else []),
        "--ieee-asserts=disable-at-0",
        *(f"-g{name}={value}" for name, value in design.parameters.items()),
        *([f"--vcd={waves}"] if waves else []),
    ]


def _text(file: Path) -> str:
    """Comments may be in any encoding."""
    try:
        return file.read_text(encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise CabsigError(f"{file}: cannot be read: {error.strerror}") from None


def _version(*command: str) -> str:
    return run_tool(command).partition("\n")[0]


SIMULATORS = {
    simulator.name: simulator
    for simulator in (
        Simulator(name="verilator", language="verilog", build=_verilator),
        Simulator(
            name="icarus",
            language="verilog",
            build=_icarus,
            programs=("iverilog", "vvp"),
            inertial_writes=False,
        ),
        Simulator(name="ghdl", language="vhdl", build=_ghdl, programs=("ghdl",)),
    )
}
