"""The exported encoders against PyTorch, window by window."""

import numpy as np
import pytest
import torch

from ied_rag.encoders.presets import PRESETS, TrainingOptions
from ied_rag.encoders.runtime import Encoder, Scanned, tower_input
from ied_rag.encoders.training import new_model
from ied_rag.recording.electrodes import ROW
from ied_rag.recording.model import all_present, from_array
from ied_rag.recording.windows import read_block


@pytest.fixture(scope="module", params=PRESETS)
def exported(request, tmp_path_factory):
    model = new_model(TrainingOptions(preset=request.param, use_text=False))
    spec = model.preset.spec
    # Fresh normalisation layers are the identity, which would hide a mistake in folding them.
    for layer in model.modules():
        if isinstance(layer, torch.nn.modules.batchnorm._BatchNorm):
            layer.momentum = 1.0
    channels = 18 if spec.montage == "bipolar" else 19
    with torch.no_grad():
        model.eeg(30 * torch.randn(6, channels, spec.length), torch.ones(6, channels))
    folder = tmp_path_factory.mktemp(request.param)
    model.save(folder)
    return model, Encoder(folder, spec)


def noise(samples):
    return np.random.default_rng(0).normal(0, 30, (19, samples)).astype(np.float32)


def test_dense_scan_in_chunks_equals_pytorch_window_by_window(exported):
    model, encoder = exported
    spec = encoder.spec
    groups = all_present()
    groups[ROW["O1"]] = -1
    recording = from_array(noise(14 * 256), 256, groups=groups)
    pieces = [item for item in encoder.scan(recording, chunk_seconds=3) if isinstance(item, Scanned)]
    dense, onsets = (np.concatenate([getattr(p, name) for p in pieces]) for name in ("embeddings", "onsets"))
    assert len(pieces) > 2
    assert np.allclose(onsets, np.arange(spec.windowing.count(14 * spec.rate)) * spec.stride / spec.rate)

    whole = read_block(recording, 0, 14, spec.rate).signal
    chosen = np.linspace(0, len(dense) - 1, 9).astype(int)
    inputs = [
        tower_input(whole[:, i * spec.stride :][:, : spec.length], groups, spec.montage) for i in chosen
    ]
    with torch.no_grad():
        single = model.eeg(*(torch.from_numpy(np.stack(part)) for part in zip(*inputs, strict=True)))[
            :, 0
        ].numpy()
    # Far closer than to the very next window.
    assert np.abs(dense[chosen] - single).max() < 0.05 * np.abs(dense[1] - dense[0]).max()
    assert np.allclose(np.linalg.norm(dense, axis=1), 1, atol=1e-5)


def test_a_missing_electrode_has_no_say(exported):
    _, encoder = exported
    signal, groups = noise(encoder.spec.length), all_present()
    groups[ROW["T3"]] = -1
    changed = signal.copy()
    changed[ROW["T3"]] *= 50
    assert np.allclose(encoder.embed(signal, groups), encoder.embed(changed, groups), atol=1e-5)
    assert not np.allclose(
        encoder.embed(signal, all_present()), encoder.embed(changed, all_present()), atol=1e-2
    )


def test_the_paper_tower_is_braindecodes_deep4net():
    from braindecode.models import Deep4Net

    tower = new_model(TrainingOptions(preset="paper", use_text=False)).eeg.eval()
    torch.nn.init.normal_(tower.trunk.conv_time_spat.conv_time.bias)
    windows = torch.randn(2, 19, 2500)
    assert isinstance(tower.trunk, Deep4Net)
    assert torch.allclose(tower.features(windows), tower.trunk(windows), atol=1e-4)
    assert tower(windows, None).shape == (2, 1, 512)
