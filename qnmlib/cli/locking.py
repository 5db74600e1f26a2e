"""One writer for a file. The system holds the lock, so a killed run leaves none behind."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qnmlib.errors import InputError


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuse a file that another sweep is writing. The lock is on a hidden file beside it."""
    beside = path.resolve().with_name(f".{path.resolve().name}.lock")
    while True:
        try:
            handle = os.open(beside, os.O_RDWR | os.O_CREAT, 0o666)
        except PermissionError:
            raise InputError(f"there is no permission to write in {beside.parent}") from None
        if not _lock(handle):
            os.close(handle)
            raise InputError(
                f"another sweep is writing {path}. It is left to that one: "
                "wait for it, or name another file"
            )
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(handle), beside.stat()):
                break
        os.close(handle)  # its last holder removed it just now
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file, and the next run can use this one
            beside.unlink()
        os.close(handle)


def _lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # a cluster's disk may have no locks; the writer still sees others' changes
        pass
    return True
