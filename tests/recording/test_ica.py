import numpy as np

from ied_rag.recording.electrodes import POSITIONS, ROW
from ied_rag.recording.ica import without_artifacts
from ied_rag.recording.model import from_array
from ied_rag.recording.montages import bipolar
from ied_rag.recording.windows import read_block


def field(electrode):
    return np.exp(-np.sum((POSITIONS - POSITIONS[ROW[electrode]]) ** 2, axis=1) / 0.4)[:, None]


def test_blinks_and_muscle_go_and_spikes_stay():
    rng, time = np.random.default_rng(0), np.arange(60 * 125) / 125
    brain = np.cumsum(rng.laplace(0, 1, (19, len(time))), axis=1)
    brain += -150 * field("T4") * np.exp(-((((time + 1.3) % 4 - 2) / 0.025) ** 2))
    blinks = 200 * (field("Fp1") + field("Fp2")) * np.exp(-(((time % 3 - 1.5) / 0.12) ** 2))
    muscle = (
        field("T5") * 60 * np.sin(2 * np.pi * 35 * time) * rng.uniform(0.5, 1.5, len(time)) * (time % 7 < 1)
    )

    def traces(recording):
        return bipolar(read_block(recording, 0, 60).signal, recording.groups)[0]

    clean, dirty = from_array(brain, 125), from_array(brain + blinks + muscle, 125)
    cleaned = traces(without_artifacts(dirty))
    assert (cleaned - traces(clean)).std() < 0.35 * (traces(dirty) - traces(clean)).std()
    assert np.abs(cleaned[5]).max() > 0.85 * np.abs(traces(clean)[5]).max()
