import os
import subprocess
import sys
from pathlib import Path

import pytest

from ied_rag.store.description import verify
from ied_rag.store.index import CaseIndex

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
RANDOM_KILLS = os.environ.get("IED_RAG_KILLS", "8")


def state(folder):
    return (
        verify(folder / "index")["version"]
        if any(folder.glob("index")) or any(folder.glob("*.replaced"))
        else None
    )


@pytest.mark.parametrize("job", ["build", "overwrite", "add", "remove"])
def test_after_a_kill_or_a_full_disk_the_index_is_as_before_or_as_after(tmp_path, job):
    from tests.store.interrupted import JOBS, REFUSED

    run = subprocess.run(
        [sys.executable, "-m", "tests.store.interrupted", job, tmp_path, RANDOM_KILLS],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    before, after = state(tmp_path / "before"), state(tmp_path / "after")
    trials = dict(line.split() for line in run.stdout.splitlines())
    assert before != after and list(trials.values()).count("-9") > 8
    for name, status in trials.items():
        place = tmp_path / name
        now = state(place)
        if name.startswith("fill_disk"):
            assert (int(status), now) == (REFUSED, before), name
        else:
            assert status in ("-9", "0") and now in ((after,) if status == "0" else (before, after)), name
        # The next writer is not locked out, and clears up.
        if now == before:
            JOBS[job](place / "index")
            assert state(place) == after
            assert [item.name for item in place.iterdir()] == ["index"]
            assert not list(place.rglob("*.new"))
        elif job == "remove":
            with CaseIndex.open(tmp_path / "before" / "index") as old:
                traces = b"patient-001", old.database.vectors(18)[1].tobytes()
            assert not any(
                trace in item.read_bytes() for item in (place / "index").iterdir() for trace in traces
            )
