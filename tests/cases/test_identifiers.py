import pytest

from ied_rag.cases.identifiers import identifiers_in

FOUND = {
    "a name": [
        "Mr. Doe was drowsy.",
        "Seen by Dr Müller",
        "Patient name: DOE, JANE",
        "Patient John Doe has spikes.",
        "Jane Doe, 54-year-old, with seizures",
        "Signed by Jane Doe",
        "姓名：张三",
    ],
    "a record number": ["MRN: 48213", "Record no. A-1234", "Spikes (00482137).", "住院号：123"],
    "a date": [
        "Compared with 2021-03-04.",
        "DOB 3/4/1961",
        "EEG on 3/4/21",
        "vom 04.03.21",
        "as on 4 March.",
        "since March 2021",
        "Mar. 4th",
        "04MAR2021",
        "2021年3月4日",
    ],
}
ORDINARY = """Lateralized periodic discharges at 1.25 Hz over the left temporal region (F7-T3, T3-T5).
Electrodes were placed by the International 10-20 System, with T1/T2 and 10-10 additions.
Photic stimulation at 1/3/6/9/12/15 Hz, 10/15/20 Hz, 10-15-20 Hz and 2-4-10 flashes a second.
Sharp waves of 70-200 ms. Maximum at F7, 2.5-3.5 Hz, 100-150 µV, from 12:03:45 to 12:04:10.
Spikes last 40 ms. Background is normal. MS Plaques on MR Imaging. PDR 9.5 Hz. Sampled at 2000 Hz.
Jacksonian march 3 times; 2 may be artifacts. May represent Lennox-Gastaut syndrome or Todd's paresis.
Patient State: Awake And Drowsy. Patient Event Button pressed. Patient Remained Asleep. Patient: Awake, Drowsy.
A 54-year-old woman. Routine EEG, 54-year-old. Drug name: Levetiracetam 1000 mg. ACNS 2021 terminology.
Spike index 0.333333; 120000 ms; gain 100000 uV. Event 3 of 12. Name: unknown. Grade 2/3. Stage N2.
左侧颞区可见 2-3 Hz 尖慢波。"""


@pytest.mark.parametrize(("kind", "report"), [(kind, text) for kind in FOUND for text in FOUND[kind]])
def test_identifiers_are_found(kind, report):
    assert identifiers_in(report) == [kind]


@pytest.mark.parametrize("report", ORDINARY.splitlines())
def test_ordinary_wording_passes(report):
    assert identifiers_in(report) == []
