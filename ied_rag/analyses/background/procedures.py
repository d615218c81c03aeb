"""When photic stimulation and hyperventilation took place, from annotations or a photic channel."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ied_rag.analyses.background.thresholds import Thresholds
from ied_rag.recording.model import Annotation, Recording
from ied_rag.recording.windows import CHUNK_SECONDS

_PHOTIC = re.compile(r"\b(photic|photo|photostim\w*|ips|ps|flash|strobe)(?![a-z])")
_BREATHING = re.compile(r"\b(hv|hvt|hpn|hyperventilat\w*|hyperpno?ea|overbreath\w*)(?![a-z])")
_END = re.compile(r"\b(end\w*|stop\w*|off|post|after|finish\w*|done)\b")
_NOT_DONE = re.compile(
    r"\b(no|not|omitted|refused|declined|contraindicated|deferred|unable|skipped|pre|before)\b"
)
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:hz|f/s|fps)")
_FLASH_HZ = (0.5, 60.0)
_TRAIN_SECONDS, _LONGEST_TRAIN, _LEAST_FLASHES = 10.0, 60.0, 5
_LONGEST_BREATHING = 360.0


@dataclass(frozen=True)
class Span:
    onset: float
    end: float
    #: Flashes a second, where known.
    hertz: float | None = None
    end_assumed: bool = False


def photic_trains(recording: Recording) -> list[Span]:
    return list(_pulse_trains(recording)) or _noted_trains(recording)


def hyperventilations(recording: Recording, limits: Thresholds) -> list[Span]:
    notes = [(note, text) for note, text in _notes(recording.annotations) if _BREATHING.search(text)]
    spans: list[Span] = []
    for note, text in notes:
        # Timers such as "HV 1 min" fall inside the run that they count.
        if _END.search(text) or (spans and note.onset <= spans[-1].end + 1):
            continue
        ends = [
            n.onset - _elapsed(t)
            for n, t in notes
            if _END.search(t) and 0 < n.onset - note.onset <= _LONGEST_BREATHING
        ]
        if note.duration >= 30 or ends:
            spans.append(
                Span(
                    note.onset,
                    note.onset + note.duration if note.duration >= 30 else max(ends[0], note.onset),
                )
            )
        else:
            timers = [n.onset for n, _ in notes if n.onset - note.onset <= _LONGEST_BREATHING]
            end = max(note.onset + limits.hyperventilation.assumed_seconds, *timers)
            spans.append(Span(note.onset, min(end, recording.duration), end_assumed=True))
    return [span for span in spans if span.end > span.onset]


def _elapsed(text: str) -> float:
    """The time that a note such as "post HV 30 s" counts from the end."""
    found = re.search(r"(?:post|after)\D*(\d+) ?(s|min)", text)
    return int(found[1]) * (1 if found[2] == "s" else 60) if found else 0.0


def _notes(annotations: Sequence[Annotation]) -> list[tuple[Annotation, str]]:
    texts = (
        (note, note.text[:200].lower().replace("_", " "))
        for note in sorted(annotations, key=lambda n: n.onset)
    )
    return [(note, text) for note, text in texts if not _NOT_DONE.search(text)]


def _noted_trains(recording: Recording) -> list[Span]:
    notes: list[tuple[Annotation, str]] = []
    for note, text in _notes(recording.annotations):
        # A bare "10 Hz" counts only after a note that names the procedure.
        follows = (
            notes and note.onset - notes[-1][0].onset <= _LONGEST_TRAIN and _RATE.fullmatch(text.strip())
        )
        if _PHOTIC.search(text) or follows:
            notes.append((note, text))
    trains = []
    for place, (note, text) in enumerate(notes):
        if _END.search(text):
            continue
        rate = _RATE.search(text)
        hertz = float(rate[1].replace(",", ".")) if rate else None
        end = note.onset + (note.duration if note.duration >= 1 else _TRAIN_SECONDS)
        if note.duration < 1 and place + 1 < len(notes):
            following, words = notes[place + 1]
            closes = _END.search(words) and following.onset - note.onset <= (_LONGEST_TRAIN if hertz else 600)
            end = following.onset if closes else min(end, following.onset)
        known = hertz is not None and _FLASH_HZ[0] <= hertz <= _FLASH_HZ[1]
        trains.append(Span(note.onset, min(end, recording.duration), hertz if known else None))
    return [train for train in trains if train.end > train.onset]


def _pulse_trains(recording: Recording) -> Iterator[Span]:
    """Runs of evenly spaced pulses. Noise on an unused input is uneven, and mains never ends."""
    flashes, first = _flashes(recording), 0
    gaps, slack = np.diff(flashes).tolist(), 1.5 / recording.sfreq
    for last in range(1, len(gaps) + 1):
        if last < len(gaps) and abs(gaps[last] - gaps[first]) <= 0.05 * gaps[first] + slack:
            continue
        seconds = float(flashes[last] - flashes[first])
        hertz = (last - first) / seconds
        if (
            last - first + 1 >= _LEAST_FLASHES
            and 2 <= seconds <= _LONGEST_TRAIN
            and _FLASH_HZ[0] <= hertz <= _FLASH_HZ[1] + 1
        ):
            yield Span(float(flashes[first]), float(flashes[last]) + 1 / hertz, hertz)
        first = last


def _flashes(recording: Recording) -> np.ndarray:
    read, times = recording.auxiliary.get("photic"), [np.empty(0)]
    step = round(CHUNK_SECONDS * recording.sfreq)
    for segment in recording.segments if read else ():
        for start in range(segment.start, segment.stop - 1, step):
            assert read
            signal = np.nan_to_num(read(start, min(start + step + 1, segment.stop)), posinf=0, neginf=0)
            size = np.abs(signal - np.median(signal))
            if size.max() > 10 * np.median(size):
                rises = np.flatnonzero(np.diff((size > size.max() / 2).astype(np.int8)) > 0) + 1
                times.append(segment.onset + (start - segment.start + rises) / recording.sfreq)
    return np.concatenate(times)
