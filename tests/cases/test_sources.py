import re

import edfio
import pytest

from ied_rag.cases.sources import load_cases, read_cases
from ied_rag.errors import IedRagError
from ied_rag.recording.electrodes import ELECTRODES
from tests.tiny_encoder import make_signal

HEADER = "recording,patient,label,report,onset,duration\n"


def write_edf(path, seconds=20, annotations=(), flat=slice(0)):
    samples = make_signal(0, seconds).astype(float)
    samples[:, flat] = 0
    signals = [
        edfio.EdfSignal(row, 125, label=name, physical_dimension="uV", physical_range=(-500, 500))
        for name, row in zip(ELECTRODES, samples, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    marks = [edfio.EdfAnnotation(*mark) for mark in annotations]
    edfio.Edf(signals, patient=edfio.Patient(code="4821", name="Doe_Jane"), annotations=marks).write(path)


@pytest.fixture
def table(tmp_path):
    for name in "ab":
        write_edf(tmp_path / "eeg" / f"{name}.edf")

    def write(text):
        (tmp_path / "cases.csv").write_bytes(text.encode())
        return tmp_path / "cases.csv"

    return write


def summary(found):
    return [(row.patient, row.label, row.report, row.onset, row.duration) for row in found.rows]


def test_a_table_from_a_european_excel(table):
    found = read_cases(
        table(
            "\ufeffOur cases;;\r\n\r\n Recording ;PATIENT;Label;Report;Onset (s);Duration;Side\r\n"
            'EEG\\A.EDF;007;Yes;" 50 µV; ""sharp""\r\nleft ";00:00:02;7,5;left\r\n;;;\r\n'
            "D:\\Study\\eeg\\b.edf;008;no;Normal.;;;\r\n"
            "eeg/a.edf;007;Spike;Spikes.;10;n/a\r\n"
        ),
        labels={"spike": 1},
    )
    assert summary(found) == [
        ("007", 1, ' 50 µV; "sharp"\r\nleft ', 2, 7.5),
        ("008", 0, "Normal.", 0, None),
        ("007", 1, "Spikes.", 10, None),
    ]
    assert len(found.warnings) == 1 and "Windows path" in found.warnings[0]
    opened = []
    cases = [item.case for item in load_cases(found.rows, prepare=lambda r: opened.append(r) or r)]
    assert [(case.recording.lower(), case.duration) for case in cases] == [
        ("a.edf", 7.5),
        ("b.edf", 20),
        ("a.edf", 10),
    ]
    assert cases[0].extra == {"side": "left"} and len(opened) == 2


def test_all_bad_rows_are_listed_at_once(tmp_path, table):
    write_edf(tmp_path / "short.edf", 3)
    (tmp_path / "empty.edf").touch()
    bad = {
        "gone.edf,p,1,r,,": "no file gone.edf",
        "empty.edf,p,1,r,,": "is empty",
        "short.edf,p,1,r,,": "5 s",
        "eeg/a.edf,,1,r,,": "patient is empty",
        "eeg/a.edf,1.23E+11,1,r,,": "rounded",
        "eeg/a.edf,p,maybe,r,,": "label is 'maybe'",
        "eeg/a.edf,p,1, ,,": "report is empty",
        "eeg/a.edf,p,1,r,#N/A,": "formula",
        "eeg/a.edf,p,1,#REF!,,": "formula",
        f"eeg/a.edf,p,1,{'r' * 20_001},,": "limit is 20,000",
        "eeg/a.edf,p,1,r,15,10": "lasts 20 s",
        "eeg/a.edf,p,1,sharp, left,0,5": "7 cells",
        f"{'x' * 5000},p,1,r,,": "no file",
        "C:\\other\\eeg\\a.edf,p,1,r,,": "no file",
    }
    with pytest.raises(IedRagError) as error:
        read_cases(table(HEADER + 'C:\\eeg\\a.edf,p,1,"two\nlines",,\n\n' + "\n".join(bad)))
    for number, (line, cause) in enumerate(zip(str(error.value).splitlines(), bad.values(), strict=True), 4):
        assert re.search(f"cases.csv row {number}: .*{cause}", line) and line.count("cases.csv") == 1


def test_rows_without_usable_signal_are_listed_at_once(tmp_path, table):
    write_edf(tmp_path / "flat.edf", 40, flat=slice(30 * 125, None))
    rows = read_cases(table(HEADER + "flat.edf,p,1,r,30,5\nflat.edf,p,1,r,0,5\nflat.edf,p,1,r,35,5")).rows
    with pytest.raises(IedRagError, match=r"^.*row 2: .*usable.*\n.*row 4: .*$"):
        list(load_cases(rows))


def test_likely_slips_are_warned_of_without_the_identifier(table):
    text = "recording,patient,label,report,start,DOB\neeg/a.edf,007,1,Mr. Doe MRN 48213\neeg/a.edf,7,0,r\neeg/a.edf,9,1,r"
    warnings = "\n".join(read_cases(table(text)).warnings)
    for part in (
        "'start'",
        "'dob'",
        "a name and a record number",
        "leading zeros",
        "other label",
        "another patient",
    ):
        assert part in warnings
    assert "Doe" not in warnings and "MRN" not in warnings


def test_annotations_become_cases_by_their_whole_text(tmp_path):
    marks = [
        (3, None, "SPIKE"),
        (6, 1, "no spike"),
        (8, 6, "artifact"),
        (15, 1, "spike: Left: F7."),
        (1, 0, "Doe"),
    ]
    write_edf(tmp_path / "p1" / "visit" / "a.EDF", annotations=marks)
    write_edf(tmp_path / "b.edf", annotations=marks[:1])
    labels = {"Spike": 1, "artifact": 0, "blink": 0}
    found = read_cases(tmp_path, labels=labels)
    assert summary(found) == [
        ("b", 1, "Epileptiform discharges (spike).", 3, 0),
        ("p1", 1, "Epileptiform discharges (spike).", 3, 0),
        ("p1", 0, "No epileptiform discharges (artifact).", 8, 6),
        ("p1", 1, "Left: F7.", 15, 1),
    ]
    assert "'blink'" in found.warnings[0] and "2 annotations" in found.warnings[1]
    assert "Doe" not in str([found.warnings, [item.case for item in load_cases(found.rows)]])
    assert summary(read_cases(tmp_path / "b.edf", labels=labels)) == summary(found)[:1]
    for wrong, message in ((None, "--labels"), ({"x": 1}, "none of the 6"), ({"spike": 2}, "1 or 0")):
        with pytest.raises(IedRagError, match=message):
            read_cases(tmp_path, labels=wrong)


def test_bids_events_become_cases(tmp_path):
    events = {
        "sub-01/eeg/sub-01_task-rest": "onset\tduration\ttrial_type\n4\tn/a\tspike\n9\t1\tphotic\n",
        "sub-02/ses-1/eeg/sub-02_ses-1_task-rest": "onset\tduration\tlabel\treport\n0\t10\t0\tNormal, awake.\n",
    }
    for stem, text in events.items():
        write_edf(tmp_path / f"{stem}_eeg.edf")
        (tmp_path / f"{stem}_events.tsv").write_text(text)
    write_edf(tmp_path / "sub-03/eeg/sub-03_eeg.edf")
    found = read_cases(tmp_path, labels={"spike": 1})
    assert summary(found) == [
        ("sub-01", 1, "Epileptiform discharges (spike).", 4, 0),
        ("sub-02", 0, "Normal, awake.", 0, 10),
    ]
    assert "'photic' (1)" in found.warnings[0] and "no events.tsv" in found.warnings[1]

    (tmp_path / "sub-03/eeg/sub-03_events.tsv").write_text("onset\tduration\tlabel\n99\t1\t1\n")
    (tmp_path / "sub-01/eeg/sub-01_task-rest_eeg.edf").unlink()
    with pytest.raises(IedRagError, match=r"no recording sub-01.*\n.*sub-03_events.tsv row 2: .*outside"):
        read_cases(tmp_path)


def test_sources_without_cases(tmp_path, table):
    (tmp_path / "empty").mkdir()
    for source, message in (
        (tmp_path / "x", "no such"),
        (tmp_path / "empty", "no recordings"),
        (table(HEADER), "no rows"),
    ):
        with pytest.raises(IedRagError, match=message):
            read_cases(source)


def test_the_real_table_raises_no_false_warning(data):
    found = read_cases(data / "cases.csv")
    assert (len(found.rows), len({row.patient for row in found.rows}), found.warnings) == (109, 106, ())
