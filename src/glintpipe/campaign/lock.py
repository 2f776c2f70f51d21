"""One run at a time in a campaign. The system drops this lock when its holders die, so it is never stale."""

import errno
import fcntl
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from glintpipe.campaign.store import CACHE
from glintpipe.errors import InputError


def clear_snakemakes_lock(root: Path) -> None:
    """For when its holder is known to have been killed."""
    shutil.rmtree(root / ".snakemake/locks", ignore_errors=True)


@contextmanager
def exclusive(root: Path) -> Iterator[int]:
    """Yields a descriptor for Snakemake to inherit, so that the lock lasts while either process lives."""
    path = root / CACHE / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    running = path.with_name("running")
    with path.open("ab") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = f" ({running.read_text()})" if running.exists() else ""
            raise InputError(root, f"another run is at work here{holder}: wait for it to end, or stop it") from None
        except OSError as fault:
            # Some cluster file systems have no locks. Snakemake's own lock then stands alone.
            if fault.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
            yield stream.fileno()
            return
        if running.exists():
            clear_snakemakes_lock(root)
        running.write_text(f"process {os.getpid()} on {platform.node()}")
        try:
            yield stream.fileno()
        finally:
            running.unlink(missing_ok=True)
