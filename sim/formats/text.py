"""Text files as people save them: their encodings, line ends and padding."""

import codecs
import os
import re

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import reading

_MOST_BYTES = 1 << 24
_LONGEST_LINE = 100_000
_LONG_LINE = re.compile(f"^.{{{_LONGEST_LINE + 1}}}", re.MULTILINE)
_LEAST_ZERO_SHARE = 0.02
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The end-of-file mark of DOS, and what a logger leaves when it loses power.
PADDING = "\x1a\0"
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: str | os.PathLike[str], *, most_bytes: int = _MOST_BYTES) -> str:
    """A small file in UTF-8, UTF-16, UTF-32 or else Windows-1251, with lines that end in LF."""
    with reading(path), open(path, "rb") as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise CabsigError(f"{path}: is over {most_bytes >> 20} MiB, too large for such a file")
    encoding = encoding_of(data, whole=True)
    try:
        text = data.decode(encoding, "replace" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise CabsigError(f"{path}: is not a text file; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip(PADDING).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise CabsigError(f"{path}: is not a text file; save it as UTF-8 (line {line} has a NUL)")
    return text


def is_text(head: bytes) -> bool:
    """Whether a file that begins so may be text, in any of the encodings that are read."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return True
    # UTF-16 without its mark: every other byte is that of the Latin or the Cyrillic page.
    for pages, letters in (head[::2], head[1::2]), (head[1::2], head[::2]):
        if sum(map(pages.count, b"\0\4")) > 0.9 * len(pages) and b"\n" in letters:
            return True
    return not _CONTROL_BYTE.search(head)


def encoding_of(start: bytes, *, whole: bool = False) -> str:
    """The codec of a file, from its first bytes. Unless `whole`, they may stop inside a character.

    A byte-order mark may come out as U+FEFF. Plain ASCII counts as UTF-8, and so does UTF-8
    with a few stray bytes: decode with `errors="replace"`.
    """
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero halves of its digits, spaces and line ends.
    data = start.rstrip(b"\0")
    even, odd = data[::2].count(0), data[1::2].count(0)
    if abs(even - odd) > _LEAST_ZERO_SHARE * len(data):
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start, whole)
    broken = text.count("\ufffd") - start.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    # Windows-1251 makes a sound UTF-8 character only now and then, by chance.
    return "utf-8" if 2 * broken <= sound else "cp1251"


def line_at(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


def check_lines(text: str, path: str | os.PathLike[str]) -> None:
    """Refuses a file with nothing in it, or with a line that no person or spreadsheet wrote."""
    if not text.strip():
        raise CabsigError(f"{path}: is empty")
    if found := _LONG_LINE.search(text):
        line = line_at(text, found.start())
        raise CabsigError(f"{path}: line {line}: is over {_LONGEST_LINE} characters long")
