"""What the receiver puts in its frames, by the names that the DBC file gives the fields."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from operator import itemgetter
from typing import Any

from cabsig.models.common.layout import Layout
from cabsig.models.interface import HEALTH, SEALED_CONTENT, WORD, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.database import (
    COMPANION,
    DIAGNOSTICS,
    HEALTH_FRAME,
    STATE,
    format_version,
)
from cabsig.models.protocol.can.indication import Indication, Indicator
from cabsig.models.protocol.safety_code import safety_code
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE

SENDING_ORDER = (COMPANION, STATE, DIAGNOSTICS, HEALTH_FRAME)
# A receiver that states this release or a later one owes a health frame with each companion.
FIRST_HEALTH_RELEASE = (0, 2)
PERIOD_SECONDS = 0.5
# The period is 62.5 reports, so two of them are counted as one cycle.
CYCLE_REPORTS = round(2 * PERIOD_SECONDS * SAMPLE_RATE / REPORT_SAMPLES)
DUE_REPORTS = (0, (CYCLE_REPORTS + 1) // 2)
# These change with every report. A change in any other field is sent at once.
UNWATCHED = ("stamp", "code")


def flatten(layout: Layout, record: Any, prefix: str = "") -> dict[str, Any]:
    """The leaves of a record or an Amaranth view. `word.alsen.kk` is named `alsen_kk`."""
    leaves: dict[str, Any] = {}
    for name, field in layout.fields.items():
        if isinstance(field, Layout):
            leaves |= flatten(field, record[name], "" if field is WORD else f"{prefix}{name}_")
        else:
            leaves[prefix + name] = record[name]
    return leaves


def nest(layout: Layout, leaves: Mapping[str, int], prefix: str = "") -> dict[str, Any]:
    """The reverse of `flatten`."""
    return {
        name: nest(field, leaves, "" if field is WORD else f"{prefix}{name}_")
        if isinstance(field, Layout)
        else leaves[prefix + name]
        for name, field in layout.fields.items()
    }


# The fields of the sealed content, without its stamp, from a flattened report.
sealed_news = itemgetter(*flatten(WORD, WORD.zeros(1)), "alsen_swap")
_SEALED_NOTHING = dict.fromkeys(flatten(SEALED_CONTENT, SEALED_CONTENT.zeros(1)), 0)
_NEWS_NAMES = sealed_news({name: name for name in _SEALED_NOTHING})


def code_of(report: Mapping[str, int]) -> int:
    """The safety code of a flattened report.

    A CRC is linear, so the share of the word and that of the stamp are each worked out once.
    """
    return _code_of_news(sealed_news(report)) ^ _share_of_stamp(report["stamp"])


def _code(fields: Mapping[str, int]) -> int:
    return safety_code(SEALED_CONTENT.pack(nest(SEALED_CONTENT, _SEALED_NOTHING | dict(fields))))


@lru_cache(maxsize=1024)
def _code_of_news(news: tuple[int, ...]) -> int:
    return _code(dict(zip(_NEWS_NAMES, news, strict=True)))


@cache
def _share_of_stamp(stamp: int) -> int:
    if lower := stamp & stamp - 1:
        return _share_of_stamp(lower) ^ _share_of_stamp(stamp ^ lower)
    return _code({"stamp": stamp}) ^ _code({})


health_values = itemgetter(*HEALTH.fields)


def health_code_of(report: Mapping[str, int]) -> int:
    """The safety code of the `HEALTH` fields. XOR with the lanes' code ties it to one report."""
    return _code_of_health(health_values(report)) ^ report["code"]


@cache
def _code_of_health(values: tuple[int, ...]) -> int:
    return safety_code(HEALTH.pack(dict(zip(HEALTH.fields, values, strict=True))), HEALTH.width)


def indicate(indicator: Indicator, word: Mapping[str, int]) -> Indication:
    if word["alsen_valid"]:
        return indicator.alsen(word["alsen_kk"], word["alsen_sg"] in indicator.table.sg)
    command = word["cdma_command"] if word["cdma_valid"] else None
    return indicator.without_alsen(word["alsn_code"], command)


def state_fields(
    indicator: Indicator, word: Mapping[str, int], carrier_setting: int
) -> dict[str, int]:
    """The state frame for a flattened word."""
    shown = indicate(indicator, word)
    place = indicator.table.sg.get(word["alsen_sg"]) if word["alsen_valid"] else None
    route = place.route if place else None
    return {
        "aspect": shown.aspect,
        "target_kmh": shown.target_kmh,
        "permitted_kmh": shown.permitted_kmh,
        "straight": int(route == "straight"),
        "diverging": int(route == "diverging"),
        "alsen_active": word["alsen_valid"],
        "alsen_kk": word["alsen_kk"],
        "alsen_sg": word["alsen_sg"],
        "alsn_active": int(word["alsn_code"] != 0),
        "alsn_code": word["alsn_code"],
        "alsn_transmitter": word["alsn_transmitter"],
        "alsn_carrier": word["alsn_carrier"] if word["alsn_code"] else carrier_setting,
        "block_length": 0,
    }


def identity_fields(
    design: Design, table: AlsenTable, train_class: str, tuning: int | None = None
) -> dict[str, int]:
    """The constant part of the diagnostics frame. The table's name is not in the checksum."""
    facts = {
        "design": asdict(design),
        "kk": {number: asdict(meaning) for number, meaning in table.kk.items()},
        "sg": {number: asdict(place) for number, place in table.sg.items()},
        "train_class": train_class,
        **({} if tuning is None else {"tuning": tuning}),
    }
    # A checkout ahead of its installed version must still announce its health frames.
    major, minor = max(tuple(map(int, version("cabsig").split(".")[:2])), FIRST_HEALTH_RELEASE)
    return {
        "format_version": format_version(),
        "release_major": major,
        "release_minor": minor,
        "checksum": zlib.crc32(json.dumps(facts, sort_keys=True, default=sorted).encode()),
    }


@dataclass(eq=False, repr=False)
class ReporterSetup:
    """The arguments of the reporter and of its twin, and the constants that follow from them."""

    design: Design
    table: AlsenTable
    _: KW_ONLY
    train_class: str = "freight"
    tuning: int | None = None

    def __post_init__(self) -> None:
        self._indicator = Indicator(self.table, self.train_class)
        self._identity = identity_fields(self.design, self.table, self.train_class, self.tuning)
