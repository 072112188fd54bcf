import json

import numpy as np
import pytest

from cabsig.models.analysis.measure.segment import Segment
from cabsig.models.analysis.measure.signals import measure_signals
from cabsig.models.analysis.measure.two_codes import TwoCodes
from cabsig.models.events import Event
from cabsig.models.interface import CHANNELS, Settings
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.sampling import time_axis
from cabsig.sim.inspection.recording import inspect_recording
from cabsig.sim.inspection.summary import answer, as_record
from cabsig.sim.report import write_recording_report
from tests.sim.inspection.mixtures import ONE, Scene, two_codes, unheard
from tests.support import public_file

SHORT = time_axis(5.5)
CAUSE = "two codes at once"


def alsen(t, kk, sg, amperes, **options):
    return alsen_current(t, steps_of_message(kk, sg), amperes, **options)


def events(*changes):
    return [Event(sample=8000 * t, channel="alsen", message=m) for t, m in changes]


@pytest.mark.parametrize("scale", [4, None])
def test_two_red_yellows_are_named_and_not_the_green_that_they_resemble(scale):
    path = public_file("hazards/two-red-yellows.flac")
    found = inspect_recording(path, scale=scale, notify=lambda text: None)
    assert {dropout.cause for dropout in found.dropouts} == {CAUSE}
    assert [each.codes for each in found.mixtures] == [({"kk": 1, "sg": 4}, {"kk": 1, "sg": 2})]


@pytest.mark.parametrize("channel", CHANNELS)
def test_two_codes_that_never_decode_are_named(channel):
    scene = Scene(channel, SHORT, 1)
    found = unheard(two_codes(scene))
    assert [(each.channel, each.cause) for each in found.dropouts] == [(channel, CAUSE)]
    (mixture,) = json.loads(json.dumps(as_record(found)))["mixtures"]
    assert mixture["codes"] == scene.sent
    assert mixture["levels"][0] == pytest.approx(scene.amperes, rel=0.06)
    assert (found.alsn, found.cdma, found.impulses) == ((), None, 0)


def test_a_second_code_for_three_seconds_explains_a_dropout():
    t, message = time_axis(13), {"kk": 3, "sg": 9}
    second = alsen(t, 12, 1, 0.3, start_symbol=2.4) * (abs(t - 7.5) < 1.5)
    found = unheard(alsen(t, 3, 9, 0.5) + second, events((2, message), (7, None), (12, message)))
    (dropout,) = found.dropouts
    assert dropout.cause == CAUSE
    assert "KK 3, SG 9 at 0.5" in dropout.evidence
    assert "KK 12, SG 1 at 0.3" in dropout.evidence


def test_two_codes_are_reported_though_the_receiver_gives_a_message(tmp_path):
    current = alsen(SHORT, 3, 9, 0.5) + alsen(SHORT, 12, 1, 0.3, start_symbol=2.4)
    found = unheard(current, events((3, {"kk": 7, "sg": 4})), settings=Settings(alsen_swap=True))
    assert found.mixtures[0].codes == ({"kk": 9, "sg": 3}, {"kk": 1, "sg": 12})
    has, gave = answer(found)
    assert CAUSE in has
    assert "KK 7, SG 4 at 3.0 s, which is neither" in gave
    write_recording_report(found, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert has in page
    assert "Decoded with no dropout" not in page


@pytest.mark.parametrize("kind", ONE)
@pytest.mark.parametrize("channel", CHANNELS)
def test_one_code_in_trouble_is_not_two(channel, kind):
    signals = measure_signals(Segment(ONE[kind](Scene(channel, SHORT, 2))))
    assert not any(isinstance(signal, TwoCodes) for signal in signals.values())


@pytest.mark.parametrize(("amperes", "two"), [(0.05, False), (0.06, True)])
def test_without_a_scale_a_neighbour_counts_by_its_share(amperes, two):
    current = alsen(SHORT, 3, 9, 0.15) + alsen(SHORT, 12, 1, amperes, start_symbol=2.4)
    assert bool(unheard(50 * current, calibrated=False).mixtures) == two


@pytest.mark.parametrize("offset_hz", [1.4, -2.72, 2.72, 5.45, -10])
def test_a_carrier_error_is_named_and_no_message(offset_hz):
    for kk, sg in np.random.default_rng(1).integers(16, size=(3, 2)).tolist():
        found = unheard(alsen(SHORT, kk, sg, 0.5, carrier_hz=174.38 + offset_hz))
        (dropout,) = found.dropouts
        assert dropout.cause == "timing out of tolerance"
        assert dropout.evidence.startswith("The carrier is at")
        assert found.carriers[0].hz == pytest.approx(174.38 + offset_hz, abs=0.03)
