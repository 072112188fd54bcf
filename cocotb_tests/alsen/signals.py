"""ALS-EN signals with everything left open that a receiver cannot know."""

import itertools

import numpy as np

from cabsig.cocotb_tests.alsen.published import WORDS as PUBLISHED_WORDS
from cabsig.models.physics.interference import noise_density, white_noise
from cabsig.models.protocol.alsen import alsen_current, steps_of_words
from cabsig.models.sampling import quantise
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.dsp.decimator import DecimatorTwin

WORDS = list(PUBLISHED_WORDS)
CARRIER = 174.38
BAUD = CARRIER / 16
ALL_MESSAGES = [{"kk": kk, "sg": sg} for kk, sg in itertools.product(range(16), repeat=2)]


def some_messages(rng, count):
    """Random ones, after those with the fewest steps and the fewest changes of step."""
    hard = [{"kk": 0, "sg": 0}, {"kk": 0, "sg": 15}, {"kk": 15, "sg": 15}]
    return hard + [ALL_MESSAGES[n] for n in rng.integers(256, size=count - len(hard))]


def words_current(t, rng, kk_word, sg_word, amperes, *, rate_error=0.0, **fixed):
    free = {
        "carrier_hz": CARRIER + rng.choice([-0.1, 0, 0.1]),
        "symbol_rate": BAUD * (1 + rate_error),
        "start_symbol": rng.uniform(0, 8),
        "phase": rng.uniform(0, 2 * np.pi),
    }
    return alsen_current(t, steps_of_words(kk_word, sg_word), amperes, **free | fixed)


def message_current(t, rng, message, amperes=0.15, **options):
    return words_current(t, rng, WORDS[message["kk"]], WORDS[message["sg"]], amperes, **options)


def noise_at(t, rng, es_n0_db, amperes=0.15):
    return white_noise(t, rng, noise_density(amperes, BAUD, es_n0_db))


def keyed_carrier(t, rng, hz, amperes, lengths=(0.35, 0.12, 0.22, 0.12, 0.22, 0.57)):
    """ALSN, green from a KPT-5 unless told otherwise, keyed hard at any phase."""
    edges = np.cumsum(lengths)
    on = np.searchsorted(edges, (t + rng.uniform(0, 2)) % edges[-1]) % 2 == 0
    return on * amperes * np.sqrt(2) * np.sin(2 * np.pi * hz * t + rng.uniform(0, 2 * np.pi))


def messages_at(stage, current, decider="evidence"):
    """Every KK and SG that the `confirmer` finds, or that the `quality` monitor lets through."""
    twin = alsen_twin(decider)
    twin.feed(DecimatorTwin().feed(quantise(current)))
    return {(kk, sg) for valid, kk, sg in np.unique(twin.streams[stage]).tolist() if valid}
