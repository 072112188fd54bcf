"""The grammar of VCD files, as simulators and logic analysers really write them.

Statements may share a line or span several, times may be fractional, and values may be strings or
VHDL's levels. Whatever is malformed is refused here, where its line is known.
"""

import io
import re
from collections.abc import Callable, Iterator, MutableSequence
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple, TextIO
from urllib.parse import quote

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.waveform.times import parse_number, parse_time

LEVELS = "01xzuwlh-"
MOST_BITS = 1 << 20

_MOST_LINE = 1 << 24
_MOST_DEPTH = 200
_MOST_STRAY_WORDS = 100  # sigrok-cli writes a line of its own above the header.
_SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 12, 1 << 18
_SCALAR = frozenset(LEVELS + LEVELS.upper())
_BITS = re.compile(f"[{LEVELS}]+")
_BRACKETS = {"$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end"}


class _CutShortError(Exception):
    pass


class VcdVariable(NamedTuple):
    """A $var, named with its scopes. Aliases of one signal share a `number`."""

    name: str
    kind: str
    width: int
    number: int


# The place of its time in `Parser.stamps`, the signal's number, and the value as text.
Change = tuple[int, int, str]


class Parser:
    """Reads a file once: first its `variables`, then its `changes`."""

    def __init__(self, name: str, source: TextIO, on_lines: Callable[[], None]) -> None:
        self.stamps: MutableSequence[int | Fraction] = []
        self.timescale: Fraction | None = None
        self.notes: list[str] = []
        self._name = name
        self._line = 0
        self._at_open_end = False
        self._between_changes = False
        self._codes: dict[str, int] = {}
        self._of_no_width: set[str] = set()
        self._words = self._split(source, on_lines)

    def variables(self) -> list[VcdVariable]:
        try:
            return list(self._header())
        except _CutShortError:
            raise self._error("the file ends inside its header") from None

    def changes(self) -> Iterator[Change]:
        try:
            yield from self._changes()
        except (_CutShortError, CabsigError) as error:
            if isinstance(error, CabsigError) and not self._at_open_end:
                raise
            self.notes.append(f"{self._name} is cut short at line {self._line}")

    def _split(self, source: TextIO, on_lines: Callable[[], None]) -> Iterator[str]:
        size = _SMALLEST_BLOCK
        while block := source.read(size) + source.readline(_MOST_LINE):
            if self._between_changes and len(block) < _MOST_LINE and self._take_whole(block):
                size = min(2 * size, _LARGEST_BLOCK)
            else:
                size = max(size // 4, _SMALLEST_BLOCK)
                yield from self._split_lines(block)
            on_lines()

    def _take_whole(self, block: str) -> bool:
        """Lets a subclass read these lines in a faster way, and say that it did."""
        return False

    def _split_lines(self, block: str) -> Iterator[str]:
        for line in io.StringIO(block):
            self._line += 1
            if self._line == 1:
                line = line.lstrip("\ufeff")
            if len(line) > _MOST_LINE - (line[-1:] != "\n"):
                raise self._error(f"is longer than {_MOST_LINE >> 20} Mi characters")
            if line[-1:] == "\n":
                yield from line.split()
            else:
                words = line.rstrip("\x1a\0").split()
                yield from words[:-1]
                self._at_open_end = True
                yield from words[-1:]

    def _error(self, cause: str) -> CabsigError:
        return CabsigError(f"{self._name}: line {self._line}: {cause}")

    def _next(self) -> str:
        self._between_changes = False
        for word in self._words:
            return word
        raise _CutShortError

    def _until_end(self) -> Iterator[str]:
        return iter(self._next, "$end")

    def _skip_section(self) -> None:
        for _ in self._until_end():
            pass

    def _header(self) -> Iterator[VcdVariable]:
        opening = islice(self._words, _MOST_STRAY_WORDS)
        word = next((word for word in opening if re.fullmatch(r"\$[a-z]+", word)), None)
        if word is None:
            raise CabsigError(f"{self._name}: is not a VCD file, nor FST or GHW: it has no header")
        scopes: list[str] = []
        while word not in ("$enddefinitions", "$dumpvars") and word[0] != "#":
            if word == "$var":
                yield self._variable(scopes)
            elif word == "$scope":
                if len(scopes) == _MOST_DEPTH:
                    raise self._error(f"scopes are nested over {_MOST_DEPTH} deep")
                scopes.append(_joined(list(self._until_end())[1:]))
            elif word == "$upscope":
                self._skip_section()
                del scopes[-1:]
            elif word == "$timescale":
                self._timescale(" ".join(self._until_end()))
            elif word[0] != "$":
                raise self._error(f"{word[:40]!r} does not belong in a VCD header")
            elif word != "$end":
                self._skip_section()
            word = self._next()
        if word != "$enddefinitions":  # It took the first word of the changes to see the end.
            self._words = chain([word], self._words)

    def _timescale(self, text: str) -> None:
        self.timescale = parse_time(text)
        if text and (self.timescale is None or self.timescale <= 0):
            raise self._error(f"{text[:40]!r} is not a time scale such as 1 ns")

    def _variable(self, scopes: list[str]) -> VcdVariable:
        kind, size, code = self._next(), self._next(), self._next()
        name = list(self._until_end())
        if not name or "$var" in name or not re.fullmatch("[0-9]{1,20}", size):
            raise self._error("expected $var, then a type, a width, an identifier, a name and $end")
        if int(size) > MOST_BITS:
            raise self._error(f"{name[0][:40]} is wider than {MOST_BITS} bits")
        number = self._codes.setdefault(code, len(self._codes))
        if not int(size):
            self._of_no_width.add(code)
        path = ".".join([*scopes, _joined(name)])
        return VcdVariable(path, _joined([kind.lower()]), int(size), number)

    def _changes(self) -> Iterator[Change]:
        while True:
            self._between_changes = True
            if (word := next(self._words, None)) is None:
                return
            first, step = word[0], max(0, len(self.stamps) - 1)
            if first == "#":
                self._stamp(word)
                continue
            if first in _SCALAR:
                value, code = first, word[1:] or self._next()
            elif first in "bBrRsS":
                code = self._next()
                value = "0" if word in "bB" and code in self._of_no_width else self._value(word)
            elif word == "$dumpoff":
                self.notes.append(f"{self._name} has a $dumpoff, after which its values are x")
                yield from ((step, number, "x") for number in self._codes.values())
                continue
            elif word in _BRACKETS:
                continue
            elif first == "$" and word not in ("$var", "$scope"):
                self._skip_section()
                continue
            else:
                raise self._error(f"{word[:40]!r} is neither a time nor a change of value")
            if code not in self._codes:
                raise self._error(f"no $var declares the identifier {code[:40]!r}")
            if not self.stamps:
                self.stamps.append(0)
            yield step, self._codes[code], value

    def _stamp(self, word: str) -> None:
        digits = word[1:]
        whole = digits.isascii() and digits.isdigit() and len(digits) <= 40
        time = int(digits) if whole else parse_number(digits)
        if time is None:
            raise self._error(f"{word[:40]!r} is not a time")
        if not self.stamps or time > self.stamps[-1]:
            try:
                self.stamps.append(time)
            except (TypeError, OverflowError):  # A subclass may keep them in an array of int64.
                self.stamps = [*self.stamps, time]
        elif time < self.stamps[-1]:
            raise self._error(f"time goes back to {word}")

    def _value(self, word: str) -> str:
        """Bits as they are, a real after "r", a string after "s"."""
        if word[0] in "sS":
            return "s" + quote(word[1:])
        text = word[1:].lower()
        if word[0] in "bB":
            text = text.removeprefix("0b")  # As PyMTL writes it.
            if not _BITS.fullmatch(text) or len(text) > MOST_BITS:
                raise self._error(f"{word[:40]!r} is not a binary value")
            return text
        try:
            return f"r{float(text)}"
        except ValueError:
            raise self._error(f"{word[:40]!r} is not a real value") from None


class Rewriter(Parser):
    """Copies a file in a plain dialect, in which time stamp number n stands for `stamps[n]`."""

    def rewrite(self, copy: TextIO) -> None:
        for name, kind, width, number in self.variables():
            copy.write(f"$var {quote(kind)} {width} {number} {quote(name)} $end\n")
        copy.write("$enddefinitions $end\n")
        copy.writelines(f"#{step}\nb{value} {number}\n" for step, number, value in self.changes())


def _joined(words: list[str]) -> str:
    return "".join(word.removeprefix("\\") for word in words) or "unnamed"
