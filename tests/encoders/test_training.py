import json
import shutil

import numpy as np
import pytest
import torch

from ied_rag.encoders import training
from ied_rag.encoders.presets import PRESETS, TrainingOptions
from ied_rag.encoders.sampling import Sample
from ied_rag.encoders.text_tower import TextTower, _bundled_folder
from ied_rag.errors import IedRagError
from ied_rag.recording.model import all_present


def noise_or_spikes(rng):
    label = int(rng.integers(2))
    signal = rng.normal(0, 10, (19, 625)).astype(np.float32)
    signal[7, ::100] -= 200 * label
    report = ("No discharges.", "Spikes.")[label]
    return Sample(signal, all_present(), label, report, report)


def trained(seed):
    model = training.new_model(TrainingOptions(seed=seed))
    training.train(model, noise_or_spikes, steps=2, seed=seed)
    return model


def test_training_is_seeded_and_learns_the_temperature():
    first, again, other = trained(1), trained(1), trained(2)
    assert torch.equal(first.eeg.head[0].weight, again.eeg.head[0].weight)
    assert not torch.equal(first.eeg.head[0].weight, other.eeg.head[0].weight)
    assert first.log_scale.item() != pytest.approx(np.log(1 / 0.07), abs=1e-4)


def test_the_paper_text_tower_is_trainable_and_says_where_it_cuts():
    model = training.new_model(TrainingOptions(preset="paper", text_model="minilm"))
    model.text(["Spikes.", "No spikes."])[:, 0].prod().backward()
    assert model.text.backbone.embeddings.word_embeddings.weight.grad.abs().sum() > 0

    warnings, long = [], "left " * 100
    training.warn_of_cut_reports(
        model, [("a.edf", "Short."), ("b.edf", long), ("c.edf", long)], warnings.append
    )
    # 77 tokens less [CLS] and [SEP] are 75 words of five characters, the last without its space.
    assert len(warnings) == 1
    assert warnings[0].startswith("b.edf") and "after character 374 of 500" in warnings[0]


def test_a_folder_without_a_model_is_named(tmp_path):
    with pytest.raises(IedRagError, match=r"does not load .*--text-model"):
        TextTower(str(tmp_path), PRESETS["default"])


def test_a_model_folder_cannot_bring_its_own_code(tmp_path):
    folder = shutil.copytree(
        _bundled_folder(), tmp_path / "model", ignore=shutil.ignore_patterns("*.safetensors")
    )
    (folder / "modules.json").write_text(
        json.dumps([{"idx": 0, "name": "0", "path": "", "type": "own.Module"}])
    )
    with pytest.raises(IedRagError, match="code from outside"):
        TextTower(str(folder), PRESETS["default"])
