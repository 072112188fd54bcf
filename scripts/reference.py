"""A MkDocs hook that makes the manual's reference pages from the source.

It replaces a line `<!-- generated: NAME -->` with what `GENERATED[NAME]` yields.
"""

import gc
import inspect
import json
import pkgutil
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

import typer
from amaranth.hdl import UnusedElaboratable
from pydantic import AfterValidator, BaseModel
from pydantic.fields import FieldInfo

import cabsig
from cabsig.cli.main import app
from cabsig.hdl.cores import CORES, make_core, module_name
from cabsig.hdl.export.ports import port_table, ports_of
from cabsig.models.protocol.can.database import ONBOARD_DBC, YARD_DBC, database
from cabsig.sim.scenario import RadioLine, Trip, Yard

API_PAGE = Path(__file__).resolve().parents[1] / "docs/api.md"
_TYPES = {str: "text", int: "whole number", float: "number", bool: "true or false"}
_BOUNDS = ({"ge": "from", "gt": "above"}, {"le": "up to", "lt": "below"})


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(
        r"<!-- generated: (\S+) -->", lambda found: "\n\n".join(GENERATED[found[1]]()), markdown
    )


def on_post_page(html: str, **_: Any) -> None:
    """Fails the build if a page would load anything from outside, since it must work offline."""
    if found := re.search(r'<(script|link|img|iframe)\b[^>]*(src|href)="(https?:)?//[^"]*', html):
        raise ValueError(f"a page would load something from outside: {found[0]}")


def commands(command: Any = None, name: str = "cabsig") -> Iterator[str]:
    command = command or typer.main.get_command(app)
    if hasattr(command, "commands"):
        for word, each in command.commands.items():
            yield from commands(each, f"{name} {word}")
        return
    context = typer.Context(command, info_name=name)
    yield f"## {name.removeprefix('cabsig ')}"
    yield _fenced([command.get_usage(context).removeprefix("Usage: ")])
    yield inspect.cleandoc(command.help)
    records = filter(None, (each.get_help_record(context) for each in command.params))
    yield _table(("Option", "Meaning"), ((_code(flags), text) for flags, text in records))


def cores() -> Iterator[str]:
    # Only the ports are wanted, and Amaranth warns when a component that was never built is freed.
    with warnings.catch_warnings(action="ignore", category=UnusedElaboratable):
        ports = {name: port_table(ports_of(make_core(name), clocked=False)) for name in CORES}
        gc.collect()
    for name, core in CORES.items():
        yield f"## {name}"
        flags = ", ".join(f"`--{option.replace('_', '-')}`" for option in core.options)
        yield f"{core.summary}. Module `{module_name(name)}`." + f" Heeds {flags}." * bool(flags)
        yield _fenced(ports[name])
        if core.notes:
            yield _fenced(line for note in core.notes for line in textwrap.wrap(note, 90))


def can_frames() -> Iterator[str]:
    for title, file in ("On a locomotive", ONBOARD_DBC), ("In a hump yard", YARD_DBC):
        yield f"## {title}"
        for frame in database(file).messages:
            yield f"### {frame.name}"
            senders = ", ".join(frame.senders)
            facts = f"Identifier 0x{frame.frame_id:03X}, {frame.length} bytes, from {senders}."
            yield f"{facts} {frame.comment or ''}"
            heading = ("Signal", "Start bit", "Bits", "Order", "Range", "Meaning")
            yield _table(heading, map(_signal_row, frame.signals))


def _signal_row(signal: Any) -> Sequence[object]:
    meaning = [signal.comment or ""]
    if signal.scale != 1 or signal.offset:
        meaning.append(f"Raw value × {signal.scale:.10g} + {signal.offset:g}.")
    meaning.append(", ".join(f"{raw} = {name}" for raw, name in (signal.choices or {}).items()))
    order = signal.byte_order.removesuffix("_endian") + ", signed" * signal.is_signed
    span = f"{signal.minimum or 0:.10g} to {signal.maximum or 0:.10g} {signal.unit or ''}"
    return _code(signal.name), signal.start, signal.length, order, span, " ".join(meaning)


def scenario_keys() -> Iterator[str]:
    shown: dict[type, str] = {}
    for title, model in ("A trip", Trip), ("A line", RadioLine), ("A yard", Yard):
        yield f"## {title}"
        yield from _keys(model, "", title.lower(), shown)


def _keys(model: Any, path: str, whose: str, shown: dict[type, str]) -> Iterator[str]:
    """The keys of one TOML table, and then those of each table inside it that is new."""
    rows, inner = [], []
    for key, field in model.model_fields.items():
        parts = list(_parts(field))
        table = next((p for p in parts if isinstance(p, type) and issubclass(p, BaseModel)), None)
        if table is None:
            value = "list: " * (list in parts) + _value(parts)
        else:
            value = "list of tables" if list in parts else "table"
            if table in shown:
                value += f", as {shown[table]}"
            else:
                shown[table] = f"`{path}{key}` of {whose}"
                inner.append((table, path + key))
        rows.append((_code(key), value, _default(field)))
    yield _table(("Key", "Value", "Default"), rows)
    for table, name in inner:
        yield f"### `{name}`"
        yield from _keys(table, f"{name}.", whose, shown)


def _parts(annotation: Any) -> Iterator[Any]:
    """The types, bounds and validators anywhere in a field's annotation, innermost first."""
    if isinstance(annotation, FieldInfo):
        inside = (annotation.annotation, *annotation.metadata)
    else:
        inside = get_args(annotation)
        yield get_origin(annotation) or annotation
    for part in inside:
        yield from _parts(part)


def _value(parts: Sequence[Any]) -> str:
    for part in parts:
        # `one_of` keeps its words in the closure of its check.
        if isinstance(part, AfterValidator) and (
            words := inspect.getclosurevars(part.func).nonlocals.get("known")
        ):
            return ", ".join(map(_code, words))
    text = " or ".join(name for kind, name in _TYPES.items() if kind in parts)
    for side in _BOUNDS:
        limits = [
            f", {word} {getattr(part, bound):.10g}"
            for part in parts
            for bound, word in side.items()
            if hasattr(part, bound)
        ]
        text += "".join(limits[-1:])  # The outermost narrows those inside it.
    return text


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "**needed**"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) or value in (None, "", [], float("inf")):
        return ""
    return _code(json.dumps(value))


def public_names() -> list[str]:
    """The dotted path of every name on the page that lists the public API."""
    dotted = re.findall(r"`(cabsig(?:\.\w+){2,})`", API_PAGE.read_text(encoding="utf-8"))
    return [*(f"cabsig.{name}" for name in sorted(cabsig.__all__, key=str.swapcase)), *dotted]


def python() -> Iterator[str]:
    found = dict.fromkeys(map(pkgutil.resolve_name, public_names()))
    yield from (f"::: {each.__module__}.{each.__name__}" for each in found)


def _code(text: object) -> str:
    return f"`{text}`"


def _fenced(lines: Iterable[str]) -> str:
    return "\n".join(["```text", *lines, "```"])


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (heading, ["---"] * len(heading), *rows)
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


GENERATED: dict[str, Callable[[], Iterator[str]]] = {
    "commands": commands,
    "cores": cores,
    "can-frames": can_frames,
    "scenario-keys": scenario_keys,
    "python": python,
}
