from dataclasses import replace

import numpy as np
import pytest

from ied_rag.recording.electrodes import ROW
from ied_rag.recording.model import Segment, from_array
from ied_rag.recording.quality import faults
from ied_rag.recording.reader import open_recording
from ied_rag.recording.windows import Block, Skipped, Windowing, blocks, merged, read_block
from tests.recording.writers import as_raw, banana, eeg

WINDOWING = Windowing(125, 625, 125)


def signal(sfreq=200):
    return np.array(list(eeg(sfreq, 40).values()))


def scan(recording, **options):
    """Each window by its onset, and what was skipped."""
    items = list(blocks(recording, WINDOWING, **options))
    windows = [
        (round(item.onset + number, 3), item.signal[:, number * 125 :][:, :625])
        for item in items
        if isinstance(item, Block)
        for number in range(WINDOWING.count(item.signal.shape[1]))
    ]
    assert len(dict(windows)) == len(windows)
    return dict(windows), merged(item for item in items if isinstance(item, Skipped))


@pytest.mark.parametrize("sfreq", [100, 173.61, 256, 2000])
def test_chunks_change_neither_windows_nor_faults(sfreq):
    values = signal(sfreq)
    values[3, round(9.9 * sfreq) : round(13.1 * sfreq)] = 0
    whole, skipped = scan(from_array(values, sfreq))
    pieces, skipped_in_pieces = scan(from_array(values, sfreq), chunk_seconds=7)
    assert list(whole) == list(pieces) == list(range(len(whole)))
    assert len(whole) >= 35
    assert skipped == skipped_in_pieces == (Skipped(6, 11, "flat signal", ("F3",)),)
    np.testing.assert_allclose(list(pieces.values()), list(whole.values()), atol=0.1)


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("flat signal", lambda values: values * 0 + 12),
        ("clipped signal", lambda values: np.clip(values * 50, -400, 400)),
        ("missing values", lambda values: values * np.nan),
    ],
)
def test_faulty_stretches_are_listed_and_left_out(reason, spoil):
    values = signal()
    values[:, 2000:2400] = spoil(values[:, 2000:2400])
    values[ROW["T4"], 6000:6200] = spoil(values[ROW["T4"], 6000:6200])
    windows, skipped = scan(from_array(values, 200))
    assert list(windows) == [*range(6), *range(12, 36)]
    assert skipped == (Skipped(6, 10, reason), Skipped(26, 9, reason, ("T4",)))
    assert [onset for onset, window in windows.items() if not window[ROW["T4"]].any()] == [26, 27, 28, 29, 30]
    assert np.isfinite(list(windows.values())).all()


def test_a_faulty_derivation_costs_only_the_electrodes_behind_it():
    signals = banana(eeg(200, 40))
    signals["T5-O1"][2000:2200] = 0
    assert scan(open_recording(as_raw(signals)))[1] == (Skipped(6, 9, "flat signal", ("O1",)),)


def test_quiet_coarse_and_huge_eeg_is_no_fault():
    assert not faults(np.round(signal() / 10).astype(np.float32), 200).any()
    assert not faults((signal() * 40).astype(np.float32), 200).any()


def test_no_window_crosses_a_gap():
    segments = (Segment(0, 0, 1400), Segment(10, 1400, 2000), Segment(100.5, 2000, 3200))
    recording = replace(from_array(signal(), 200), segments=segments)
    windows, skipped = scan(recording)
    assert list(windows) == [0, 1, 2, 100.5, 101.5]
    assert skipped == (
        Skipped(7, 3, "gap in the recording"),
        Skipped(10, 3, "shorter than one window"),
        Skipped(13, 87.5, "gap in the recording"),
    )
    block = read_block(recording, 99, 5)
    assert (block.onset, block.signal.shape) == (100.5, (19, 438))


def test_a_span_gives_the_same_windows_as_the_whole():
    recording = from_array(signal(), 200)
    part, whole = scan(recording, span=(10, 17))[0], scan(recording)[0]
    assert list(part) == [10, 11, 12]
    np.testing.assert_allclose(part[12], whole[12], atol=0.05)


def test_a_calibration_signal_is_no_eeg():
    values = signal()
    values[:, :2000] = values[0, :2000] + 10 * np.arange(19)[:, None]
    items = list(blocks(from_array(values, 200), WINDOWING))
    (skipped,) = merged(item for item in items if isinstance(item, Skipped))
    assert (skipped.onset, skipped.reason) == (0, "the same signal in every channel")
    assert [item.onset for item in items if isinstance(item, Block)] == [10]


def test_clipping_at_a_low_level_is_told_from_a_coarse_digitizer():
    wave = 20 * np.sin(2 * np.pi * 9.3 * np.arange(512) / 256) + np.random.default_rng(0).normal(0, 3, 512)
    rows = np.array([wave, np.clip(wave, -12, 12), 8 * np.round(wave / 16)], np.float32)
    assert faults(rows, 256).tolist() == [[0, 0], [2, 2], [0, 0]]
