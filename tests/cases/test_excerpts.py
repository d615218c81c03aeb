from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ied_rag.cases.excerpts import MAX_EXCERPTS, index_starts, load_case, window_of
from ied_rag.cases.model import CaseRow
from ied_rag.errors import IedRagError
from ied_rag.recording.filters import RATE
from ied_rag.recording.model import Segment, from_array
from tests.tiny_encoder import make_signal


def row(onset=0.0, duration=None):
    return CaseRow(Path("a.edf"), "p", 1, "Spikes.", "row 2", onset, duration)


def recording(seconds, name="a.edf"):
    return from_array(make_signal(0, seconds), RATE, name=name)


def windows(loaded):
    return [window_of(excerpt, start) for excerpt in loaded.excerpts for start in index_starts(excerpt)]


@pytest.mark.parametrize(("seconds", "count"), [(5, 1), (14.9, 1), (15, 2), (400, MAX_EXCERPTS)])
def test_the_windows_of_a_long_case_span_it(seconds, count):
    loaded = load_case(row(2, seconds), recording(seconds + 4))
    found = windows(loaded)
    assert len(loaded.excerpts) == count
    assert all(window.signal.shape == (19, 5 * RATE) for window in found)
    assert (found[0].onset, found[-1].onset + 5) == pytest.approx((2, seconds + 2), abs=0.02)


@pytest.mark.parametrize(("onset", "duration"), [(10, 0), (10, 0.2), (0.3, 1), (19.5, 0.4)])
def test_a_short_case_gets_one_window_that_shows_it(onset, duration):
    signal = make_signal(0, 20)
    signal[3, round((onset + duration / 2) * RATE)] = 400
    (window,) = windows(load_case(row(onset, duration), from_array(signal, RATE)))
    assert np.add(window.labelled, window.onset) == pytest.approx((onset, onset + duration), abs=0.01)
    assert window.signal[3].argmax() / RATE == pytest.approx(np.mean(window.labelled), abs=0.02)


def test_signal_beside_a_gap_or_a_flat_stretch_does_not_take_its_label():
    gapped = replace(recording(20), segments=(Segment(0, 0, 10 * RATE), Segment(30, 10 * RATE, 20 * RATE)))
    flat = make_signal(0, 20)
    flat[:, 10 * RATE : 12 * RATE] = 0
    for case, source in ((row(10, 1), gapped), (row(20, 1), gapped), (row(9.9, 1), from_array(flat, RATE))):
        with pytest.raises(IedRagError, match=r"row 2: .* no 5 s of unbroken"):
            load_case(case, source)
    assert [excerpt.onset for excerpt in load_case(row(), gapped).excerpts] == [0, 30]


def test_the_id_follows_the_content_and_not_the_folder():
    def id_of(case, source):
        return load_case(case, source).case.id

    first = id_of(row(), recording(10))
    assert first == id_of(row(0, 10), recording(10, "elsewhere/a.edf"))
    assert first != id_of(replace(row(), report="Other."), recording(10))
    assert first != id_of(row(), from_array(make_signal(0, 10, seed=1), RATE, name="a.edf"))
