"""Times as exact fractions of a second, read from text and written for people."""

import re
from decimal import Context, Decimal
from fractions import Fraction

_UNITS = {
    unit: Fraction(1, 1000**index)
    for index, unit in enumerate(["s", "ms", "us", "ns", "ps", "fs", "as", "zs"])
}
_NUMBER = r"(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:e[+-]?[0-9]{1,2})?"
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "−": "-"})


def parse_number(text: str) -> Fraction | None:
    """A decimal number with no sign, or None."""
    return Fraction(Decimal(text)) if re.fullmatch(_NUMBER, text.lower()) else None


def parse_time(text: str) -> Fraction | None:
    """Seconds from a number and a unit, such as "-2.5 ns", or None."""
    tidied = text.lower().translate(_SPELLINGS).strip()
    found = re.fullmatch(rf"([+-]?{_NUMBER})\s*([munpfaz]?s)(?:ec)?", tidied)
    return Fraction(Decimal(found[1])) * _UNITS[found[2]] if found else None


def format_time(time: Fraction, *, in_seconds: bool = True) -> str:
    """Every digit, in the largest unit that leaves a whole part. Without a time scale: #12."""
    if not in_seconds:
        return f"#{_digits(time)}"
    unit = next((unit for unit, size in _UNITS.items() if abs(time) >= size), "s")
    return f"{_digits(time / _UNITS[unit])} {unit}"


def _digits(number: Fraction) -> str:
    return f"{Context(prec=100).divide(number.numerator, number.denominator):f}"
