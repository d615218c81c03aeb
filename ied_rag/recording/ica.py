"""Independent components of eye and muscle, taken out of a recording."""

import warnings
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ied_rag.recording.electrodes import ROW
from ied_rag.recording.filters import RATE
from ied_rag.recording.model import Recording, Signal
from ied_rag.recording.montages import average_reference
from ied_rag.recording.windows import Block, Windowing, blocks

FIT_SECONDS = 300
_PIECE_SECONDS = 5
_FADE = RATE // 2
_EYE_CORRELATION = 0.8
_MUSCLE_HERTZ, _MUSCLE_SHARE = 25, 0.6


@lru_cache(maxsize=1)
def without_artifacts(recording: Recording) -> Recording:
    """Fit ICA on up to five minutes spread over the recording, and drop its eye and muscle components."""
    pieces = [
        item.signal
        for start in np.arange(
            0, recording.duration, _PIECE_SECONDS * max(1, recording.duration / FIT_SECONDS)
        )
        for item in blocks(recording, Windowing(RATE, RATE, RATE), (start, start + _PIECE_SECONDS))
        if isinstance(item, Block) and np.array_equal(item.groups, recording.groups)
    ]
    if not pieces:
        return recording
    referencing = average_reference(np.eye(len(recording.groups), dtype=np.float32), recording.groups)
    cleaning = artifact_projection(referencing @ np.concatenate(pieces, axis=1)) @ referencing
    return replace(recording, mixing=(cleaning @ recording.mixing).astype(np.float32))


def without_eyes(block: Block, seconds: int) -> Block:
    """A fit of its own for about every `seconds`, as Yang et al. make it. Neighbouring fits are cross-faded."""
    signal = average_reference(block.signal, block.groups)
    samples, cleaned = signal.shape[1], np.zeros_like(signal)
    edges = np.linspace(0, samples, max(1, samples // (seconds * RATE)) + 1).round().astype(int)
    for start, stop in pairwise(edges):
        projection = artifact_projection(signal[:, start:stop], keep_muscle=True, batch=RATE)
        times = np.arange(max(0, start - _FADE), min(samples, stop + _FADE))
        inside = np.minimum(times - start if start else _FADE, stop - times if stop < samples else _FADE)
        cleaned[:, times] += np.clip(0.5 + inside / (2 * _FADE), 0, 1) * (projection @ signal[:, times])
    return replace(block, signal=cleaned)


def unmixing_of(signal: Signal, batch: int | None = None) -> NDArray[np.float64] | None:
    """Components × channels, by Infomax. None if the signal has fewer than two dimensions."""
    from mne import use_log_level
    from mne.preprocessing import infomax

    variances, axes = np.linalg.eigh(np.cov(signal))
    kept = variances > 1e-6 * variances[-1]
    if kept.sum() < 2:
        return None
    whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
    # MNE logs to standard output, where the draft goes.
    with use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return infomax((whitening @ signal).T, block=batch, max_iter=100, random_state=0) @ whitening


def artifact_projection(
    signal: Signal, *, keep_muscle: bool = False, batch: int | None = None
) -> NDArray[np.float64]:
    """The matrix that removes eye and muscle components from average-referenced signal at `RATE`.

    `batch` is the samples in a step of Infomax; its own choice is slow on short signals.
    """
    identity, unmixing = np.eye(len(signal)), unmixing_of(signal, batch)
    if unmixing is None:
        return identity
    sources, fields = unmixing @ signal, np.linalg.pinv(unmixing)

    poles = [ROW["Fp1"], ROW["Fp2"]]
    forehead = signal[poles].mean(axis=0)
    scale = np.linalg.norm(sources, axis=1) * np.linalg.norm(forehead)
    follows_forehead = np.abs(sources @ forehead) > _EYE_CORRELATION * scale
    eye = follows_forehead & np.isin(np.abs(fields).argmax(axis=0), poles)
    power = np.abs(fft.rfft(sources)) ** 2
    fast = fft.rfftfreq(sources.shape[1], 1 / RATE) > _MUSCLE_HERTZ
    muscle = power[:, fast].sum(axis=1) > _MUSCLE_SHARE * power.sum(axis=1)
    removed = eye if keep_muscle else eye | muscle
    return identity - fields[:, removed] @ unmixing[removed]
