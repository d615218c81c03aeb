import zlib

import numpy as np
import pytest

from ied_rag.store.codec import decode, encode
from tests.tiny_encoder import make_signal


@pytest.mark.parametrize("step", [0.25, 1.0])
def test_the_error_is_at_most_half_a_step_and_storing_again_adds_none(step):
    signal = np.asfortranarray(make_signal(1))
    data, used = encode(signal, step)
    back = decode(data, signal.shape[1], used)
    assert used == step and back.dtype == np.float32
    assert np.abs(back - signal).max() <= step / 2
    assert len(data) < signal.size * 1.3
    assert np.array_equal(decode(encode(back)[0], signal.shape[1], 0.25), back)


@pytest.mark.parametrize(("peak", "step"), [(8191.75, 0.25), (8192, 0.5), (1e6, 32)])
def test_swings_between_the_extremes_do_not_overflow(peak, step):
    signal = np.tile(np.float32([peak, -peak]), (19, 400))
    data, used = encode(signal)
    assert used == step
    assert np.array_equal(decode(data, 800, used), signal)


def test_bytes_of_another_length_are_refused():
    for data in (encode(make_signal(0, 5))[0][:-3], zlib.compress(bytes(10_000_000)), zlib.compress(b"ab")):
        with pytest.raises(ValueError):
            decode(data, 625, 0.25)
