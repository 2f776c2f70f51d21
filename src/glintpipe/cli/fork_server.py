"""Runs a local run's jobs as forks of one process that has their modules loaded.

Importing NumPy and the stage takes most of a night's short jobs. Each is still a process of its own, which Snakemake
starts, limits and waits for through `stages/launch.py`. A job that finds no server does the work itself.
"""

import os
import socket
import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from select import select
from socketserver import ForkingMixIn, StreamRequestHandler, UnixStreamServer
from tempfile import TemporaryDirectory

from glintpipe.stages import launch
from glintpipe.stages.catalogue import STAGES

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}  # as the rules set them


class _Server(ForkingMixIn, UnixStreamServer):
    max_children = request_queue_size = 4096  # Snakemake decides how many jobs run at once


class _Handler(StreamRequestHandler):
    def handle(self) -> None:
        for own, theirs in enumerate(socket.recv_fds(self.connection, 1, 2)[1], 1):
            os.dup2(theirs, own)
        try:
            launch.perform([os.fsdecode(word) for word in self.rfile.read().split(b"\0")])
            outcome = launch.SUCCESS
        except BaseException:  # noqa: BLE001 - it is printed, and fails the job
            traceback.print_exc()
            outcome = launch.FAILURE
        sys.stdout.flush()
        self.wfile.write(outcome)


@contextmanager
def serving() -> Iterator[None]:
    """Serve the jobs that this process starts. Only on Linux is a fork safe once NumPy is loaded."""
    if sys.platform != "linux":
        yield
        return
    with TemporaryDirectory(prefix="glintpipe-") as private:
        os.environ[launch.SERVER_VARIABLE] = f"{private}/jobs"
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | _ONE_THREAD):
            yield


def main() -> None:
    """It ends when its standard input closes, which happens even if its parent is killed."""
    for name in ("glintpipe.stages.drawing", *(stage.module for stage in STAGES.values() if not stage.switch)):
        import_module(name)
    # The temporary folder's name may be too long for a socket.
    with suppress(OSError, KeyboardInterrupt), _Server(os.environ[launch.SERVER_VARIABLE], _Handler) as server:
        while sys.stdin not in select([sys.stdin, server], [], [])[0]:
            server.handle_request()
            server.collect_children()


if __name__ == "__main__":
    main()
