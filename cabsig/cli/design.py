"""Options that choose what gateware is made, and how it is set."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from cabsig.cli.options import names_in, typed_options
from cabsig.models.errors import CabsigError

if TYPE_CHECKING:
    from cabsig.models.interface import Design, Settings

ChannelsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--channels",
        metavar="alsen,alsn,cdma",
        help="The channels in each lane. By default, all that fit.",
    ),
]
RedundancyOption = Annotated[
    str | None,
    typer.Option(
        "--redundancy",
        metavar="2oo2|2oo3|2oo4",
        help="How many lanes there are, and which must agree. By default 2oo3, if it fits.",
    ),
]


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


def refuse_receiver_options(context: typer.Context, shared: Collection[str], other: str) -> None:
    """Fails if any parameter but the `shared` ones was given, since `other` would ignore it."""
    given = ["/".join(flags) for flags in typed_options(context, besides=shared).values()]
    if given:
        raise CabsigError(
            f"only the receiver takes {' and '.join(given)}; leave "
            f"{'it' if len(given) == 1 else 'them'} out with {other}"
        )
