"""NMEA 0183 logs: one fix an epoch, from RMC, GGA, GLL and GNS sentences of any talker."""

import os
import re
from collections.abc import Iterator
from functools import reduce
from operator import xor

import pynmea2

from cabsig.sim.formats.position.log import NOWHERE, VOID, Fix, FixLog, Point, on_earth

BAD_CHECKSUM = "bad checksums"
MALFORMED = "malformed sentences"

_BLOCK_BYTES = 1 << 20
_LONGEST_LINE = 1000
# Sentences are sought anywhere, since loggers put time stamps and binary packets between them.
_SENTENCE = re.compile(rb"\$([A-Z][A-Z0-9]{3,9},[^$*\r\n]{0,900})(?:\*([0-9A-Fa-f]{0,2}))?")
_COMMENT = re.compile(rb"([\r\n]|\A[\xbb\xbf\xef\xfe\xff]*)#[^\r\n]*")
_POSITION = re.compile(rb"[A-OQ-Z][A-Z0-9](RMC|GGA|GLL|GNS),")
_TIME = re.compile(r"(\d\d)(\d\d)(\d\d)(\.\d*)?")
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")


def is_nmea(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        head = _COMMENT.sub(b"", file.read(1 << 16).replace(b"\0", b""))
    return re.search(rb"\$(G[A-Z]{4}|P[A-Z]{3,6}|[A-Z]{2}(RMC|GGA|GLL|GNS)),", head) is not None


def read_nmea(path: str | os.PathLike[str]) -> FixLog:
    log = FixLog()
    # A sentence with no checksum was cut short, unless the receiver never sends one.
    checksummed = any(checksum for _, checksum in _sentences(path))
    epoch: dict[str, Point | None] = {}
    now = None
    for body, checksum in _sentences(path):
        if checksummed and checksum.upper() != b"%02X" % reduce(xor, body):
            log.skipped[BAD_CHECKSUM] += 1
        elif _POSITION.match(body):
            try:
                sentence = pynmea2.parse(body.decode("ascii"))
                time, point = _time(sentence), _point(sentence)
            except ValueError:
                log.skipped[MALFORMED] += 1
                continue
            # Some receivers stamp whole seconds on several fixes a second, or stamp nothing.
            kind = sentence.talker + sentence.sentence_type
            again = kind in epoch and (epoch[kind] != point or now is None)
            if again or (time is not None and time != now):
                _close(epoch, now, log)
                now = time
            epoch[kind] = point
    _close(epoch, now, log)
    return log


def _close(epoch: dict[str, Point | None], time: str | None, log: FixLog) -> None:
    points = [point for point in epoch.values() if point]
    if points:
        log.fixes.append(Fix(points[-1], time))
    elif epoch:
        log.skipped[VOID] += 1
    epoch.clear()


def _sentences(path: str | os.PathLike[str]) -> Iterator[tuple[bytes, bytes]]:
    """Body and checksum. NMEA is ASCII, so dropping zero bytes reads UTF-16 too."""
    rest = b""
    with open(path, "rb") as file:
        while block := file.read(_BLOCK_BYTES):
            data = rest + block.replace(b"\0", b"")
            last = max(data.rfind(end, -_LONGEST_LINE) for end in (b"\r", b"\n"))
            if last < 0:
                last = data.rfind(b"$", -_LONGEST_LINE)
            data, rest = (data, b"") if last < 0 else (data[:last], data[last:])
            yield from _SENTENCE.findall(_COMMENT.sub(b"", data))
    yield from _SENTENCE.findall(_COMMENT.sub(b"", rest))


def _field(sentence: pynmea2.TalkerSentence, name: str) -> str:
    """As written: pynmea2's own conversions turn an empty latitude into zero."""
    index, fields = sentence.name_to_idx.get(name), sentence.data
    return fields[index].strip() if index is not None and index < len(fields) else ""


def _time(sentence: pynmea2.TalkerSentence) -> str | None:
    found = _TIME.fullmatch(_field(sentence, "timestamp"))
    if found is None:
        return None
    return ":".join(found.group(1, 2, 3)) + (found[4] or "").rstrip("0").rstrip(".")


def _point(sentence: pynmea2.TalkerSentence) -> Point | None:
    mode = _field(sentence, "mode_indicator") or _field(sentence, "faa_mode")
    if sentence.sentence_type == "GGA":
        valid = int(_field(sentence, "gps_qual") or 0) > 0
    elif sentence.sentence_type == "GNS":
        valid = bool(mode.strip("N"))
    else:
        valid = _field(sentence, "status") == "A" and mode != "N"
    if not (valid and _field(sentence, "lat") and _field(sentence, "lon")):
        return None
    point = _degrees(sentence, "lat", ("N", "S")), _degrees(sentence, "lon", ("E", "W"))
    if not on_earth(*point):
        raise ValueError(point)
    return None if point == NOWHERE else point


def _degrees(sentence: pynmea2.TalkerSentence, name: str, sides: tuple[str, str]) -> float:
    found = _ANGLE.fullmatch(_field(sentence, name))
    if found is None:
        raise ValueError(name)
    sign = (1, -1)[sides.index(_field(sentence, f"{name}_dir"))]
    return sign * (int(found[1]) + float(found[2]) / 60)
