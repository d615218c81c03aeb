"""Run as a program: does one job on copies of an index, each time in a child that is stopped elsewhere."""

import os
import random
import resource
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

from ied_rag.errors import IedRagError
from ied_rag.store.editing import add_cases, remove_cases
from tests.tiny_encoder import make_case, make_index

CASES = [make_case(n, seconds=5) for n in range(6)]
JOBS = {
    "build": lambda path: make_index(path, CASES),
    "overwrite": lambda path: make_index(path, CASES, overwrite=True),
    "add": lambda path: add_cases(path, CASES),
    "remove": lambda path: remove_cases(path, patient="patient-001"),
}
REFUSED = 3


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def on_each_line(action):
    def trace(frame, event, argument):
        if event == "line":
            action()
        return trace if f"ied_rag{os.sep}store" in frame.f_code.co_filename else None

    sys.settrace(trace)


def kill_at_line(number):
    lines = count()
    on_each_line(lambda: next(lines) == number and kill())


def kill_before_change(number):
    changes, events = count(), ("os.rename", "shutil.rmtree", "os.rmdir")
    sys.addaudithook(lambda event, _: event in events and next(changes) == number and kill())


def fill_disk_at(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def main(job, root, random_kills):
    base = root / "before"
    base.mkdir()
    if job != "build":
        make_index(base / "index", CASES[:4])

    def attempt(obstacle, value):
        place = shutil.copytree(base, root / f"{obstacle.__name__}-{value}")
        if (child := os.fork()) == 0:
            try:
                obstacle(value)
                JOBS[job](place / "index")
            except IedRagError as error:
                os._exit(REFUSED if "cannot be written" in str(error) else 1)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(place.name, status, flush=True)
        return status

    lines = count()
    path = shutil.copytree(base, root / "after") / "index"
    on_each_line(lambda: next(lines))
    JOBS[job](path)
    sys.settrace(None)
    total = next(lines)
    for number in random.Random(0).sample(range(total), min(total, random_kills)):
        attempt(kill_at_line, number)
    for number in count():
        if attempt(kill_before_change, number) != -signal.SIGKILL:
            break
    for size in (0, 3000, (path / "cases.sqlite").stat().st_size - 1):
        attempt(fill_disk_at, size)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
