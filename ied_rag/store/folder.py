"""The files of an index, its writer's lock, and the steps that must survive a crash."""

import errno
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ied_rag.errors import IedRagError, one_line

if TYPE_CHECKING:
    from filelock import BaseFileLock

MANIFEST_FILE = "manifest.json"
DATABASE_FILE = "cases.sqlite"
CACHE_FILE = "vectors.faiss"
LOCK_FILE = ".lock"
#: The finished work of an `add` that was stopped.
ADDING_FOLDER = ".adding"
#: How long a second writer waits for the first.
WAIT_SECONDS = 30.0


def damaged(folder: Path, cause: object) -> IedRagError:
    return IedRagError(
        f"{folder}: the index is damaged ({one_line(cause)}). Restore it from a copy, or build it again."
    )


def pending(path: Path) -> Path:
    """Where the next version of a file is written before it takes the file's place."""
    return path.with_name(f".{path.name}.new")


def build_folder(index: Path) -> Path:
    return index.with_name(f".{index.name}.building")


def resume_folder(index: Path) -> Path:
    """The finished work of a build that was stopped."""
    return index.with_name(f".{index.name}.resume")


def replaced_folder(index: Path) -> Path:
    return index.with_name(f".{index.name}.replaced")


def finish_swap(index: Path) -> None:
    """Overwriting takes two renames. Whoever finds the first done, and not the second, does the second."""
    if not index.exists():
        index = index.resolve()
        if replaced_folder(index).is_dir():
            with suppress(OSError):
                build_folder(index).rename(index)


def clear_leftovers(index: Path, *, adding: bool = False) -> None:
    """Delete what killed writers left, since it holds patients' data. Call it under the lock."""
    for name in (DATABASE_FILE, CACHE_FILE):
        pending(index / name).unlink(missing_ok=True)
    beside = [place(index.resolve()) for place in (replaced_folder, build_folder, resume_folder)]
    for folder in beside if adding else [*beside, index / ADDING_FOLDER]:
        if folder.is_dir():
            shutil.rmtree(folder)


@contextmanager
def write_lock(folder: Path, wait: float, name: Path | None = None) -> Iterator["BaseFileLock"]:
    """The system drops this lock when its process dies, so a crash never leaves an index locked."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK_FILE, timeout=wait)
    try:
        lock.acquire()
    except Timeout:
        raise IedRagError(
            f"{name or folder}: another process is writing this index. Try again when it has finished."
        ) from None
    except OSError as error:
        raise unwritable(name or folder, error) from error
    try:
        yield lock
    finally:
        lock.release()


def unwritable(index: Path, error: Exception) -> IedRagError:
    cause = one_line(getattr(error, "strerror", None) or error)
    return IedRagError(
        f"{index}: the index cannot be written ({cause}); nothing was changed. "
        "Check the free space and the permissions, or use another folder."
    )


@contextmanager
def explaining_write_errors(index: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise unwritable(index, error) from error
    except sqlite3.DatabaseError as error:
        raise damaged(index, error) from error
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EIO):
            raise unwritable(index, error) from error
        raise


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    if path.is_dir():
        # Windows and some network file systems cannot.
        with suppress(OSError):
            _fsync(path, os.O_RDONLY)
    else:
        _fsync(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)


def _fsync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
