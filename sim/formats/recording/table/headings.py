"""What the words around a table's numbers say: names, units and the sample rate."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cabsig.sim.formats.delimited import Dialect


def _units(words: dict[float, str]) -> dict[str, float]:
    return {word: size for size, spellings in words.items() for word in spellings.split()}


# Keys are case-folded, which turns the micro sign into Greek mu.
_SECONDS = _units(
    {
        60: "min мин",
        1: "s sec secs second seconds sek с сек",
        1e-3: "ms msec millis millisecond milliseconds мс мсек",
        1e-6: "us μs usec micros microsecond microseconds мкс",
        1e-9: "ns nanosecond nanoseconds нс",
        1e-12: "ps picoseconds пс",
    }
)
_LEVELS = _units(
    {
        1e3: "kv ka кв ка",
        1: "v volt volts a amp amps ampere amperes в а",
        1e-3: "mv ma millivolts мв ма",
        1e-6: "uv μv ua μa мкв мка",
    }
)
_HERTZ = _units({1e3: "k к", 1e6: "m м", 1e9: "g г"})
_TIME = re.compile(
    r"(elapsed |rel\w* )?(t|tt|times?|time ?stamps?|date ?time|elapsed|zeit|temps|tiempo|tempo"
    r"|tijd|czas|čas|aika|время|час|时间|時間|x axis)( (vec|vector|axis))?"
)
_COUNTER = re.compile(
    r"index|idx|n|nr|no|samples?( (no|number|index))?|sequence|unnamed 0|номер|отсч[её]т"
)
_RATE_KEY = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|частота дискретизации|abtastrate|fs|sr"
_STEP_KEY = (
    r"(?:sampl(?:e|ing)|time|t)[ _]?(?:interval|period|step)|x?[ _]?increment|[tx]inc|dt"
    r"|delta[ _]?[tx]|(?:период|шаг|интервал) дискретизации"
)
_SETTING = re.compile(
    rf"(?:(?<!\w)(?P<rate>{_RATE_KEY})|(?:^|(?<=[\t#;%,]))\W{{0,3}}(?:rate(?P<bare>)|{_STEP_KEY}))"
    r"(?:_hz|_s)?(?:\s*[(\[,]\s*(?P<before>[^\W\d][\w/]{0,7})[)\]]?)?[\s:=,;]{1,40}(?:ch\d: ?)?"
    r"(?P<value>\+?\d{1,3}(?:[ \xa0]\d{3})+(?!\d)|\+?\d*[.,]?\d+(?:e[-+]?\d+)?)"
    r"\s?(?P<after>[^\W\d]*)"
)


@dataclass(frozen=True)
class Heading:
    """A column's name, and its unit in seconds or in volts or amperes if it states one."""

    name: str
    names_time: bool = False
    names_counter: bool = False
    seconds: float | None = None
    level: float | None = None


def read_heading(*cells: str) -> Heading:
    """From a name such as `Time (ms)` or `time_ms`, or a name and the unit under it."""
    name = "".join(filter(str.isprintable, cells[0][:40])) if cells else ""
    time = counter = False
    seconds = level = None
    for cell in cells:
        words = re.findall(r"[^\W_]+", cell.casefold().replace("№", "no"))
        if words[-1:] in (["dc"], ["ac"]):
            words.pop()
        if not words:
            continue
        unit = words[-1]
        # In `Channel A` and `Канал С` the letter is a name.
        marked = len(unit) > 1 or cell.rstrip().endswith((")", "]"))
        stem = " ".join(words[:-1]).removesuffix(" in")
        named = bool(_TIME.fullmatch(stem))
        if unit in _SECONDS and (named or marked or cell.strip() in ("s", "с")):
            seconds = _SECONDS[unit]
        elif marked or len(words) == 1:
            level = _LEVELS.get(unit, level)
        time |= bool(_TIME.fullmatch(" ".join(words))) or (named and unit in _SECONDS)
        counter |= bool(_COUNTER.fullmatch(" ".join(words)))
    return Heading(name, time, counter, seconds, level)


def is_units_row(cells: Sequence[str]) -> bool:
    return any(
        cell.startswith(("(", "[")) or cell.casefold() in _SECONDS or cell.casefold() in _LEVELS
        for cell in cells
    )


def stated_rate(lines: Sequence[str], dialect: Dialect) -> float | None:
    """From a rate or an interval, with its value beside its name or in the cell below."""
    rows = [dialect.split(line) if dialect.delimiter else [line] for line in lines]
    settings = ["\t".join(row) for row in rows]
    for row, below in pairwise(rows):
        if len(row) > 2:
            settings += [f"{key}\t{value}" for key, value in zip(row, below, strict=False)]
    for setting in settings:
        # A comma that split a comment's 44,1 kHz or 44,100 Hz is put back.
        setting = re.sub(r"([:=] ?\d+)\t(\d+ ?\w?(?:Hz|Гц))", r"\1,\2", setting[:1000])
        found = _SETTING.search(setting.casefold())
        if not found:
            continue
        unit = found["after"] or found["before"] or ""
        if unit in _LEVELS:  # FS is also full scale.
            continue
        digits = re.sub(r"\s", "", found["value"])
        if found["rate"] or found["bare"] is not None:
            prefix = re.fullmatch(r"(.)(hz|sa?|sps|sa?/s|гц|выб.*)?", unit)
            size = _HERTZ.get(prefix[1], 1) if prefix else 1
            if size == 1 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
                digits = digits.replace(",", "")
            rate = float(digits.replace(",", ".")) * size
        else:
            step = float(digits.replace(",", ".")) * _SECONDS.get(unit, 1)
            rate = 1 / step if step else 0
        if 0 < rate < math.inf:
            return float(f"{rate:.12g}")
    return None
