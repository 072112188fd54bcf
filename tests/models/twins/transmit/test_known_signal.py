from itertools import combinations

import pytest

from cabsig.models.interface import ALSEN_DECIDERS, CHANNELS, WORD, Design
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.transmit.known_signal import SETTINGS, known_signal, known_words

CHOICES = [choice for count in (1, 2, 3) for choice in combinations(CHANNELS, count)]


@pytest.mark.parametrize("decider", ALSEN_DECIDERS)
@pytest.mark.parametrize("channels", CHOICES, ids="+".join)
def test_every_design_goes_from_silence_through_the_known_words(channels, decider):
    design = Design(channels=channels, alsen_decider=decider)
    words = LaneTwin(design, SETTINGS).feed(known_signal(channels))
    assert WORD.pack(words[0]) == 0
    report = 0
    for verdicts in known_words(channels):
        heard = [
            all(WORD.fields[name].pack(word[name]) == bits for name, bits in verdicts.items())
            for word in words
        ]
        report = heard.index(True, report + 1)
        assert all(heard[report : report + 10])  # The voter's test needs two more.
    assert report * REPORT_SAMPLES / SAMPLE_RATE < 3.3


@pytest.mark.parametrize("channels", CHOICES, ids="+".join)
def test_every_channel_of_the_design_must_give_a_message(channels):
    asked = {name for word in known_words(channels) for name, bits in word.items() if bits}
    assert asked == set(channels)
