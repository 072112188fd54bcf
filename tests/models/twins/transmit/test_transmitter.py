from itertools import product

import numpy as np
import pytest

from cabsig.models.interface import CHANNELS, Design, Settings
from cabsig.models.protocol.alsen import CARRIER_HZ, alsen_current, steps_of_message
from cabsig.models.protocol.alsn import CYCLES, alsn_current, cycle_lengths
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.protocol.transmission import OFF, pack_transmission
from cabsig.models.sampling import AMPERES_PER_STEP, SAMPLE_RATE, time_axis
from cabsig.models.twins.transmit.transmitter import SynthesiserTwin
from tests.scoring import events_of

AMPERES = 2.5
MESSAGES = {
    "alsen": [{"kk": kk, "sg": sg} for kk, sg in product(range(16), repeat=2)],
    "alsn": [
        {"code": code, "carrier": carrier, "transmitter": transmitter}
        for carrier, transmitter in product((25, 50, 75), CYCLES)
        for code in CYCLES[transmitter]
    ],
    "cdma": [{"row": row, "command": command} for row, command in product(range(16), repeat=2)],
}
SECONDS_TO_ACCEPT = {"alsen": 2.6, "alsn": 6.0, "cdma": 1.5}


def current(channel, *plan):
    """Each step of the plan is a message and its seconds."""
    twin = SynthesiserTwin()
    parts = [twin.take(pack_transmission(channel, m), round(s * SAMPLE_RATE)) for m, s in plan]
    return np.concatenate(parts) * AMPERES_PER_STEP


def heard(channel, *plan):
    # Of the two settings for 50 Hz, the one that needs more current.
    carrier = {25: "25", 50: "50e", 75: "75"}[plan[0][0].get("carrier", 25)]
    choices = Design(channels=(channel,)), Settings(alsn_carrier=carrier)
    return [event.message for event in events_of(current(channel, *plan), *choices)]


def ideal(channel, message, t):
    """From the floating-point models. The synthesiser starts at phase zero, with no step."""
    if channel == "alsen":
        steps = steps_of_message(**message)
        return alsen_current(t, steps, AMPERES, phase=-steps[0] * np.pi / 2)
    if channel == "alsn":
        lengths = cycle_lengths(message["code"], message["transmitter"])
        # A 17-bit accumulator comes within 0.1 % of these carriers, and the keying follows it.
        hz = message["carrier"]
        fast = round(hz * 2**17 / SAMPLE_RATE) * SAMPLE_RATE / 2**17 / hz
        assert abs(fast - 1) < 0.001
        return alsn_current(t * fast, lengths, AMPERES, carrier_hz=hz)
    chips = chips_of_message(**message)
    return cdma_current(t, chips, AMPERES, phase=(1 - chips[0]) * np.pi)


@pytest.mark.parametrize("channel", CHANNELS)
def test_signal_is_that_of_the_floating_point_model(channel):
    seconds = {"alsen": 1.5, "alsn": 1.9, "cdma": 0.6}[channel]
    for message in MESSAGES[channel][:: 1 if channel == "alsn" else 5]:
        expected = ideal(channel, message, time_axis(seconds))
        error = current(channel, (message, seconds)) - expected
        assert np.std(error) < 0.08 * np.std(expected), message


def test_alsen_carrier_is_well_within_its_tolerance():
    # Message 0, 0 turns the phase only by 180 degrees, which squaring takes out.
    spectrum = np.abs(np.fft.rfft(current("alsen", ({"kk": 0, "sg": 0}, 50)) ** 2))
    assert (1 + np.argmax(spectrum[1:])) / 50 / 2 == pytest.approx(CARRIER_HZ, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("channel", CHANNELS)
def test_the_receiver_reads_every_message(channel):
    for message in MESSAGES[channel]:
        assert heard(channel, (message, SECONDS_TO_ACCEPT[channel])) == [message]


@pytest.mark.slow
@pytest.mark.parametrize("channel", CHANNELS)
def test_a_change_of_message_is_never_read_as_a_third(channel):
    rng = np.random.default_rng(4)
    choices = MESSAGES[channel][:6] if channel == "alsn" else MESSAGES[channel]
    seconds = SECONDS_TO_ACCEPT[channel]
    for _ in range(30):
        old, new = rng.choice(choices, 2, replace=False)
        messages = heard(channel, (old, seconds + rng.uniform(0, 2)), (new, 2 * seconds))
        assert [message for message in messages if message] == [old, new]


@pytest.mark.parametrize(("channel", "frame"), [("alsen", 0.734), ("cdma", 0.2667)])
def test_a_frame_is_finished_and_a_silent_one_follows(channel, frame):
    old, new = MESSAGES[channel][19], MESSAGES[channel][77]
    sounding = np.flatnonzero(current(channel, (old, frame / 3), (new, 3 * frame))) / SAMPLE_RATE
    gap = np.argmax(np.diff(sounding))
    assert sounding[gap : gap + 2] == pytest.approx([frame, 2 * frame], abs=0.001)


def test_chunks_do_not_matter():
    request = pack_transmission("cdma", {"row": 3, "command": 9})
    twin = SynthesiserTwin()
    chunks = [twin.take(request, count) for count in (0, 1, 2133, 7, 5000)]
    assert np.array_equal(np.concatenate(chunks), SynthesiserTwin().take(request, 7141))


def test_off_and_a_system_left_out_are_silent():
    assert not SynthesiserTwin().take(OFF, 100).any()
    assert (
        not SynthesiserTwin(("alsn",))
        .take(pack_transmission("alsen", MESSAGES["alsen"][9]), 100)
        .any()
    )
