"""The dual encoder with one more loss, which only simulation can supply: when each discharge occurs."""

from collections.abc import Sequence

import torch
from starter_data import Scene
from torch import Tensor, nn
from torch.nn import functional

from ied_rag.cases.excerpts import WINDOW
from ied_rag.encoders.dual_encoder import DualEncoder
from ied_rag.encoders.presets import BUNDLED_TEXT_MODEL, PRESETS

# Samples from a window's start to the middle of its first frame, and between frames.
FIRST_FRAME, FRAME_SPACING = 35, 16
NEAR, FAR = 26, 90


class PointedEncoder(DualEncoder):
    """A label on 5 s of 18 derivations says little about a 70 ms spike; its time teaches much faster."""

    def __init__(self) -> None:
        super().__init__(PRESETS["default"], BUNDLED_TEXT_MODEL)
        self.pointer = nn.Conv2d(self.eeg.field_norm.num_features, 1, 1)
        self.eeg.rhythm.register_forward_pre_hook(lambda _, inputs: setattr(self, "field", inputs[0]))

    def loss(self, batch: Sequence[Scene]) -> Tensor:
        loss = super().loss(batch)
        logits = 2 * self.pointer(self.field)[:, 0].amax(1)
        centres = FIRST_FRAME + FRAME_SPACING * torch.arange(logits.shape[1], device=logits.device)
        hits, quiet = [], []
        for row, scene in zip(logits, batch, strict=True):
            distance = (centres - WINDOW * torch.tensor(scene.peaks, device=row.device)[:, None]).abs()
            seen = distance[(distance <= NEAR).any(1)]
            if len(seen):
                hits.append(functional.softplus(-row.masked_fill(seen > NEAR, -30).amax(1)).mean())
            quiet.append(row.masked_fill((distance <= FAR).any(0), -30))
        false_alarms = functional.softplus(torch.stack(quiet).logsumexp(1)).mean()
        return loss + 2 * (false_alarms + (torch.stack(hits).mean() if hits else 0))
