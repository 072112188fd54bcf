"""An LTE-R downlink in 5 MHz: the loss it can bear and the data it carries, by modulation."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from cabsig.models.common.quantities import require_positive
from cabsig.models.errors import CabsigError

_SYMBOLS_A_SECOND = 42_000 * 100  # 25 resource blocks of 12 by 140 symbols, every 10 ms.
_MOST_DB = 300


class Modulation(NamedTuple):
    """A modulation and coding scheme, and the signal-to-noise ratio that it needs."""

    name: str
    snr_db: float
    data_bits: float  # In a symbol, after coding.


def _family(name: str, bits: int, snr_db: dict[str, float]) -> list[Modulation]:
    return [
        Modulation(f"{name} {rate}", snr, float(bits * Fraction(rate)))
        for rate, snr in snr_db.items()
    ]


MODULATIONS = (
    *_family("QPSK", 2, {"1/8": -5.1, "1/5": -2.9, "1/4": -1.7, "1/3": -1.0}),
    *_family("QPSK", 2, {"1/2": 2.0, "2/3": 4.3, "3/4": 5.5, "4/5": 6.2}),
    *_family("16QAM", 4, {"1/2": 7.9, "2/3": 11.3, "3/4": 12.2, "4/5": 12.8}),
    *_family("64QAM", 6, {"2/3": 15.3, "3/4": 17.5, "4/5": 18.6}),
)
MOST_ROBUST = MODULATIONS[0].name


def modulation_named(name: str) -> Modulation:
    """Case and separators do not matter: "16QAM 1/2", "16qam-1/2"."""
    for modulation in MODULATIONS:
        if _bare(modulation.name) == _bare(name):
            return modulation
    known = ", ".join(modulation.name for modulation in MODULATIONS)
    raise CabsigError(f"the modulation must be one of {known}, not {name!r}")


def _bare(name: str) -> str:
    return re.sub(r"[\s_:,-]", "", name).lower()


@dataclass(frozen=True, kw_only=True)
class Budget:
    """A link budget: the equipment and its load. The defaults are the published values."""

    power_dbm: float = 43.0
    gain_db: float = 18.0
    noise_dbm: float = -106.8
    noise_figure_db: float = 9.0
    cable_loss_db: float = 2.0
    interference_db: float = 2.5
    body_loss_db: float = 6.0
    fade_margin_db: float = 0.0
    overhead_percent: float = 25.9  # On a busy network; 11.6 on a quiet one.
    channels: int = 33
    channel_kbit_s: float = 13.0

    def __post_init__(self) -> None:
        for name, value, least, unit in (
            ("power", self.power_dbm, -_MOST_DB, "dBm"),
            ("antenna gain", self.gain_db, -_MOST_DB, "dB"),
            ("noise", self.noise_dbm, -_MOST_DB, "dBm"),
            ("noise figure", self.noise_figure_db, 0, "dB"),
            ("cable loss", self.cable_loss_db, 0, "dB"),
            ("interference margin", self.interference_db, 0, "dB"),
            ("body loss", self.body_loss_db, 0, "dB"),
            ("fade margin", self.fade_margin_db, 0, "dB"),
        ):
            if not least <= value <= _MOST_DB:
                raise CabsigError(
                    f"the {name} must be from {least} to {_MOST_DB} {unit}, not {value:g}"
                )
        if not 0 <= self.overhead_percent < 100:
            raise CabsigError(
                f"the overhead must be from 0 to below 100 %, not {self.overhead_percent:g}"
            )
        if not 1 <= self.channels <= _SYMBOLS_A_SECOND:
            raise CabsigError(
                f"the channels must number 1 to {_SYMBOLS_A_SECOND}, not {self.channels}"
            )
        require_positive("a channel's rate", self.channel_kbit_s, "kbit/s")

    @property
    def demand_kbit_s(self) -> float:
        """On one station."""
        return self.channels * self.channel_kbit_s

    def allowed_loss_db(self, modulation: str) -> float:
        sensitivity = self.noise_dbm + self.noise_figure_db + modulation_named(modulation).snr_db
        losses = self.cable_loss_db + self.interference_db + self.body_loss_db
        return self.power_dbm + self.gain_db - losses - self.fade_margin_db - sensitivity

    def throughput_kbit_s(self, modulation: str) -> float:
        """Of one station, when all its trains use this modulation."""
        data_symbols = _SYMBOLS_A_SECOND * (1 - self.overhead_percent / 100)
        return data_symbols * modulation_named(modulation).data_bits / 1000
