"""Writes recordings and annotations in the layout of TUEV as distributed."""

import edfio
import numpy as np
from scipy.signal import lfilter

from ied_rag.cases.tuev import ARTF, BCKG, EYEM, GPED, PLED, SPSW, TCP

RATE = 250
# fmt: off
LABELS = (
    "FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T3", "T4", "T5", "T6", "A1", "A2",
    "FZ", "CZ", "PZ", "ROC", "LOC", "EKG1", "T1", "T2",
)
# fmt: on
LEFT_TEMPORAL, RIGHT_TEMPORAL, EVERYWHERE = (1, 2), (5, 6), tuple(range(len(TCP)))


def seconds_of(code, channels, onset, count=1):
    """An event as the corpus has it: a row for each channel and each second."""
    return [(channel, onset + n, onset + n + 1, code) for channel in channels for n in range(count)]


def write_rec(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "".join(f"{channel},{start:.1f},{stop:.1f},{code}\n" for channel, start, stop, code in rows)
    )


def write_edf(path, duration, rows, seed):
    """Noise and mains, with a spike and wave under each row of a discharge."""
    rng, time = np.random.default_rng(seed), np.arange(duration * RATE) / RATE
    signal = lfilter([4.0], [1, -0.95], rng.normal(size=(len(LABELS), len(time)))) + 3 * np.sin(
        120 * np.pi * time
    )
    second = time[:RATE]
    wave = -150 * np.exp(-(((second - 0.4) / 0.02) ** 2)) - 60 * np.exp(-(((second - 0.6) / 0.08) ** 2))
    for channel, start, _, code in rows:
        if code <= PLED:
            signal[LABELS.index(TCP[channel][1].upper()), round(start * RATE) :][:RATE] += wave
    signals = [
        edfio.EdfSignal(
            values, RATE, label=f"EEG {label}-REF", physical_dimension="uV", physical_range=(-5000, 5000)
        )
        for label, values in zip(LABELS, signal, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals).write(path)


def write_miniature(folder):
    """Six patients to train on and three visits to score, a minute each."""
    discharges = [(SPSW, LEFT_TEMPORAL, 10.4, 1), (PLED, RIGHT_TEMPORAL, 8.0, 4), (GPED, EVERYWHERE, 9.1, 3)]
    stems = [f"train/aaaaaaa{letter}/aaaaaaa{letter}_00000001" for letter in "bcdefg"]
    # The prefix of an eval file is no label.
    stems += ["eval/000/bckg_000_a_", "eval/001/gped_001_a_1", "eval/002/spsw_002_a_"]
    for number, stem in enumerate(stems):
        rows = seconds_of(*discharges[number % 3]) + seconds_of(BCKG, EVERYWHERE, 30.2, 2)
        rows += seconds_of(EYEM, (0, 4), 45.0) + seconds_of(ARTF, (3,), 52.0)
        write_rec(folder / "edf" / f"{stem}.rec", rows)
        write_edf(folder / "edf" / f"{stem}.edf", 60, rows, number)
    return folder
