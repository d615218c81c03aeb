import base64

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from tests.recording import writers


def folders(service):
    return set((service.data / "recordings").iterdir())


def rows_of(page):
    return {
        row["name"]: row["samples"] and np.frombuffer(base64.b64decode(row["samples"]), "<i2") * row["step"]
        for row in page["rows"]
    }


def test_a_plain_upload_gives_the_draft(service, eeg):
    assert service.get("health")["status"] == "ok"
    found = service.scan(eeg, age="34")
    assert (found["status"], found["age"], found["draft"]["recording"]) == ("done", 34, "night.edf")
    events = sorted(found["draft"]["ied"]["events"], key=lambda event: event["onset"])
    assert [event["measured"]["side"] for event in events] == ["left", "left", "left", "right"]
    assert str(service.data) not in str(found)


def test_a_name_never_becomes_a_path(service, eeg):
    found = service.scan(eeg, name="../../Müller Ann.rec")
    assert (found["status"], found["name"]) == ("done", "Müller Ann.rec")
    assert not list(service.data.parent.rglob("*Ann*"))


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (writers.write_brainvision, "a.vhdr"),
        (writers.write_nihon_kohden, "a.EEG"),
        (writers.write_eeglab, "a.set"),
        (writers.write_persyst, "a.lay"),
        (writers.write_nicolet, "a.data"),
        (writers.write_fif, "a_raw.fif"),
    ],
)
def test_formats_of_several_files(service, tmp_path, write, name):
    write(tmp_path / name, writers.eeg())
    found = service.scan(*sorted(tmp_path.iterdir()))
    assert (found["error"], found["name"], found["duration"]) == (None, name, 12)
    assert len(service.get(f"recordings/{found['id']}/signal")["rows"]) == 18


def test_headers_cannot_name_files_outside_the_upload(service, tmp_path):
    header = writers.write_brainvision(tmp_path / "a.vhdr", writers.eeg())
    header.write_text(header.read_text().replace("DataFile=a.eeg", f"DataFile={tmp_path}/a.eeg"))
    assert "is missing" in service.scan(header)["error"]

    header = writers.write_eeglab(tmp_path / "a.set", writers.eeg())
    fields = {key: value for key, value in loadmat(header).items() if key[0] != "_"}
    savemat(header, fields | {"data": str(tmp_path / "a.fdt")}, appendmat=False)
    assert service.scan(header)["error"].startswith("a.set: its header names a file outside the upload")

    writers.as_raw(writers.eeg(seconds=90)).save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")
    assert "outside the upload" in service.scan(tmp_path / "a_raw.fif")["error"]


def test_unit_and_channels_are_overridden(service, tmp_path):
    signals = writers.eeg()
    plain = service.scan(writers.write_edf(tmp_path / "a.edf", signals))["id"]
    signals["X1"] = signals.pop("T3")
    mapped = service.scan(
        writers.write_edf(tmp_path / "b.edf", signals, unit=b"V"), unit="uV", channels="X1=T3"
    )
    expected, found = (rows_of(service.get(f"recordings/{name}/signal")) for name in (plain, mapped["id"]))
    np.testing.assert_allclose(found["F7-T3"], expected["F7-T3"], atol=0.1)


@pytest.mark.parametrize(
    "fields",
    [{"age": "old"}, {"age": "nan"}, {"unit": "cm"}, {"channels": "X1"}, {"sections": "x"}, {"x": "1"}],
)
def test_bad_fields_leave_nothing(service, eeg, fields):
    before = folders(service)
    response = service.upload(eeg, **fields)
    assert response.status_code == 400 and response.json()["error"]
    assert folders(service) == before


def test_bad_bodies_leave_nothing(service, eeg):
    before, post = folders(service), service.http.post
    form = {"Content-Type": "multipart/form-data; boundary=b"}
    head = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.edf"\r\n\r\n'
    assert post("api/recordings", json={}).status_code == 400
    assert post("api/recordings", content=head + b"cut short", headers=form).status_code == 400
    assert post("api/recordings", content=b"nonsense", headers=form).status_code == 400
    assert "more than one" in service.upload(eeg, eeg).json()["error"]
    large = [head, *[bytes(10**6)] * 4, b"\r\n--b--\r\n"]
    for content in (b"".join(large), iter(large)):
        response = post("api/recordings", content=content, headers=form)
        assert response.status_code == 413 and "3 MB" in response.json()["error"]
    assert folders(service) == before


def test_an_unreadable_file_fails_under_its_own_name(service, tmp_path):
    (tmp_path / "notes.edf").write_text("no EEG")
    found = service.scan(tmp_path / "notes.edf")
    assert found["status"] == "failed" and found["error"].startswith("notes.edf: ")
    assert service.http.get(f"api/recordings/{found['id']}/signal").status_code == 409


def test_pages_show_true_size_filters_ecg_and_gaps(service, tmp_path):
    time = np.arange(2400) / 200
    signals = {name: np.random.default_rng(n).normal(0, 2, 2400) for n, name in enumerate(writers.eeg())}
    signals["T3"] += 100 * np.sin(2 * np.pi * 25 * time)
    signals["ECG"] = 500 * np.sin(2 * np.pi * 5 * time)
    del signals["Pz"]
    path = writers.write_edf(tmp_path / "a.edf", signals, stamps=[*range(6), *range(9, 15)])
    address = f"recordings/{service.scan(path)['id']}/signal"

    def size(name, **query):
        return np.sqrt(2) * rows_of(service.get(address, **query))[name][250:1250].std()

    page = service.get(address)
    assert page["recorded"] == [[0, 1500], [2250, 2500]]
    assert rows_of(page)["Cz-Pz"] is None
    assert size("F7-T3") == pytest.approx(100, rel=0.03) and size("F8-T4") < 10
    assert size("ECG") == pytest.approx(500, rel=0.03)
    assert size("F7-T3", high=15) < 5
    assert size("T3-C3", montage="transverse") == pytest.approx(100, rel=0.03)
    assert size("T3-avg", montage="average") == pytest.approx(100 * 17 / 18, rel=0.03)
    assert service.get(address, start=500)["recorded"] == []
    for query in ({"start": "nan"}, {"seconds": 9999}, {"low": 0}, {"montage": "x"}):
        assert service.http.get(f"api/{address}", params=query).status_code == 422
