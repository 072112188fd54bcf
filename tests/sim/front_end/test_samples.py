import numpy as np
import pytest
from scipy.signal import resample_poly

from cabsig.sim.decode import decode_recording
from cabsig.sim.front_end.samples import open_samples
from tests.recordings import alsen, alsn, cdma, save, sine
from tests.sim.decoding import decode, file_or_pipe
from tests.support import public_file

MESSAGE = {"kk": 1, "sg": 3}
# Common to both coils, and inside the band of ALS-EN.
HUM = sine(6, 50, 0.3) + sine(6, 172, 0.1) + sine(6, 177, 0.1)


@file_or_pipe
def test_samples_can_be_read_twice_with_each_notice_once(tmp_path, route):
    values = np.clip(alsen(5, 0.5, 4000) * np.repeat([1, 1, 2, 1, 1], 4000), -1, 1)
    file, notes = save(tmp_path / "a.wav", np.c_[0 * values, values], 4000), []
    with route(file) as path, open_samples(path, scale=2, notify=notes.append) as opened:
        first, second = (np.concatenate(list(opened.read())) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert first.shape == (40_000,)
    assert first[:16_000].std() == pytest.approx(1 / 0.004, rel=0.01)
    assert (opened.rate, opened.frames, opened.channels) == (4000, 20_000, 2)
    assert (opened.channel, opened.minus_channel, opened.gain) == (2, None, 2)
    assert opened.clipped == [pytest.approx((2, 3), abs=0.01)]
    assert ["using channel 2" in notes[0], "is clipped" in notes[1]] == [True] * len(notes)


def test_with_no_message_the_loudest_channel_is_taken(tmp_path):
    file = save(tmp_path / "a.wav", np.c_[0.5 + 0 * HUM, HUM][:8000])
    with open_samples(file, notify=[].append) as opened:
        assert opened.channel == 2


@file_or_pipe
def test_coils_in_antiphase_under_common_hum_are_subtracted(tmp_path, route):
    file = save(tmp_path / "a.wav", np.c_[HUM + alsen(6, 0.005), HUM - alsen(6, 0.005)])
    assert decode(file, route, channel=1)[0] == []
    messages, notes = decode(file, route)
    assert messages == [MESSAGE]
    assert "difference of channels 1 and 2" in notes


def test_the_scale_of_a_difference_is_that_of_one_coil(tmp_path):
    file = save(tmp_path / "a.wav", np.c_[HUM + alsen(6, 0.005), HUM - alsen(6, 0.005)])
    with open_samples(file, scale=100, notify=[].append) as opened:
        assert np.concatenate(list(opened.read())).std() == pytest.approx(0.5 / 0.004, rel=0.02)


@file_or_pipe
@pytest.mark.parametrize("other", [-alsen(6, 0.1), alsen(6, 0.1), alsn(6, 0.3)], ids=range(3))
def test_channels_that_read_alone_are_not_mixed(tmp_path, route, other):
    messages, notes = decode(save(tmp_path / "a.wav", np.c_[alsen(6, 0.1), other]), route)
    assert messages == [MESSAGE]
    assert "using channel" in notes
    assert "difference" not in notes


@pytest.mark.parametrize(
    ("rate", "values", "key", "lost"),
    [
        (800, cdma(6, 0.3), "row", None),
        (400, alsen(6, 0.3), "kk", "CDMA, which is"),
        (400, alsn(6, 0.3, 50), "code", "CDMA, which is"),
        (200, alsn(6, 0.3, 75), "code", "ALS-EN and CDMA, which are"),
    ],
    ids=range(4),
)
def test_a_low_rate_gives_what_it_can_hold(tmp_path, rate, values, key, lost):
    messages, notes = decode(save(tmp_path / "a.wav", resample_poly(values, rate, 8000), rate))
    assert messages == decode(save(tmp_path / "b.wav", values))[0]
    assert key in messages[0]
    assert f"{rate} Hz is too low for {lost}" in notes if lost else "too low" not in notes


@pytest.mark.parametrize("rate", [200, 250, 320, 348, 355])
def test_an_alias_gives_no_message(tmp_path, rate):
    """With no filter, ALS-EN folds onto ALSN's carriers, or onto its own mirror image."""
    assert decode(save(tmp_path / "a.wav", alsen(10, 0.5, rate), rate))[0] == []


def test_an_oscilloscopes_rate_keeps_the_message_and_its_time(tmp_path):
    def events(rate):
        file = save(tmp_path / "a.wav", alsen(3, 0.5, rate), rate)
        return list(decode_recording(file, scale=1, notify=pytest.fail))

    assert events(1_250_000) == events(8000) != []


@pytest.mark.parametrize("rate", [1_000_000, 2_000_000_000])
def test_microseconds_are_called_too_short(tmp_path, rate):
    messages, notes = decode(save(tmp_path / "a.wav", sine(1, 50, 0.5), rate))
    assert messages == []
    assert f"lasts only {8000 / rate:g} s" in notes


def test_other_peoples_files_are_decoded_to_nothing():
    files = sorted(public_file("wav").glob("*.wav"))
    assert files
    assert [decode(file)[0] for file in files] == [[]] * len(files)


@file_or_pipe
@pytest.mark.parametrize("write", [np.save, np.savetxt], ids=["array", "table"])
def test_content_and_not_the_name_tells_tables_and_arrays(tmp_path, route, write):
    with (tmp_path / "a.wav").open("wb") as file:
        write(file, alsen(4, 0.5, 1000))
    assert decode(tmp_path / "a.wav", route, rate=1000)[0] == [MESSAGE]
