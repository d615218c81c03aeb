"""The one window iterator: a recording as filtered blocks of whole windows, and what was left out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ied_rag.recording.electrodes import ELECTRODES, MIN_ELECTRODES
from ied_rag.recording.filters import RATE, filtered
from ied_rag.recording.model import Groups, Recording, Segment, Signal
from ied_rag.recording.montages import LONGITUDINAL, bipolar
from ied_rag.recording.quality import FAULTS, faults

WINDOW_SECONDS = 5
CHUNK_SECONDS = 240.0
MIN_DERIVATIONS = len(LONGITUDINAL) // 3


@dataclass(frozen=True)
class Windowing:
    """Windows of `length` samples, `stride` samples apart, at `rate` samples a second."""

    rate: int
    length: int
    stride: int

    def count(self, samples: int) -> int:
        return max(0, (samples - self.length) // self.stride + 1)

    def samples(self, count: int) -> int:
        return (count - 1) * self.stride + self.length


@dataclass(frozen=True, eq=False)
class Block:
    """Unbroken, band-passed signal of the 19 electrodes from `onset` seconds on."""

    onset: float
    signal: Signal
    groups: Groups


@dataclass(frozen=True)
class Skipped:
    """A stretch that was not analysed: at the named electrodes, or at all where none is named."""

    onset: float
    duration: float
    reason: str
    electrodes: tuple[str, ...] = ()


def read_block(recording: Recording, onset: float, duration: float, rate: int = RATE) -> Block:
    """One stretch as it is, cut to the segment that holds its middle, or else the nearest."""
    middle = onset + duration / 2
    segment = min(recording.segments, key=lambda s: max(s.onset - middle, middle - recording.end_of(s)))
    total = _length(recording, segment, rate)
    first = min(max(0, round((onset - segment.onset) * rate)), total - 1)
    last = min(max(first + 1, round((onset + duration - segment.onset) * rate)), total)
    channels = filtered(recording.read, recording.sfreq, segment, first, last - first, rate)
    return Block(segment.onset + first / rate, recording.mixing @ channels, recording.groups)


def blocks(
    recording: Recording,
    windowing: Windowing,
    span: tuple[float, float] | None = None,
    chunk_seconds: float = CHUNK_SECONDS,
) -> Iterator[Block | Skipped]:
    """Every usable window inside `span` (default: all) exactly once, in order and in flat memory.

    A window leaves out the electrodes that are faulty anywhere in it, and is skipped if too few remain.
    No window crosses a gap. Pass the `Skipped` items through `merged` before showing them.
    """
    begin, end = span or (0.0, recording.duration)
    per_chunk = max(1, round(chunk_seconds * windowing.rate / windowing.stride))
    reached = begin
    for segment in recording.segments:
        start, stop = max(begin, segment.onset), min(end, recording.end_of(segment))
        if stop <= start:
            continue
        if start - reached > 1e-3:
            yield Skipped(reached, start - reached, "gap in the recording")
        reached = stop
        first = round((start - segment.onset) * windowing.rate)
        samples = min(
            round((stop - start) * windowing.rate), _length(recording, segment, windowing.rate) - first
        )
        count = windowing.count(samples)
        if count == 0:
            yield Skipped(start, stop - start, "shorter than one window")
        for done in range(0, count, per_chunk):
            offset = first + done * windowing.stride
            yield from _chunk(recording, segment, windowing, offset, min(per_chunk, count - done))
    if min(end, recording.duration) - reached > 1e-3:
        yield Skipped(reached, min(end, recording.duration) - reached, "gap in the recording")


def merged(stretches: Iterable[Skipped]) -> tuple[Skipped, ...]:
    """Join touching stretches of one kind, and sort them by time."""
    joined: list[Skipped] = []
    for item in sorted(stretches, key=lambda s: (s.reason, s.electrodes, s.onset)):
        last = joined[-1] if joined else None
        alike = last is not None and (last.reason, last.electrodes) == (item.reason, item.electrodes)
        if last is not None and alike and item.onset <= last.onset + last.duration + 1e-3:
            joined[-1] = replace(last, duration=max(last.duration, item.onset + item.duration - last.onset))
        else:
            joined.append(item)
    return tuple(sorted(joined, key=lambda s: s.onset))


def runs(values: NDArray[np.generic]) -> Iterator[tuple[int, int]]:
    """Start and stop of each run of equal items along the first axis."""
    changes = (values[1:] != values[:-1]).any(axis=tuple(range(1, values.ndim)))
    edges = [0, *(np.flatnonzero(changes) + 1).tolist(), len(values)] if len(values) else []
    return pairwise(edges)


def derivation_count(groups: Groups) -> int:
    """How many longitudinal derivations can be analysed, bridged ones included."""
    return int(bipolar(np.zeros((len(groups), 0), np.float32), groups, bridge=True)[1].sum())


def _length(recording: Recording, segment: Segment, rate: int) -> int:
    return max(1, int((segment.stop - segment.start) * rate / recording.sfreq + 1e-6))


def _chunk(
    recording: Recording, segment: Segment, windowing: Windowing, first: int, count: int
) -> Iterator[Block | Skipped]:
    rate, samples = windowing.rate, windowing.samples(count)
    loaded: list[tuple[int, Signal]] = []

    def read_once(start: int, stop: int) -> Signal:
        loaded.append((start, recording.read(start, stop)))
        return loaded[0][1]

    signal = recording.mixing @ filtered(read_once, recording.sfreq, segment, first, samples, rate)

    # Faults are judged on whole seconds of the segment, so that the cut into chunks changes nothing.
    second = first // rate
    loaded_from, raw = loaded[0]
    start, stop = (
        segment.start + round(time * recording.sfreq) - loaded_from
        for time in (second, math.ceil((first + samples) / rate))
    )
    codes = faults(raw[:, start:stop], recording.sfreq)
    onsets = first + np.arange(count) * windowing.stride
    if not codes.any():
        yield Block(segment.onset + first / rate, signal, recording.groups)
        return

    so_far = np.pad(np.cumsum(codes > 0, axis=1), ((0, 0), (1, 0)))
    ends = np.minimum(-(-(onsets + windowing.length) // rate) - second, codes.shape[1])
    faulty_channels = so_far[:, ends] > so_far[:, onsets // rate - second]
    lost = ((recording.mixing != 0) @ faulty_channels).T
    for begin, end in runs(lost):
        groups = np.where(lost[begin], -1, recording.groups).astype(np.int8)
        onset, length = segment.onset + onsets[begin] / rate, windowing.samples(end - begin)
        usable = enough_electrodes(groups) or not lost[begin].any()
        if lost[begin].any():
            worst = codes[:, onsets[begin] // rate - second : ends[begin]].max()
            names = tuple(np.array(ELECTRODES)[lost[begin]].tolist()) if usable else ()
            yield Skipped(float(onset), length / rate, FAULTS[worst], names)
        if usable:
            piece = signal[:, begin * windowing.stride :][:, :length]
            yield Block(float(onset), piece * (groups >= 0)[:, None], groups)


def enough_electrodes(groups: Groups) -> bool:
    return bool((groups >= 0).sum() >= MIN_ELECTRODES and derivation_count(groups) >= MIN_DERIVATIONS)
