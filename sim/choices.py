"""A receiver's design and settings, from the words in which a user gives them.

The command line imports this for --help, so it loads no library until it is called.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cabsig.models.interface import Design, Settings


def names_in(values: Iterable[str]) -> list[str]:
    """The words of an option that may be repeated, or hold several with commas."""
    return " ".join(values).lower().replace(",", " ").split()


def choose_design(
    default: "Design", channels: list[str] | None, redundancy: str | None, alsen_decider: str
) -> "Design":
    names = names_in(channels or default.channels)
    return replace(
        default,
        channels=tuple(names),
        redundancy=(redundancy or default.redundancy).lower(),
        alsen_decider=alsen_decider,
    )


def choose_settings(
    alsen_swap: bool, alsn_carrier: str, cdma_row: int | None
) -> tuple["Settings", bool]:
    """The settings to start from, and whether the ALSN carrier is to follow the recording."""
    from cabsig.models.interface import Settings

    auto = alsn_carrier.lower() == "auto"
    carrier = Settings.alsn_carrier if auto else alsn_carrier.lower()
    return Settings(alsen_swap=alsen_swap, alsn_carrier=carrier, cdma_row=cdma_row), auto
