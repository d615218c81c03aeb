import pytest

from ied_rag.cases.report_variants import mirrored, names_a_rate, without_place, without_rate


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ("Spikes over the left temporal region.", "Spikes over the right temporal region."),
        (
            "Left more than RIGHT, with a maximum at T3 and Fp2.",
            "Right more than LEFT, with a maximum at T4 and Fp1.",
        ),
        ("Left-sided discharges at F7-T9, and at Cz.", "Right-sided discharges at F8-T10, and at Cz."),
        ("Bright, upright discharges at 3 Hz.", "Bright, upright discharges at 3 Hz."),
        ("左侧颞区棘波，3 Hz左右", "右侧颞区棘波，3 Hz左右"),
    ],
)
def test_mirroring_swaps_every_side(report, expected):
    assert mirrored(report) == expected
    assert mirrored(expected) == report


@pytest.mark.parametrize(
    "report",
    [
        "Discharges L>R.",
        "Lt temporal discharges.",
        "Spikes and Sharp waves links temporal.",
        "Iglice po stronie lewej.",
    ],
)
def test_a_side_that_cannot_be_turned_round_leaves_the_case_unmirrored(report):
    assert mirrored(report) is None


def test_rate_and_place_are_taken_out_whole():
    report = "Lateralized periodic discharges over the left hemisphere at 0.75 Hz."
    assert without_place(without_rate(report)) == "Lateralized periodic discharges."
    assert not names_a_rate(without_rate(report))
    assert names_a_rate(without_rate("3 Hz spike-and-wave."))
