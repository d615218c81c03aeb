import math

import pytest
import torch

from ied_rag.encoders.contrastive import compatible_pairs, info_nce
from ied_rag.encoders.sampling import Sample


def batch(*cases):
    return [Sample(None, None, label, report, report) for label, report in cases]


def test_loss_equals_equation_1_worked_by_hand():
    eeg, text = torch.eye(2), torch.tensor([[1.0, 0.0], [0.6, 0.8]])
    # With 1/τ = 2 the logits are [[2, 1.2], [0, 1.6]].
    expected = sum(math.log(1 + math.exp(-gap)) for gap in (0.8, 1.6, 2.0, 0.4)) / 4
    loss = info_nce(eeg, text, torch.tensor(math.log(2)), torch.eye(2, dtype=torch.bool))
    assert loss.item() == pytest.approx(expected, abs=1e-6)


def test_cases_with_one_report_are_not_each_others_negatives():
    vectors = torch.tensor([[1.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    scale = torch.tensor(4.0)
    same = compatible_pairs(batch((1, "a"), (1, "a"), (0, "b")), partial=False)
    different = compatible_pairs(batch((1, "a"), (1, "c"), (0, "b")), partial=False)
    assert info_nce(vectors, vectors, scale, same) < 1e-6
    assert info_nce(vectors, vectors, scale, different) > 0.4


def test_a_report_that_says_less_is_no_negative_but_the_other_side_and_a_denial_are():
    pairs = compatible_pairs(
        batch((1, "Spikes on the left."), (1, "Spikes."), (1, "Spikes on the right."), (0, "No spikes.")),
        partial=True,
    )
    assert pairs[0].tolist() == [True, True, False, False]
    assert pairs[1].tolist() == [True, True, True, False]
