import json

import pynmea2
import pytest

from cabsig.sim.formats.position import nmea
from cabsig.sim.formats.position.files import read_fixes
from cabsig.sim.formats.position.log import VOID
from tests.support import public_file

PLACE = "4830.000,S,03415.000,W"
POINT = (-48.5, -34.25)


def sentence(body):
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}\r\n"


def rmc(second, place=PLACE, status="A", mode="A"):
    return sentence(f"GPRMC,1200{second:02}.00,{status},{place},0,0,010125,,,{mode}")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="latin-1"):
        (tmp_path / "log").write_bytes(text.encode(encoding))
        return read_fixes(tmp_path / "log")

    return read


@pytest.mark.parametrize("name", ["bu353-glonass", "quectel-L70", "quectelLC79D"])
def test_real_logs_read_as_gpsd_reads_them(name, monkeypatch):
    monkeypatch.setattr(nmea, "_BLOCK_BYTES", 257)
    lines = public_file(f"nmea/{name}.log.chk").read_text().splitlines()
    reports = [json.loads(line) for line in lines if '"TPV"' in line]
    gpsd = {r["time"][11:19]: (r["lat"], r["lon"]) for r in reports if {"time", "lat"} <= set(r)}
    log = read_fixes(public_file(f"nmea/{name}.log"))
    fixes = log.fixes
    assert set(log.skipped) <= {VOID}
    assert [fix.time for fix in fixes] == list(gpsd)
    for fix in fixes:
        assert fix.point == pytest.approx(gpsd[fix.time], abs=1e-9)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_any_talker_and_one_fix_an_epoch(read, encoding):
    bodies = [
        f"GAGGA,120001,{PLACE},1,8,1,0,M,,M,,",
        f"BDGLL,{PLACE},120001.000,A,A",
        f"GLGLL,{PLACE},120002,A",
        f"GNGNS,120003.5,{PLACE},NA,8,1,0,0,,",
    ]
    log = read(rmc(1) + "".join(map(sentence, bodies)), encoding)
    assert [fix.time for fix in log.fixes] == ["12:00:01", "12:00:02", "12:00:03.5"]
    assert ({fix.point for fix in log.fixes}, log.skipped) == ({POINT}, {})


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (rmc(2, status="V"), VOID),
        (rmc(2, mode="N"), VOID),
        (rmc(2, ",,,"), VOID),
        (rmc(2, "0000.000,N,00000.000,E"), VOID),
        (sentence(f"GPGGA,120002,{PLACE},0,0,,,M,,M,,"), VOID),
        (sentence(f"GNGNS,120002,{PLACE},NN,0,,,,,"), VOID),
        (rmc(2).replace("4830", "4831"), nmea.BAD_CHECKSUM),
        (rmc(2)[:40], nmea.BAD_CHECKSUM),
        (rmc(2, "4830.000,,03415.000,W"), nmea.MALFORMED),
        (rmc(2, "4860.000,S,03415.000,W"), nmea.MALFORMED),
        (rmc(2, "9130.000,S,03415.000,W"), nmea.MALFORMED),
    ],
)
def test_what_is_no_fix_is_skipped_and_counted(read, text, reason):
    log = read(rmc(1) + text + "\xb5b\0\xff" + rmc(3))
    assert [fix.time for fix in log.fixes] == ["12:00:01", "12:00:03"]
    assert log.skipped == {reason: 1}


def test_a_sentence_in_a_comment_is_no_fix(read):
    log = read(f"# {rmc(1)}{rmc(2)}#{rmc(3)}", "utf-8-sig")
    assert ([fix.time for fix in log.fixes], log.skipped) == (["12:00:02"], {})


def test_a_receiver_that_sends_no_checksums(read):
    assert [fix.point for fix in read(rmc(1).split("*")[0]).fixes] == [POINT]


def test_several_fixes_under_one_time_stamp(read):
    log = read(rmc(1) + rmc(1) + rmc(1, "4830.000,N,03415.000,E"))
    assert [fix.point for fix in log.fixes] == [POINT, (48.5, 34.25)]
