"""Work for the tests' tasks, in a module that workers can import."""

import os
import signal
import time


def square(number, seconds=0.0):
    time.sleep(seconds)
    return {"square": number**2}


def broken(secret):
    raise KeyError(secret)


def die(marker=None):
    """Kills the process that runs it: every time, or only while there is no `marker`."""
    if marker is None or not marker.exists():
        if marker is not None:
            marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return {"survived": True}
