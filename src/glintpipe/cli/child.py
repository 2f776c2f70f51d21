"""Run a module as the child of `glintpipe run`, and interrupt it if that process dies, even by `kill -9`.

The first argument is the reading end of a pipe that only the parent holds open. The module and its arguments follow.
"""

import os
import runpy
import signal
import sys
from contextlib import suppress
from threading import Thread

import psutil


def _interrupt_when_closed(pipe: int) -> None:
    """As Ctrl-C would, so that Snakemake cleans up and cancels its jobs on a cluster."""
    os.read(pipe, 1)
    own = psutil.Process()
    for process in (own, *own.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            process.send_signal(signal.SIGINT)


def main() -> None:
    pipe, module = sys.argv[1:3]
    del sys.argv[1:3]
    # A shell starts a background command with interrupts ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    Thread(target=_interrupt_when_closed, args=(int(pipe),), daemon=True).start()
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
