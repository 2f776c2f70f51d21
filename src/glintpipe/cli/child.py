"""Run a module as the child of `glintpipe run`, and stop it if that process dies, even by `kill -9`.

The first argument is the reading end of a pipe that only the parent holds open. The module and its arguments follow.
"""

import os
import runpy
import signal
import sys
import time
from contextlib import suppress
from threading import Thread

import psutil

_REPEAT_S = 0.1  # about the length of the shortest jobs
_GRACE_S = 90.0  # Snakemake gives `scancel` 60 s


def _interrupt_unless_cleaning_up(*_: object) -> None:
    """Snakemake cancels a cluster's jobs while it handles an exception, and a further interrupt would end that.

    It passes the signal on, because a KeyboardInterrupt raised here could break asyncio's loop and hang the process.
    """
    if sys.exception() is None:
        signal.raise_signal(signal.SIGINT)


def _signal_jobs(number: signal.Signals) -> None:
    """Jobs are Python processes. A cluster's commands, such as `scancel`, are left to finish."""
    own = psutil.Process()
    for process in own.children(recursive=True):
        with suppress(psutil.Error):
            # Until its exec, any command is a copy of this process. Asking in this order cannot straddle the exec.
            if process.cmdline() not in ([], own.cmdline()) and process.exe() == own.exe():
                process.send_signal(number)


def _stop_when_closed(pipe: int) -> None:
    """One interrupt is not enough: Snakemake discards any that comes while it logs, and a job may be about to start."""
    os.read(pipe, 1)
    deadline = time.monotonic() + _GRACE_S
    while time.monotonic() < deadline:
        os.kill(os.getpid(), signal.SIGUSR1)
        _signal_jobs(signal.SIGINT)
        time.sleep(_REPEAT_S)
    _signal_jobs(signal.SIGKILL)
    os.kill(os.getpid(), signal.SIGKILL)


def main() -> None:
    pipe, module = sys.argv[1:3]
    del sys.argv[1:3]
    # A shell starts a background command with interrupts ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGUSR1, _interrupt_unless_cleaning_up)
    Thread(target=_stop_when_closed, args=(int(pipe),), daemon=True).start()
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
