import numpy as np
import pytest

from ied_rag.recording.filters import RATE, filtered, upsampled
from ied_rag.recording.model import Segment

RATES = [100, 128, 173.61, 200, 250.01, 256, 1000 / 3, 511.9987, 2000]


def passed(signal, sfreq, first, count, rate=RATE):
    signal = np.atleast_2d(signal).astype(np.float32)
    return filtered(
        lambda start, stop: signal[:, start:stop], sfreq, Segment(0, 0, signal.shape[1]), first, count, rate
    )


def sines(hertz, sfreq, seconds=30):
    return 100 * np.sin(2 * np.pi * np.outer(hertz, np.arange(round(seconds * sfreq)) / sfreq) + 1)


@pytest.mark.parametrize("sfreq", RATES)
def test_the_band_passes_unchanged_and_on_time(sfreq):
    hertz = [2, 10, 25, 40]
    result = passed(sines(hertz, sfreq, 120), sfreq, 1001, 12000)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, sines(hertz, RATE, 120)[:, 1001:13001], atol=0.6)


@pytest.mark.parametrize(
    ("hertz", "gain"),
    [(0.1, 0), (0.5, 0.5), (1, 0.94), (46, 1), (49.8, 0), (50, 0), (60, 0), (70, 0), (115, 0), (400, 0)],
)
def test_response(hertz, gain):
    assert np.abs(passed(sines([hertz], 1000), 1000, 1250, 1250)).max() / 100 == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize("sfreq", RATES)
def test_the_cut_into_pieces_changes_nothing(sfreq):
    noise = np.random.default_rng(0).normal(0, 30, round(40 * sfreq))
    pieces = [passed(noise, sfreq, first, 999) for first in range(0, 4995, 999)]
    np.testing.assert_allclose(np.hstack(pieces), passed(noise, sfreq, 0, 4995), atol=0.1)


def test_an_offset_leaves_no_trace_even_at_the_ends():
    np.testing.assert_allclose(
        passed(sines([7], 256) + 3e5, 256, 0, 3750), passed(sines([7], 256), 256, 0, 3750), atol=0.1
    )


@pytest.mark.parametrize("mains", [50, 60, 49.95])
def test_strong_mains_leaves_no_spike_at_the_ends(mains):
    assert np.abs(passed(5 * sines([mains], 256, 10), 256, 0, 1250)).max() < 0.03 * 500


def test_missing_values_do_not_spread():
    clean = sines([7, 7], 200)
    holed = clean.copy()
    holed[0, 1000:1100], holed[1] = np.nan, np.inf
    result = passed(holed, 200, 0, 3750)
    np.testing.assert_allclose(result[0, 1000:], passed(clean, 200, 0, 3750)[0, 1000:], atol=0.5)
    assert not result[1].any()


def test_nothing_is_read_from_another_segment():
    signal = np.r_[np.full(1000, 1e4), np.zeros(1000), np.full(1000, -1e4)][None].astype(np.float32)
    assert not filtered(lambda start, stop: signal[:, start:stop], 200, Segment(9, 1000, 2000), 0, 625).any()


def test_upsampling_matches_filtering_at_the_higher_rate():
    signal = sines([3, 20], 256)
    dense = upsampled(passed(signal, 256, 1250, 625), 500)
    np.testing.assert_allclose(dense[:, 100:-100], passed(signal, 256, 5000, 2500, 500)[:, 100:-100], atol=1)
