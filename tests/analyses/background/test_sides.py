import numpy as np
import pytest

from ied_rag.analyses.background.analysis import analyse_background
from ied_rag.analyses.background.spectra import among
from ied_rag.drafts.background_wording import remarks
from ied_rag.recording.electrodes import MIRROR, ROW
from ied_rag.recording.filters import RATE
from ied_rag.recording.model import from_array
from ied_rag.recording.reader import open_recording
from ied_rag.recording.windows import read_block
from tests.background_scenes import RIGHT, add, analysed, awake, texts, weights

FRONT_LEFT = weights(Fp1=1, F3=1, F7=0.8)
FRONTAL_THETA = add(awake(), FRONT_LEFT + FRONT_LEFT[MIRROR], 6, 40)


def lacking(signal, gone, how):
    if how == "flat":
        return analysed(signal * ~gone[:, None])
    return analysed(signal, groups=-gone.astype(np.int8))


@pytest.mark.parametrize("how", ["missing", "flat"])
@pytest.mark.parametrize("gone", [RIGHT, RIGHT & ~among("O2 P4")])
def test_a_hemisphere_mostly_missing_has_no_grade(gone, how):
    for rows, side in ((slice(None), "right"), (MIRROR, "left")):
        result = lacking(FRONTAL_THETA, gone[rows], how)
        assert (result.grade, result.findings) == ("indeterminate", ())
        assert f"{side} hemisphere are missing or unusable" in result.reason


@pytest.mark.parametrize("how", ["missing", "flat"])
def test_waves_have_no_side_without_their_twins(how):
    result = lacking(FRONTAL_THETA, among("Fp2 F4 F8"), how)
    assert (result.grade, result.findings) == ("indeterminate", ()) and "Fp2" in result.reason
    assert [f.side for f in lacking(FRONTAL_THETA, among("F8"), how).findings] == [None]


def test_one_missing_twin_does_not_hide_a_focus():
    result = lacking(add(awake(), FRONT_LEFT, 6, 40), among("F8"), "missing")
    assert texts(result) == ["continuous rhythmic theta waves on the left frontal region"]


def test_a_missing_parietal_electrode_makes_no_asymmetry():
    signal = add(awake(size=(25, 25)), weights(P3=1, P4=1), 10, 50)
    assert lacking(signal, among("P4"), "missing").grade == "normal"


def test_waves_that_only_just_cross_the_threshold_on_one_side_are_a_remark():
    result = analysed(add(awake(), FRONT_LEFT + 0.75 * FRONT_LEFT[MIRROR], 6, 20, (0, 30)))
    assert result.measures.theta.electrodes and not result.findings
    assert any("theta activity at Fp1" in s and "nearly as much" in s for s in remarks(result))


def test_a_slight_asymmetry_does_not_change_sides_with_the_reference(data):
    signal = read_block(open_recording(data / "healthy" / "h00.edf"), 0, 60).signal
    for reference in (0, signal.mean(axis=0), signal[ROW["Cz"]]):
        result = analyse_background(from_array(signal - reference, RATE))
        assert not any(finding.side for finding in result.findings) and result.scored.doubts
