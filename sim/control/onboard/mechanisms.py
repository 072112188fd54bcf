"""The onboard unit's protective mechanisms. A test takes one out to show what depends on it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, Self, TypeVar

from cabsig.models.errors import CabsigError

_Part = TypeVar("_Part", bound=type[Any])


@dataclass(frozen=True, kw_only=True)
class Mechanisms:
    """Which mechanisms a unit is fitted with. Outside a test it has them all."""

    power_up: bool = True
    frame_checks: bool = True
    tuning: bool = True
    bridging: bool = True
    loss_of_code: bool = True
    braking_curve: bool = True
    map_limits: bool = True
    two_odometers: bool = True
    odometer_timeout: bool = True
    vigilance: bool = True
    overspeed: bool = True
    overspeed_limit: bool = True
    red_speed: bool = True
    passed_red: bool = True
    rollaway: bool = True
    radio_stop: bool = True
    radio_permission: bool = True
    radio_limit: bool = True
    radio_command: bool = True
    authority: bool = True
    gradient: bool = True
    safety_margin: bool = True
    fallback: bool = True
    stale_code: bool = True
    comparison: bool = True
    standby: bool = True

    @classmethod
    def without(cls, names: Iterable[str]) -> Self:
        """All but those of these names, which are among `MECHANISMS`."""
        check_mechanisms(names := frozenset(names))
        return cls(**{name.replace("-", "_"): False for name in names})


# The names that `without=` takes and a recorder's file holds.
MECHANISMS = tuple(field.name.replace("_", "-") for field in fields(Mechanisms))
# These act only where an end of authority is supervised.
RADIO_MECHANISMS = MECHANISMS[MECHANISMS.index("radio-command") : MECHANISMS.index("comparison")]


def check_mechanisms(names: frozenset[str]) -> None:
    if unknown := sorted(names - set(MECHANISMS)):
        raise CabsigError(f"no mechanism {unknown[0]!r}; choose from {', '.join(MECHANISMS)}")


def accepts_names(part: _Part) -> _Part:
    """Lets a part be built as in release 0.1.0, with the names `without` in place of `fitted`."""
    build = part.__init__

    @wraps(build)
    def convert(*args: Any, **options: Any) -> None:
        if "without" in options:
            options["fitted"] = Mechanisms.without(options.pop("without"))
        elif "fitted" not in options and not isinstance(args[-1], Mechanisms):
            args = (*args[:-1], Mechanisms.without(args[-1]))
        build(*args, **options)

    part.__init__ = convert
    return part
