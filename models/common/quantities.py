"""Units, and checks on the numbers that users give to the planning formulas."""

from math import isfinite

from cabsig.models.errors import CabsigError

KMH = 1 / 3.6  # In metres a second.
GRAVITY = 9.81

# Far beyond anything real, and near enough that no formula overflows.
_SMALLEST, _LARGEST = 1e-6, 1e9


def require_positive(name: str, value: float, unit: str, *, or_zero: bool = False) -> None:
    if or_zero and value == 0:
        return
    given = f"{value:g} {unit}".rstrip()
    if not (isfinite(value) and value > 0):
        least = "zero or more" if or_zero else "above zero"
        raise CabsigError(f"{name} must be a finite number, {least}, not {given}")
    if value > _LARGEST or (value < _SMALLEST and not or_zero):
        raise CabsigError(f"{name} of {given} is too {'large' if value > 1 else 'small'} to use")
