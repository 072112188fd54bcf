"""Each fast path against the general code, or the library, that it stands in for."""

import numpy as np
import pytest

from cabsig.models.interface import SEALED_CONTENT, WORD, Design, Settings
from cabsig.models.physics.track.coil import Coil, FrontEnd
from cabsig.models.position.locator import Locator
from cabsig.models.protocol.can.contents import code_of, flatten
from cabsig.models.protocol.can.database import database, decode, encode
from cabsig.models.protocol.safety_code import safety_code
from cabsig.models.sampling import quantise
from cabsig.models.twins.io.reporter import ReporterTwin, sound_status
from cabsig.sim.formats.alsen_table import load_table


@pytest.mark.parametrize("frame", database().messages, ids=lambda frame: frame.name)
def test_frames_are_coded_as_cantools_codes_them(frame):
    rng = np.random.default_rng(0)
    for _ in range(50):
        signals = {
            s.name: int(rng.integers(int(s.minimum), int(s.maximum) + 1)) for s in frame.signals
        }
        data = frame.encode(signals)
        fields = decode(frame.name, data)
        assert encode(frame.name, fields) == data
        whole = fields.keys() & signals.keys()
        assert [fields[name] for name in whole] == pytest.approx([signals[name] for name in whole])


def test_the_code_from_shares_is_the_safety_code():
    for content in np.random.default_rng(0).integers(1 << SEALED_CONTENT.width, size=200).tolist():
        leaves = flatten(SEALED_CONTENT, SEALED_CONTENT.unpack([content])[0])
        assert code_of({name: int(value) for name, value in leaves.items()}) == safety_code(content)


def test_steady_words_give_the_frames_that_a_close_look_at_each_gives():
    rng = np.random.default_rng(0)
    quick, slow = (ReporterTwin(Design(), load_table(None)) for _ in range(2))
    words = np.repeat(WORD.unpack(rng.integers(1 << WORD.width, size=12).tolist()), 500)
    settings = [Settings(), Settings(alsn_carrier="75"), Settings(alsen_swap=True)]
    sent = 0
    for number, chunk in enumerate(np.split(words, np.sort(rng.integers(len(words), size=300)))):
        now = settings[number // 40 % 3]
        status = sound_status(rb=1) if number % 50 == 7 else None
        frames = quick.feed_words(chunk, now, status)
        assert frames == slow.feed_words(chunk, now, sound_status(rb=int(status is not None)))
        sent += len(frames)
    assert sent > 4 * len(words) / 62.5


def test_the_front_end_quantises_as_the_converter_does():
    current = np.random.default_rng(0).normal(0, 80, 5000)
    one, other = FrontEnd(Coil()), FrontEnd(Coil())
    samples = one.samples(current)
    assert np.array_equal(samples, quantise(other.integrate(other.emf(current))))
    assert (samples.min(), samples.max()) == (-32768, 32767)


def test_one_fix_is_placed_as_it_is_among_many():
    # A hairpin whose two legs are 11 m apart, and then a line on its own.
    turn = np.linspace(-np.pi / 2, np.pi / 2, 9)
    east = np.concatenate([np.arange(-400, 0, 20), 5.5 * np.cos(turn), np.arange(-20, -200, -20)])
    north = np.concatenate([np.full(20, -5.5), 5.5 * np.sin(turn), np.full(9, 5.5)])
    metres = np.concatenate([[0], np.cumsum(np.hypot(np.diff(east), np.diff(north)))])
    locator = Locator(zip(metres, north / 110_574, east / 111_319, strict=True), drawn=True)
    rng = np.random.default_rng(0)
    offsets = rng.normal(-5.5, rng.choice([1, 30], 400))
    fixes = list(zip(offsets / 110_574, rng.uniform(-430, 30, 400) / 111_319, strict=True))
    fixes.append((float("nan"), 0.0))
    for fix, places in zip(fixes, locator.candidates(fixes), strict=True):
        alone = locator.candidates([fix])[0]
        assert np.array(alone) == pytest.approx(np.array(places), abs=1e-6)
    assert 50 < sum(bool(locator.curve.clear_foot(*fix, margin_m=15)) for fix in fixes) < 200
