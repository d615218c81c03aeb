"""Finds signal that holds no EEG."""

import numpy as np
from numpy.typing import NDArray

from ied_rag.recording.electrodes import MIN_ELECTRODES
from ied_rag.recording.model import Signal

#: What `faults` returns, by code; 0 is usable.
FAULTS = ("", "flat signal", "clipped signal", "missing values", "the same signal in every channel")
FLAT_MICROVOLTS = 0.1
# Coarse digitizers repeat values in quiet EEG, so only a swing of many µV or many steps counts as clipped.
CLIPPED_MICROVOLTS, CLIPPED_STEPS = 100.0, 40
CLIPPED_SHARE = 0.1
# A calibration signal, or shorted inputs. The margin is for rounding in the file.
SAME_MICROVOLTS = 0.5


def faults(raw: Signal, sfreq: float) -> NDArray[np.int8]:
    """A code for each channel and each second of unfiltered signal, the last part of a second included."""
    length = min(int(sfreq), raw.shape[1])
    starts = np.round(np.arange(0, raw.shape[1] - 0.5, sfreq)).astype(int)
    if raw.shape[1] == len(starts) * length:
        seconds = raw.reshape(len(raw), -1, length)
    else:
        views = np.lib.stride_tricks.sliding_window_view(raw, length, axis=1)
        seconds = views[:, np.minimum(starts, raw.shape[1] - length)]
    high, low = seconds.max(axis=2), seconds.min(axis=2)
    with np.errstate(invalid="ignore"):
        swing = high - low
    codes = np.zeros(swing.shape, np.int8)
    codes[swing < FLAT_MICROVOLTS] = 1
    at_rail = np.count_nonzero((seconds == high[..., None]) | (seconds == low[..., None]), axis=2)
    suspect = (at_rail >= CLIPPED_SHARE * length) & (swing >= FLAT_MICROVOLTS)
    steps = np.abs(np.diff(seconds[suspect], axis=1))
    finest = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
    clipped = (swing[suspect] > CLIPPED_MICROVOLTS) | (swing[suspect] > CLIPPED_STEPS * finest)
    codes[suspect] = np.where(clipped, 2, 0)
    codes[~np.isfinite(swing)] = 3
    if len(raw) >= MIN_ELECTRODES:
        usable = np.flatnonzero(~codes.any(axis=0))
        alike = usable[np.ptp(swing[:, usable], axis=0) < SAME_MICROVOLTS]
        differences = seconds[:, alike] - seconds[:1, alike]
        codes[:, alike[np.ptp(differences, axis=2).max(axis=0) < SAME_MICROVOLTS]] = 4
    return codes
