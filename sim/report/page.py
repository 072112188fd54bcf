"""The frame that every report shares: one file holding its styles, scripts, data and charts."""

import base64
import json
import os
from collections.abc import Mapping
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from cabsig.sim.engines import ENGINE_MEANINGS
from cabsig.sim.formats.files import whole_file, writing


def write_page(
    template: str,
    path: str | os.PathLike[str],
    *,
    charts: Mapping[str, Figure],
    data: Mapping[str, Any],
    **context: Any,
) -> None:
    """Fills a template that extends page.html. Its scripts find `data` as `report.data`."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    page = environment.get_template(template).render(
        asset=lambda name: Markup(_asset(name)),
        plotly=Markup(get_plotlyjs()),
        version=version("cabsig"),
        charts={name: json.loads(figure.to_json()) for name, figure in charts.items()},
        data=data,
        engines=ENGINE_MEANINGS,
        **context,
    )
    with writing(path), whole_file(Path(path)) as partial:
        # A name taken from a file's name may hold bytes that are no character.
        partial.write_bytes(page.encode("utf-8", "replace"))


def packed(rows: NDArray[np.void]) -> dict[str, dict[str, str]]:
    """Each column as little-endian bytes in base 64, which `report.unpack` reads."""
    columns = {}
    for name in rows.dtype.names or ():
        kind = rows.dtype[name].str[1:].replace("b1", "u1")
        raw = rows[name].astype(f"<{kind}").tobytes()
        columns[name] = {"kind": kind, "bytes": base64.b64encode(raw).decode()}
    return columns


def _asset(name: str) -> str:
    return (files(__package__) / "web" / name).read_text(encoding="utf-8")
