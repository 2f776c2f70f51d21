"""The start of every job's process. It imports next to nothing until it knows that it must do the work itself."""

import os
import socket
import sys

SERVER_VARIABLE = "GLINTPIPE_FORK_SERVER"  # the socket of `cli/fork_server.py`, where a run has one
SUCCESS, FAILURE = b"0", b"1"


def perform(arguments: list[str]) -> None:
    """The arguments are the plan's settings file, the status file to write, the threads, and the rule's inputs."""
    from glintpipe.stages.job import Job, analyse_and_store  # noqa: PLC0415

    job = Job.of(*arguments)
    if job.settings["figures"]:
        from glintpipe.stages.drawing import draw_and_store  # noqa: PLC0415

        draw_and_store(job)
    else:
        analyse_and_store(job)


def _hand_over(server: socket.socket, arguments: list[str]) -> None:
    """The job writes to this process's output and log, and this process ends as the job does."""
    socket.send_fds(server, [b"\0"], [1, 2])
    server.sendall(b"\0".join(map(os.fsencode, arguments)))
    server.shutdown(socket.SHUT_WR)
    if not (outcome := server.recv(1)):
        sys.exit("The job's process was killed. It may have run out of memory.")
    sys.exit(outcome != SUCCESS)


def main() -> None:
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[SERVER_VARIABLE])
        except (KeyError, OSError):
            pass
        else:
            _hand_over(server, sys.argv[1:])
    perform(sys.argv[1:])
