"""Cuts a case out of its recording, and windows out of its excerpts."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ied_rag.cases.model import Case, CaseRow, Excerpt, LoadedCase
from ied_rag.errors import IedRagError
from ied_rag.recording.filters import RATE
from ied_rag.recording.model import Recording
from ied_rag.recording.windows import WINDOW_SECONDS, Block, Windowing, blocks

EXCERPT_SECONDS = 10
#: A longer case is sampled evenly, so that no one case fills the disk or the index.
MAX_EXCERPTS = 30
WINDOW = WINDOW_SECONDS * RATE
# The encoders see little of a window's first and last half second.
_EDGE_SECONDS = 0.5
_INDEX_HOP = WINDOW // 2


def checked_end(row: CaseRow, recording: Recording) -> float:
    """Where the case ends, once it is known to lie in the recording. No signal is read."""
    end = recording.duration if row.duration is None else row.onset + row.duration
    if not 0 <= row.onset < recording.duration or not row.onset <= end <= recording.duration + 0.5:
        raise IedRagError(
            f"{row.origin}: {row.onset:g} s to {max(end, row.onset):g} s lies outside {recording.name}, which lasts "
            f"{recording.duration:g} s. Correct onset and duration; both are in seconds."
        )
    end = min(end, recording.duration)
    touched = (s for s in recording.segments if s.onset <= end and recording.end_of(s) >= row.onset)
    if not any((s.stop - s.start) / recording.sfreq > WINDOW_SECONDS - 1e-6 for s in touched):
        raise _unusable(row, recording, end)
    return float(end)


def _unusable(row: CaseRow, recording: Recording, end: float) -> IedRagError:
    return IedRagError(
        f"{row.origin}: {recording.name} has no {WINDOW_SECONDS} s of unbroken, usable EEG at "
        f"{row.onset:g} s to {end:g} s. Choose another stretch, or remove the row."
    )


def load_case(row: CaseRow, recording: Recording, *, simulated: bool = False) -> LoadedCase:
    """The id follows from the content, so the same case has the same id on every machine."""
    end = checked_end(row, recording)
    excerpts = tuple(_excerpts(recording, row.onset, end))
    if not excerpts:
        raise _unusable(row, recording, end)
    content = [row.patient, int(row.label), row.report, float(row.onset), end]
    digest = hashlib.sha256(json.dumps(content).encode())
    # Unfiltered samples, since the filter's last digits differ between machines.
    segment = next(s for s in recording.segments if recording.end_of(s) > excerpts[0].onset)
    first = segment.start + round((excerpts[0].onset - segment.onset) * recording.sfreq)
    samples = recording.read(first, min(first + int(WINDOW_SECONDS * recording.sfreq), segment.stop))
    digest.update((np.round(np.nan_to_num(samples)) + 0).astype("<f4").tobytes())
    name = Path(recording.name.encode(errors="replace").decode())
    case = Case(
        id=f"{name.stem}-{digest.hexdigest()[:10]}",
        patient=row.patient,
        label=row.label,
        report=row.report,
        recording=name.name,
        onset=row.onset,
        duration=end - row.onset,
        simulated=simulated,
        extra=row.extra,
    )
    return LoadedCase(case, excerpts)


def _excerpts(recording: Recording, onset: float, end: float) -> Iterator[Excerpt]:
    if end - onset < WINDOW_SECONDS:
        context = WINDOW_SECONDS - (end - onset)
        spans = [(max(0.0, onset - context), end + context)]
    elif (count := max(1, round((end - onset) / EXCERPT_SECONDS))) <= MAX_EXCERPTS:
        edges = np.linspace(onset, end, count + 1)
        spans = list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
    else:
        starts = np.linspace(onset, end - EXCERPT_SECONDS, MAX_EXCERPTS).tolist()
        spans = [(start, start + EXCERPT_SECONDS) for start in starts]
    for span in spans:
        found = [
            _excerpt(item, onset, end)
            for item in blocks(recording, Windowing(RATE, WINDOW, 1), span)
            if isinstance(item, Block)
        ]
        # Signal from beside a gap or a fault must not take the label of what it does not show.
        needed = min(end - onset, WINDOW_SECONDS) / 2 - 1 / RATE
        showing = [e for e in found if e.labelled[1] - e.labelled[0] >= needed]
        if showing:
            yield max(showing, key=lambda e: (round(e.labelled[1] - e.labelled[0], 3), e.signal.shape[1]))


def _excerpt(block: Block, onset: float, end: float) -> Excerpt:
    labelled = max(0.0, onset - block.onset), min(block.signal.shape[1] / RATE, end - block.onset)
    return Excerpt(block.signal, block.groups, block.onset, labelled)


def window_range(excerpt: Excerpt, length: int = WINDOW) -> tuple[int, int]:
    """First and last start, in samples, of a window that the label holds for."""
    begin, end = (round(time * RATE) for time in excerpt.labelled)
    if end - begin >= length:
        first, last = begin, end - length
    else:
        slack = max(0, (length - (end - begin)) // 2 - round(_EDGE_SECONDS * RATE))
        centred = (begin + end - length) // 2
        first, last = centred - slack, centred + slack
    latest = excerpt.signal.shape[1] - length
    return min(max(first, 0), latest), min(max(last, 0), latest)


def index_starts(excerpt: Excerpt) -> list[int]:
    """Where the windows start that stand for this excerpt in the index."""
    first, last = window_range(excerpt)
    count = round((last - first) / _INDEX_HOP) + 1
    if count == 1 or excerpt.labelled[1] - excerpt.labelled[0] < WINDOW_SECONDS:
        return [(first + last) // 2]
    return np.linspace(first, last, count).round().astype(int).tolist()


def window_of(excerpt: Excerpt, start: int) -> Excerpt:
    shift = start / RATE
    begin, end = (min(max(time - shift, 0.0), WINDOW_SECONDS) for time in excerpt.labelled)
    signal = excerpt.signal[:, start : start + WINDOW]
    return replace(excerpt, signal=signal, onset=excerpt.onset + shift, labelled=(begin, end))
