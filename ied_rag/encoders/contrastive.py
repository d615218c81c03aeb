"""Symmetric InfoNCE (equation 1 of Zhu et al.) without false negatives."""

import re
from collections.abc import Sequence
from functools import lru_cache

import torch
from torch import Tensor
from torch.nn import functional

from ied_rag.encoders.sampling import Sample


def info_nce(eeg: Tensor, text: Tensor, log_scale: Tensor, compatible: Tensor) -> Tensor:
    """Row i of `eeg` belongs to row i of `text`; other pairs are negatives unless `compatible`."""
    own = torch.arange(len(eeg), device=eeg.device)
    logits = eeg @ text.T * log_scale.exp().clamp(max=100)
    logits = logits.masked_fill(compatible & (own[:, None] != own), -torch.inf)
    return (functional.cross_entropy(logits, own) + functional.cross_entropy(logits.T, own)) / 2


def compatible_pairs(batch: Sequence[Sample], *, partial: bool) -> Tensor:
    """True where sample j's text is no negative for sample i's signal, because it is the same report.

    With `partial`, also where one of the two only says less than the other, such as no side.
    """

    def compatible(signal: Sample, other: Sample) -> bool:
        if signal.report == other.text:
            return True
        if not partial or signal.label != other.label:
            return False
        ours, theirs = _words(signal.report), _words(other.text)
        return ours <= theirs or theirs <= ours

    return torch.tensor([[compatible(signal, other) for other in batch] for signal in batch])


@lru_cache(maxsize=4096)
def _words(report: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", report.lower()))
