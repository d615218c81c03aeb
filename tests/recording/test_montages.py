import numpy as np

from ied_rag.recording.electrodes import POSITIONS, ROW
from ied_rag.recording.model import all_present
from ied_rag.recording.montages import LONGITUDINAL, average_reference, bipolar, interpolated

SIGNAL = np.random.default_rng(0).normal(size=(19, 4)).astype(np.float32)


def groups_with(**changes):
    groups = all_present()
    groups[[ROW[name] for name in changes]] = list(changes.values())
    return groups


def test_each_derivation_is_front_minus_back():
    traces, exists = bipolar(SIGNAL, all_present())
    assert exists.all()
    np.testing.assert_allclose(
        traces, [SIGNAL[ROW[front]] - SIGNAL[ROW[back]] for front, back in LONGITUDINAL]
    )


def test_derivations_need_both_electrodes_in_one_group():
    traces, exists = bipolar(SIGNAL, groups_with(T3=-1, Pz=1))
    assert [LONGITUDINAL[row] for row in np.flatnonzero(~exists)] == [
        ("F7", "T3"),
        ("T3", "T5"),
        ("Cz", "Pz"),
    ]
    assert not traces[~exists].any()


def test_a_bridge_shares_the_gap_between_its_derivations():
    traces, exists = bipolar(SIGNAL, groups_with(T3=-1), bridge=True)
    assert exists.all()
    np.testing.assert_allclose(traces[1:3], [(SIGNAL[ROW["F7"]] - SIGNAL[ROW["T5"]]) / 2] * 2)


def test_the_average_reference_removes_each_groups_own_reference():
    groups = groups_with(Fz=1, Cz=1, Pz=1, O1=-1)
    result = average_reference(SIGNAL + 100 * groups[:, None], groups)
    np.testing.assert_allclose(result, average_reference(SIGNAL, groups), atol=1e-4)
    np.testing.assert_allclose(
        result[groups == 1], SIGNAL[groups == 1] - SIGNAL[groups == 1].mean(axis=0), atol=1e-4
    )
    assert not result[ROW["O1"]].any()


def test_interpolation_restores_a_smooth_field():
    field, groups = (50 * POSITIONS).astype(np.float32), groups_with(C3=-1, O2=-1)
    np.testing.assert_allclose(
        interpolated(field * (groups >= 0)[:, None], groups), field - field.mean(axis=0), atol=2
    )
