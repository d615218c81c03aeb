"""What a technician's note says of a procedure. Only known wording counts: a mention is no procedure."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ied_rag.recording.model import Annotation

PHOTIC = re.compile(r"\b(photic|photo|photostim\w*|ips|ps|flash|strobe)(?![a-z])")
BREATHING = re.compile(r"\b(hv|hvt|hpn|hyperventilat\w*|hyperpno?ea|overbreath\w*)(?![a-z])")

_START = {"start", "starts", "started", "begin", "begins", "beginning", "began", "on", "onset"}
_END = {"end", "ends", "ended", "stop", "stops", "stopped", "off", "finish", "finished", "done", "completed"}
_AFTER = {"post", "after", "p"}
_FILLERS = {"of", "at", "stim", "stimulation", "stimulus", "train", "eyes", "open", "closed", "eo", "ec"}
_NOT_DONE = re.compile(
    r"\b(no|not|n/a|can'?t|cannot|omitted|refused|declined|contraindicated|deferred|unable|skipped|withheld)\b"
)
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:hz|f/s|fps)")
_TIME = re.compile(r"(?:(\d+):(\d\d)(?::(\d\d))?|(\d+(?:\.\d+)?) ?(m(?:in\w*)?|s(?:ec\w*)?)?)(?![a-z])")
# A comment follows these: "HV start, no mask".
_COMMENT = re.compile(r"[;(]|,(?!\d)| - ")
#: How long after a note that names the procedure a bare "10 Hz" still belongs to it.
_FOLLOWING_SECONDS = 60.0


@dataclass(frozen=True)
class Note:
    onset: float
    duration: float
    #: "during" names the procedure, at most with a time or a rate. "unclear" has other words.
    kind: Literal["start", "during", "end", "not done", "unclear"]
    hertz: float | None = None
    #: Seconds since the end, as in "post HV 30 s".
    since_end: float = 0.0


def notes_on(procedure: re.Pattern[str], annotations: Sequence[Annotation]) -> list[Note]:
    notes: list[Note] = []
    for annotation in sorted(annotations, key=lambda annotation: annotation.onset):
        text = annotation.text[:200].lower().replace("_", " ").strip()
        running = notes and notes[-1].kind in ("start", "during") and procedure is PHOTIC
        follows = (
            running and annotation.onset - notes[-1].onset <= _FOLLOWING_SECONDS and _RATE.fullmatch(text)
        )
        if procedure.search(text) or follows:
            notes.append(_read(annotation, text, procedure))
    return notes


def _read(annotation: Annotation, text: str, procedure: re.Pattern[str]) -> Note:
    head, *comment = _COMMENT.split(text, maxsplit=1)
    rate, rest = _RATE.search(head), _RATE.sub(" ", procedure.sub(" ", head))
    words = set(re.findall(r"[^\W\d]+", _TIME.sub(" ", rest))) - _FILLERS
    named = bool(rate or procedure.search(head))
    at = annotation.onset, annotation.duration
    hertz = float(rate[1].replace(",", ".")) if rate else None
    if named and words and words <= _START:
        return Note(*at, "start", hertz)
    if named and words and words <= _END | _AFTER:
        return Note(*at, "end", since_end=_seconds(rest) if words & _AFTER else 0.0)
    if _NOT_DONE.search(text):
        return Note(*at, "not done")
    if named and not words and (not comment or rate or annotation.duration):
        return Note(*at, "during", hertz)
    return Note(*at, "unclear")


def _seconds(text: str) -> float:
    if not (found := _TIME.search(text)):
        return 0.0
    if found[1]:
        parts = [int(part) for part in found.group(1, 2, 3) if part]
        return float(sum(part * 60**place for place, part in enumerate(reversed(parts))))
    # Without a unit, nobody counts more than five minutes, or under ten seconds.
    minutes = found[5].startswith("m") if found[5] else float(found[4]) <= 5
    return float(found[4]) * (60 if minutes else 1)
