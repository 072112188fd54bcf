"""Reads the examples in a page of the manual, and runs them in order in the current folder.

| In the page                          | Is                                                     |
|--------------------------------------|--------------------------------------------------------|
| a fence with `title="name.toml"`     | a file, which is written out                           |
| an `sh` fence                        | commands; each must exit 0, or N if it ends `# exits N`|
| a `console` fence                    | `$ command`, and then what it prints                   |
| a `python` fence                     | a program; those of one page share their names         |
| `<!-- output -->` above a fence      | what the `python` fence before it prints               |
| `<!-- long -->` above a fence        | run in a shortened form, if an option can shorten it   |
| `<!-- hardware -->` above a fence    | not run                                                |

In shown output, `...` stands for any text. Commands that are not run must still parse.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import typer

from cabsig.cli.main import app, main
from tests.support import outside_tool

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]

FENCE = re.compile(
    r"^(?: *<!-- (?P<mark>long|hardware|output) -->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)(?: title=\"(?P<title>[^\"]+)\")?\n"
    r"(?P<body>.*?)^(?P=indent)```$",
    re.MULTILINE | re.DOTALL,
)
NOT_RUN = ("text", "toml", "json", "csv", "verilog")
SHORTER = {
    "decode": {"--engine": "model"},
    "faults": {"--count": "1", "--channels": "alsen"},
    "generate": {"--seconds": "5"},
    "hazards": {"--runs": "1", "--climbs": "0"},
    "run": {"--engine": "model"},
    "sweep": {"--runs": "1"},
}
CAMPAIGNS = ("faults", "hazards", "sweep")
OUTSIDE_TOOLS = ("iverilog",)


class Mistake(AssertionError):
    """A page shows something that does not happen."""


@dataclass
class File:
    name: str
    text: str

    def run(self, names):
        Path(self.name).parent.mkdir(exist_ok=True)
        if self.name.startswith("cocotb_tests/"):  # A bench must lie beside its harness.
            for file in ROOT.glob("cocotb_tests/*.py"):
                shutil.copy(file, "cocotb_tests")
        Path(self.name).write_text(self.text, encoding="utf-8")


@dataclass
class Program:
    source: str
    mark: str | None
    shown: str | None = None

    def check(self):
        compile(self.source, "<the page>", "exec")

    def run(self, names):
        if not self.mark:
            _, out, _ = _captured(exec, self.source, names)
            _expect_shown(self.source, self.shown, [out])

    @property
    def heavy(self):
        return not self.mark and bool(re.search(r"[\"']rtl[\"']|cabsig\.compare\(", self.source))


@dataclass
class Command:
    line: str
    mark: str | None
    shown: str | None = None

    @property
    def parts(self):
        """The words of each simple command in the line, without its redirections."""
        lexer = shlex.shlex(self.line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        parts = [[]]
        for word in lexer:
            if word in ("|", "&&", "||", ";", "&"):
                parts.append([])
            elif word in (">", ">>", "<"):
                next(lexer)
            else:
                parts[-1].append(word)
        return [words for words in parts if words]

    @property
    def shortened(self):
        """The arguments of a long cabsig command, cut down; None if no option does that."""
        (program, *words), *others = self.parts
        if self.mark != "long" or program != "cabsig" or others:
            return None
        options = SHORTER.get(words[0], {})
        if all(_value(words, flag) == value for flag, value in options.items()):
            return None
        for flag, value in options.items():
            if flag in words:
                del words[words.index(flag) : words.index(flag) + 2]
            words += [flag, value]
        return words

    @property
    def heavy(self):
        """Whether running it takes long, or needs a simulator or a bitstream to be built."""
        return bool(self.shortened) if self.mark else any(map(_compiles, self.parts))

    def check(self):
        for program, *words in self.parts:
            if program == "cabsig":
                _parse(words)
            elif program == "make":
                targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
                _expect_known(words, targets, self.line)
            elif program == "pip":
                project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
                extras = re.findall(r"\w+(?=[\w,]*\])", self.line)
                _expect_known(extras, project["optional-dependencies"], self.line)
            elif program.startswith("$"):
                raise Mistake(f"{self.line}: spell the command out, so that it can be checked")

    def run(self, names):
        stated = re.search(r"#.*\bexits (\d+)", self.line)
        expected = [int(stated[1]) if stated else 0]
        if self.shortened:  # A short campaign may miss what the long one finds.
            expected.append(0)
            status, out, err = _cabsig(self.shortened)
        elif self.mark:
            return
        elif len(self.parts) == 1 and self.line.startswith("cabsig ") and "<" not in self.line:
            status, out, err = _cabsig(self.parts[0][1:])
            if target := re.search(r"^[^#]* > (\S+)", self.line):
                Path(target[1]).write_text(out, encoding="utf-8")
                out = ""
        else:
            if self.parts[0][0] in OUTSIDE_TOOLS:
                outside_tool(self.parts[0][0])
            status, out, err = _shell(self.line)
        if status not in expected:
            raise Mistake(f"{self.line}\nexits {status}, not {expected[0]}:\n{out}{err}")
        if not self.mark:  # A page may leave out the notices.
            _expect_shown(self.line, self.shown, [err + out, out + err, out])


def examples_of(text):
    examples = []
    for fence in FENCE.finditer(text):
        mark, language, body = fence["mark"], fence["language"], textwrap.dedent(fence["body"])
        if mark == "output":
            examples[-1].shown = body
        elif fence["title"]:
            examples.append(File(fence["title"], body))
        elif language == "python":
            examples.append(Program(body, mark))
        elif language == "sh":
            lines = body.replace("\\\n", "").splitlines()
            examples += [Command(line, mark) for line in lines if line.partition("#")[0].strip()]
        elif language == "console":
            before, *pairs = re.split(r"^\$ (.*)\n", body.replace("\\\n", ""), flags=re.MULTILINE)
            if before:
                raise Mistake(f"a console fence must start with '$ ': {before}")
            shown = zip(pairs[::2], pairs[1::2], strict=True)
            examples += [Command(line, mark, output) for line, output in shown]
        elif language not in NOT_RUN or re.search(r"^(\$ )?cabsig [a-z]+ -", body, re.MULTILINE):
            raise Mistake(f"no test runs this {language or 'unnamed'} fence: {body}")
    return examples


def is_heavy(text):
    return any(getattr(example, "heavy", False) for example in examples_of(text))


def check_page(text):
    for example in examples_of(text):
        if not isinstance(example, File):
            example.check()


def run_page(text):
    names = {"__name__": "__main__"}
    for example in examples_of(text):
        example.run(names)


def _value(words, flag):
    return words[words.index(flag) + 1] if flag in words else None


def _compiles(words):
    match words:
        case ["cabsig", *rest] if {"--help", "--list", "--show"} & {*rest}:
            return False
        case ["cabsig", "run", *_]:
            return _value(words, "--engine") != "model"
        case ["cabsig", "compare", first, *_]:
            return not first.endswith(".vcd")
        case ["cabsig", "build" | "faults" | "simulate-board" | "verify", *_]:
            return True
        case ["pytest" | "iverilog" | "verilator-cli", *_]:
            return True
    return _value(words, "--engine") == "rtl"


def _parse(words):
    """Reads a command line as the command would, and does nothing."""
    command, rest = typer.main.get_command(app), list(words)
    while rest and rest[0] in getattr(command, "commands", {}):
        command = command.commands[rest.pop(0)]
    if hasattr(command, "commands") and rest not in (["--help"], ["--version"]):
        raise Mistake(f"cabsig {shlex.join(words)}: names no command")
    try:
        _captured(command.make_context, "cabsig", rest)
    except typer.Exit:
        pass
    except typer.TyperException as error:
        raise Mistake(f"cabsig {shlex.join(words)}: {error.format_message()}") from None


def _cabsig(words):
    """In this process, which saves the second or two that starting takes."""
    if words[0] in CAMPAIGNS and "--jobs" not in words:
        words = [*words, "--jobs", "1"]
    return _captured(main, words)


def _shell(line):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line],
        env=os.environ | {"PATH": path, "PYTHONPATH": f"{Path.cwd()}{os.pathsep}{ROOT}"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout, done.stderr


def _captured(function, *arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        return function(*arguments), out.getvalue(), err.getvalue()


def _expect_known(names, known, line):
    if unknown := [name for name in names if name not in known]:
        raise Mistake(f"{line}: there is no {unknown[0]}")


def _expect_shown(source, shown, outputs):
    def tidy(text):
        return "\n".join(line.rstrip() for line in text.strip("\n").splitlines())

    if shown is not None:
        pattern = ".*".join(map(re.escape, tidy(shown).split("...")))
        if not any(re.fullmatch(pattern, tidy(output), re.DOTALL) for output in outputs):
            raise Mistake(f"{source}\nprints:\n{outputs[0]}\nbut the page shows:\n{shown}")
