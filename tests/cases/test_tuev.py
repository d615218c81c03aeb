from itertools import pairwise

import numpy as np
import pytest

from ied_rag.cases import tuev
from ied_rag.cases.report_facts import facts_of
from ied_rag.cases.sources import read_cases
from ied_rag.cases.tuev import ARTF, BCKG, EYEM, GPED, PLED, SPSW, STARTS_PER_SECOND
from ied_rag.errors import IedRagError
from tests.tuev_corpus import (
    EVERYWHERE,
    LEFT_TEMPORAL,
    RIGHT_TEMPORAL,
    seconds_of,
    write_miniature,
    write_rec,
)


@pytest.fixture
def annotated(tmp_path):
    def make(rows, duration=1000.0):
        channel, start, stop, code = np.array(rows).reshape(-1, 4).T
        return tuev.AnnotatedFile(
            tmp_path / "a.edf", "a", duration, channel.astype(int), start, stop, code.astype(int)
        )

    return make


def spans(file):
    return [(row.label, row.onset, round(row.onset + row.duration, 2)) for row in file.cases()]


def test_the_rows_of_one_event_make_one_case_around_it(annotated):
    assert spans(annotated(seconds_of(SPSW, (0, 1, 2, 8), 90.4))) == [(1, 87.9, 93.9)]


def test_unlabelled_time_and_artifacts_make_no_case(annotated):
    for rows in ([], seconds_of(ARTF, EVERYWHERE, 10, 20) + seconds_of(EYEM, (0, 4), 50)):
        assert spans(annotated(rows)) == []
        assert not annotated(rows).labelled_starts(0).any()


def test_a_window_holds_a_whole_annotated_second(annotated):
    starts = np.flatnonzero(annotated(seconds_of(BCKG, (13,), 90.4)).labelled_starts(0)) / STARTS_PER_SECOND
    assert (starts[0], starts[-1], len(starts)) == (86.4, 90.4, 81)


@pytest.mark.parametrize("code", [SPSW, GPED, PLED, EYEM, ARTF])
def test_background_keeps_clear_of_every_other_kind(annotated, code):
    file = annotated(seconds_of(BCKG, (5,), 20, 10) + seconds_of(code, (1,), 25))
    starts = np.flatnonzero(file.labelled_starts(0)) / STARTS_PER_SECOND
    assert set(starts[(starts >= 20) & (starts <= 26)]) == {20, 26}
    assert [span for span in spans(file) if span[0] == 0] == [(0, 17.5, 25), (0, 26, 32.5)]


def test_events_at_the_ends_stay_inside_the_file(annotated):
    file = annotated(
        seconds_of(SPSW, (1,), 0) + seconds_of(SPSW, (1,), 59) + seconds_of(SPSW, (1,), 70), 60.0
    )
    assert spans(file) == [(1, 0, 5), (1, 55, 60)]


def test_dense_events_neither_overlap_nor_flood(annotated):
    onsets = np.cumsum(np.random.default_rng(0).uniform(0.3, 6, 300)).round(1)
    found = spans(annotated([row for onset in onsets for row in seconds_of(GPED, EVERYWHERE, onset)]))
    assert len(found) == tuev.MAX_CASES_PER_LABEL
    assert all(earlier[2] <= later[1] for earlier, later in pairwise(found))
    assert all(5 <= round(end - onset, 2) <= 15 for _, onset, end in found)


@pytest.mark.parametrize(
    ("code", "channels", "report", "side"),
    [
        (SPSW, LEFT_TEMPORAL, "Spike and slow wave discharges over the left temporal region.", "left"),
        (PLED, RIGHT_TEMPORAL, "Lateralized periodic discharges over the right temporal region.", "right"),
        (SPSW, (9, 10), "Spike and slow wave discharges over the left central region.", "left"),
        (SPSW, (12, 13), "Spike and slow wave discharges over the right temporal region.", "right"),
        (SPSW, (18, 19), "Spike and slow wave discharges over the right frontal region.", "right"),
        (PLED, (14, 15, 16, 17), "Lateralized periodic discharges over the left hemisphere.", "left"),
        (SPSW, (1, 2, 5, 6), "Spike and slow wave discharges over both hemispheres.", "bilateral"),
    ],
)
def test_the_report_takes_its_place_from_the_tcp_channels(annotated, code, channels, report, side):
    (row,) = annotated(seconds_of(code, channels, 30)).cases()
    assert row.report == report
    assert facts_of(report).side == side


def test_a_source_gives_the_train_split_only(tmp_path):
    write_miniature(tmp_path)
    for source in (tmp_path, tmp_path / "edf"):
        rows = read_cases(source).rows
        assert {row.patient for row in rows} == {f"aaaaaaa{letter}" for letter in "bcdefg"}
        assert [row.label for row in rows] == [1, 0] * 6


def test_every_bad_file_is_named(tmp_path):
    write_rec(tmp_path / "edf/train/a/a_1.rec", [(1, 2, 3, 1), (22, 2, 3, 1)])
    write_rec(tmp_path / "edf/train/b/b_1.rec", [(1, 2, 3, 1)])
    with pytest.raises(IedRagError, match=r"a_1\.rec line 2: .*\n.*b_1\.edf"):
        read_cases(tmp_path)
