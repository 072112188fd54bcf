"""The gateware against its twin: equal when sound, and a fault is pinned to its stage."""

import json
import re

import numpy as np
import pytest
from vcdvcd import VCDVCD

from cabsig.cli.compare.stages import compare_stages
from cabsig.cli.main import main
from cabsig.hdl.alsen import channel
from cabsig.hdl.receiver import Receiver
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import FULL_SCALE_AMPERES, quantise
from cabsig.models.twins.alsen.detector import channel_sections
from cabsig.models.twins.dsp.biquads import BiquadsTwin
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.sim.compare.stages import StageComparer, compare_recording
from cabsig.sim.engines.rtl import engine as rtl
from cabsig.sim.engines.rtl import fixture
from cabsig.sim.front_end.samples import open_samples
from tests.recordings import alsen, alsn, cdma, save

pytestmark = pytest.mark.slow

SMALL = {"channels": ["alsen"], "redundancy": "1oo1"}
LATE_SIGNAL = quantise(np.r_[np.zeros(10_000), alsen(4, 0.4)])


def compare(path, **options):
    notices = []
    result = compare_recording(path, scale=FULL_SCALE_AMPERES, notify=notices.append, **options)
    assert not any("not compared" in notice for notice in notices)
    return result


@pytest.fixture
def silence(tmp_path):
    return save(tmp_path / "silence.wav", np.zeros(16_000, np.int16))


def test_every_stream_of_sound_gateware_is_equal_on_the_carrier_in_the_recording(tmp_path):
    current = alsen(8, 0.4) + alsn(8, 2.0, hz=75) + cdma(8, 0.4)
    result = compare(save(tmp_path / "all.wav", quantise(current)[:-10]))
    assert result.difference is None
    assert (result.samples, len(result.items)) == (63_990, 36)
    assert result.alsn_carriers == ("75",)
    counts = {"decimator": 8000, "alsen.interpolator": 64_000, "alsn.slicer": 1000, "report": 1000}
    assert counts.items() <= result.items.items()
    assert result.items["alsen.detector.phase_counter"] == int(8 * 174.38 / 2)


def test_settings_reach_both_sides_and_equal_waveforms_have_no_mismatch(tmp_path):
    path = save(tmp_path / "a.wav", quantise(alsen(0.5, 0.4) + alsn(0.5, 2.0, hz=50)))
    settings = Settings(alsen_swap=True, alsn_carrier="50e", cdma_row=3)
    result = compare(path, settings=settings, auto_carrier=False, vcd=tmp_path / "a.vcd")
    assert (result.difference, result.alsn_carriers) == (None, ("50e",))
    waves = VCDVCD(str(tmp_path / "a.vcd"))
    assert [waves[f"compare.{name}.mismatch"].tv for name in result.items] == [[(0, "0")]] * 36
    assert waves["compare.report.actual.alsen_swap"][waves.endtime] == "1"


@pytest.fixture(scope="module")
def wrong_filter():
    """Sections with one coefficient a step off, and gateware really built with them.

    It bypasses the cache of Verilog, and the simulator is cached by the Verilog that it is of.
    """
    sections = channel_sections().copy()
    sections[2, 1] += 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(channel, "channel_sections", lambda: sections)
        receiver = Receiver(Design(channels=("alsen",), redundancy="1oo1"))
        return sections, fixture.elaborate(receiver, probed=True)


def test_wrong_coefficient_is_pinned_to_its_stage(wrong_filter, monkeypatch, tmp_path, capsys):
    sections, gateware = wrong_filter
    monkeypatch.setattr(rtl, "receiver_gateware", lambda design, probed: gateware)
    path, vcd = str(save(tmp_path / "late.wav", LATE_SIGNAL)), tmp_path / "out.vcd"
    with open_samples(path, scale=FULL_SCALE_AMPERES) as recording:
        slow = DecimatorTwin().feed(np.concatenate(list(recording.read())))
    right, wrong = (BiquadsTwin(each).feed(slow) for each in (channel_sections(), sections))
    index = int(np.flatnonzero(right != wrong)[0])
    sample = 8 * index + 7
    assert sample > 10_000

    assert not compare_stages(path, scale=FULL_SCALE_AMPERES, vcd=vcd, as_json=True, **SMALL)
    record = json.loads(capsys.readouterr().out)
    assert record["equal"] is False
    first = {"stage": "alsen.filter", "index": index, "sample": sample, "t": sample / 8000}
    first |= {"field": "value", "expected": right[index], "actual": wrong[index]}
    assert {key: record["difference"][key] for key in first} == first

    waves, saved = VCDVCD(str(vcd)), vcd.with_suffix(".gtkw").read_text()
    marker = int(re.search(r"^\*\S+ (\d+)", saved, re.MULTILINE)[1])
    assert marker == sample * 125_000
    assert waves["compare.alsen.filter.mismatch"].tv[:2] == [(0, "0"), (marker, "1")]
    assert waves["compare.alsen.blanker.mismatch"].tv == [(0, "0")]
    for side, values in {"expected": right, "actual": wrong}.items():
        bits = waves[f"compare.alsen.filter.{side}.value"][marker]
        assert int(bits, 2) == int(values[index]) % 2**16
    assert set(re.findall(r"compare\.[\w.]+", saved)) == set(waves.signals)

    assert not compare_stages(path, scale=FULL_SCALE_AMPERES, **SMALL)
    text = capsys.readouterr().out
    assert f"stage alsen.filter, at sample {sample} " in text
    assert f"[{index}]: value is {wrong[index]}, expected {right[index]}" in text


def test_both_sides_follow_a_change_of_carrier(tmp_path):
    current = np.r_[alsn(7, 2.0, hz=25), alsn(7, 2.0, hz=75)]
    result = compare(save(tmp_path / "two.wav", quantise(current)))
    assert (result.difference, result.alsn_carriers) == (None, ("25", "75"))


@pytest.mark.parametrize("lane", [1, 2])
def test_lane_without_probes_shows_in_the_report_though_outvoted(lane):
    with rtl.RtlEngine(Design(), Settings(), probed=True) as gateware:
        comparer = StageComparer(gateware, Design(), Settings(), pytest.fail)
        comparer.feed(np.zeros(3 * 64, np.int16))
        gateware.upset(1 << lane)
        comparer.feed(np.zeros(3 * 64, np.int16))
    assert str(comparer.difference) == f"report[3]: shut_out is {1 << lane}, expected 0"


def test_command_exits_0_when_equal_and_1_when_not(silence, monkeypatch, capsys):
    assert main(["compare", str(silence), "--scale", "1"]) == 0
    assert "items in 36 stages, over 16,000 samples" in capsys.readouterr().out
    spoil_trace(monkeypatch, ("alsn", "slicer", "o"), 5, flipped)
    assert main(["compare", str(silence), "--scale", "1"]) == 1
    assert "alsn.slicer[5]: blurred is 1, expected 0" in capsys.readouterr().out


def spoil_trace(monkeypatch, stream, item, spoil):
    """Lets `spoil(trace, row, probe)` alter the first block's trace, where that item moves."""
    sound = rtl.RtlEngine.trace

    def trace(engine, samples):
        real = sound(engine, samples)
        probe = next(probe for probe in engine.probes if probe.path[-len(stream) :] == stream)
        bits = np.unpackbits(real.rows, axis=1, bitorder="little")
        row = np.flatnonzero(bits[:, probe.transfer_bit])[item]
        spoilt = spoil(real._replace(rows=bits), row, probe)
        return spoilt._replace(rows=np.packbits(spoilt.rows, axis=1, bitorder="little"))

    monkeypatch.setattr(rtl.RtlEngine, "trace", trace)


def dropped(trace, row, probe):
    trace.rows[row, probe.transfer_bit] = 0
    return trace


def repeated(trace, row, probe):
    again = np.arange(trace.rows.shape[1]) == probe.transfer_bit
    return trace._replace(rows=np.insert(trace.rows, row, again, axis=0))


def flipped(trace, row, probe):
    trace.rows[row, probe.fields[-1].offset] ^= 1
    return trace


def hung(trace, row, probe):
    """The item never comes, nor any of a later report."""
    end = row + np.flatnonzero(trace.rows[row:, 0])[0]  # The first probe is the report's.
    return dropped(trace._replace(rows=trace.rows[:end], stopped=True), row, probe)


def early(trace, row, probe):
    before = np.flatnonzero(trace.rows[:row, probe.transfer_bit])[-1]
    return rtl.ProbeTrace(trace.rows[[*range(before + 1), row]], 5 * 64 + 3, stopped=True)


@pytest.mark.parametrize(
    ("stream", "item", "spoil", "outcome"),
    [
        # Amid equal values, a lost or repeated item shows at the end of its report.
        (("alsen", "filter", "o"), 18, dropped, ("alsen.filter", "missing", 23, 191)),
        (("alsen", "filter", "o"), 18, repeated, ("alsen.filter", "extra", 24, 191)),
        (("alsen", "interpolator", "o"), 18, flipped, ("alsen.interpolator", "value", 18, 23)),
        (("alsn", "stopwatch", "o"), 5, flipped, ("alsn.stopwatch", "value", 5, 383)),
        (("cdma", "correlator", "o"), 5, flipped, ("cdma.correlator", "value", 5, 47)),
        (("receiver", "o"), 5, flipped, ("report", "value", 5, 383)),
        (("receiver", "o"), 5, early, ("report", "extra", 5, 322)),
        (("alsen", "frames", "o"), 5, hung, ("alsen.frames", "missing", 5, 383)),
    ],
)
def test_each_kind_of_difference(stream, item, spoil, outcome, silence, monkeypatch):
    spoil_trace(monkeypatch, stream, item, spoil)
    first = compare(silence, auto_carrier=False).difference
    assert (first.stream, first.kind, first.index, first.time_ns // 125_000) == outcome


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("silence.wav", "is the recording itself"),
        ("out.gtkw", "the name that the save file gets"),
        ("no/such.vcd", "cannot be written"),
        (".", "is not a file"),
    ],
)
def test_unusable_waveform_file_is_refused_and_nothing_is_left(name, cause, silence):
    before = silence.read_bytes()
    with pytest.raises(CabsigError, match=cause):
        compare(silence, vcd=silence.parent / name)
    assert [file.read_bytes() for file in silence.parent.iterdir()] == [before]


def test_no_samples_is_not_a_match(tmp_path):
    with pytest.raises(CabsigError, match=r"empty\.wav"):
        compare(save(tmp_path / "empty.wav", np.zeros(0, np.int16)))
