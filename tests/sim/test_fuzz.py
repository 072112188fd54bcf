"""Seeded damage to good files. A reader gives a result or a `CabsigError`, and nothing else."""

import json
import random
import re
import zlib
from collections import Counter
from functools import reduce
from operator import xor

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.control.onboard.ports import LineMap, MapObject, SpeedLimit
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.control.onboard.replay import replay
from cabsig.sim.formats.alsen_table import EXAMPLE_TABLE, load_table
from cabsig.sim.formats.position.files import read_fixes, read_map
from cabsig.sim.scenario import load_scenario, shipped_scenarios
from tests.models.position.lines import PUBLISHED_POSTS
from tests.sim.control.onboard.cab import FOUR_FREE, Cab

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = 200
POSTS = PUBLISHED_POSTS[:4]
VALUE = re.compile(rb'"[^"\n]*"(?!:)|-?\d+(?:\.\d+)?|true|false|null')
ODD_VALUES = [
    *b'0 -1 1 16 90 -180 0.5 1e-320 1e308 -1e308 1e999 nan inf NaN Infinity true null ""'.split(),
    *b'[] {} [[]] [0,0] "x" "\\u0000" "\\ud800" 1979-05-27 0x10 1,5 99999999999999999999'.split(),
    b"9" * 400,
    b"9" * 5000,
    b"0x" + b"f" * 5000,
    b"[" * 2000,
    "٣²".encode(),
]
ODD_BYTES = [bytes([byte]) for byte in b"\0\r\n\t \"'\\,;.=#$*-[]{}\x1a\x98\xff"]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        end, values, lines = start + rng.randrange(20), [*VALUE.finditer(data)], data.split(b"\n")
        match rng.randrange(10):
            case 0:
                data = data[:start] + rng.choice([b"", data[end:]])
            case 1:
                data = data[:start] + rng.choice([*ODD_BYTES, rng.randbytes(3)]) + data[start:]
            case 2:
                lines[rng.randrange(len(lines))] = rng.choice([b"", *lines])
                data = b"\n".join(lines)
            case _ if values:
                old = rng.choice(values)
                new = rng.choice([rng.choice(values)[0], *rng.sample(ODD_VALUES, 2)])
                data = data[: old.start()] + new + data[old.end() :]
    return data


def fuzz(read, samples, path, *, seal=bytes, rounds=ROUNDS):
    rng, outcomes, refusals = random.Random(0), Counter(), []
    for _ in range(rounds):
        path.write_bytes(seal(damaged(rng.choice(samples), rng)))
        try:
            read(path)
            outcomes["read"] += 1
        except CabsigError as error:
            refusals.append(str(error))
            outcomes["refused"] += 1
    for refusal in refusals:
        assert re.fullmatch(re.escape(f"{path}: ") + ".{1,600}", refusal)
    return outcomes


def table(headings):
    rows = [headings, *(",".join(map(str, post)) for post in POSTS)]
    text = "\n".join(rows).encode()
    return [text, text.replace(b",", b";").replace(b".", b",")]


def geojson():
    line = {"type": "MultiLineString", "coordinates": [[post[:0:-1] for post in POSTS]]}
    points = [
        {
            "type": "Feature",
            "properties": {"chainage_m": chainage},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for chainage, lat, lon in POSTS
    ]
    shapes = [line, {"type": "FeatureCollection", "features": points}]
    return [json.dumps(shape, indent=0).encode() for shape in shapes]


@pytest.mark.parametrize(
    ("read", "samples"),
    [
        (load_scenario, [path.read_bytes() for path in shipped_scenarios().values()]),
        (load_table, [EXAMPLE_TABLE.read_bytes()]),
        (read_map, table("chainage_m,lat,lon")),
        (read_map, geojson()),
        (read_fixes, table("odometer_m,lat,lon")),
        (read_fixes, geojson()),
    ],
    ids=["scenario", "table", "posts", "drawn map", "fixes", "drawn fixes"],
)
def test_damaged_files(read, samples, tmp_path):
    rounds = ROUNDS // 8 if read is read_map else ROUNDS  # A stray post makes a long line.
    assert fuzz(read, samples, tmp_path / "file", rounds=rounds).keys() == {"read", "refused"}


def test_damaged_sentences_with_good_checksums(tmp_path):
    def seal(data):
        return b"".join(b"$%s*%02X\n" % (body, reduce(xor, body, 0)) for body in data.split(b"\n"))

    place = b"4830.000,N,03415.000,E"
    log = b"GPRMC,120000.0,A,%s,0,0,010125,,,A\nGNGGA,120001,%s,1,08,0.9,5,M,4,M,,\n"
    log += b"GPGLL,%s,120002,A,A\nGNGNS,120003,%s,AA,10,0.9,5,4,,"
    assert fuzz(read_fixes, [log % (4 * (place,))], tmp_path / "log", seal=seal)["read"]


def test_damaged_records_with_good_checksums(tmp_path):
    line = LineMap(
        limits=(SpeedLimit(0, 900, 80),), objects=(MapObject(90, "2"),), posts=tuple(POSTS)
    )
    with Recorder(tmp_path / "good") as box, Cab(line, kk=FOUR_FREE, kmh=9, recorder=box) as cab:
        cab.unit.inject("copy-frozen", copy=1)
        cab.run(0.384)
    first, *records = (tmp_path / "good").read_bytes().splitlines()

    def seal(data):
        lines, checksum = [first], 0
        for record in data.split(b"\n"):
            checksum = zlib.crc32(record, checksum)
            lines.append(b"%08x %s" % (checksum, record))
        return b"\n".join(lines) + b"\n"

    sample = b"\n".join(record.partition(b" ")[2] for record in records)
    assert fuzz(replay, [sample], tmp_path / "record", seal=seal).keys() == {"read", "refused"}


def test_the_fuzz_finds_a_careless_reader(tmp_path):
    with pytest.raises((json.JSONDecodeError, UnicodeDecodeError)):
        fuzz(lambda path: json.loads(path.read_bytes()), geojson(), tmp_path / "file")
