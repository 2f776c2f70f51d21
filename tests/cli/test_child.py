"""Each test runs a small program in the place of Snakemake, which meets the interrupt at a chosen moment."""

import os
import signal
import subprocess
import sys

import pytest

PREAMBLE = """
import subprocess, sys, time
from contextlib import suppress

def work():
    print("working", flush=True)
    time.sleep(20)
    sys.exit("no interrupt came")
"""

# As Snakemake's log handler does with an interrupt that comes while it writes.
DISCARDS_TWO = """
for _ in range(2):
    with suppress(KeyboardInterrupt):
        work()
try:
    work()
except KeyboardInterrupt:
    print("stopped")
"""

CANCELS_SLOWLY = """
try:
    work()
except KeyboardInterrupt:
    print("cancelling", flush=True)
    subprocess.run(["sleep", "1"], check=True)
    print("stopped")
"""

# Between its fork and its exec, a command is still a copy of the Python process that starts it.
STARTS_A_COMMAND_SLOWLY = """
try:
    work()
except KeyboardInterrupt:
    subprocess.run(["true"], preexec_fn=lambda: time.sleep(0.5), check=True)
    print("stopped")
"""

WAITS_FOR_A_LATE_JOB = """
try:
    work()
except KeyboardInterrupt:
    time.sleep(0.1)
    job = subprocess.run([sys.executable, "-c", "import time; time.sleep(20)"])
    print("stopped" if job.returncode else "the job ran on")
"""

BUSY_IN_A_LOOP = """
import asyncio

async def task():
    print("working", flush=True)
    while not asyncio.current_task().cancelling():
        pass
    print("stopped", flush=True)

asyncio.run(task())
"""

NEVER_STOPS = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
subprocess.Popen([sys.executable, "-c", "import time; time.sleep(20); print('the job ran on')"])
print("working", flush=True)
time.sleep(20)
print("the scheduler ran on")
"""


def last_line(folder, program, ctrl_c=False, grace_s=60):
    """What the program says last, once the parent's end of the pipe has closed."""
    (folder / "scheduler.py").write_text(PREAMBLE + program)
    reading, writing = os.pipe()
    start = f"from glintpipe.cli import child; child._GRACE_S = {grace_s}; child.main()"
    command = [sys.executable, "-c", start, str(reading), "scheduler"]
    with subprocess.Popen(command, cwd=folder, pass_fds=[reading], stdout=subprocess.PIPE, text=True) as child:
        os.close(reading)
        said = [child.stdout.readline()]
        if ctrl_c:
            child.send_signal(signal.SIGINT)
            said.append(child.stdout.readline())
        os.close(writing)
        return [*said, *child.stdout][-1].strip()


def test_an_interrupt_that_is_discarded_comes_again(tmp_path):
    assert last_line(tmp_path, DISCARDS_TWO) == "stopped"


@pytest.mark.parametrize("ctrl_c", [False, True])
def test_the_cancelling_of_a_clusters_jobs_is_not_interrupted(tmp_path, ctrl_c):
    assert last_line(tmp_path, CANCELS_SLOWLY, ctrl_c) == "stopped"


def test_a_command_that_is_still_starting_is_not_taken_for_a_job(tmp_path):
    assert last_line(tmp_path, STARTS_A_COMMAND_SLOWLY) == "stopped"


def test_a_job_that_starts_after_the_first_interrupt_is_stopped(tmp_path):
    assert last_line(tmp_path, WAITS_FOR_A_LATE_JOB) == "stopped"


def test_a_running_event_loop_is_cancelled_and_not_broken(tmp_path):
    assert last_line(tmp_path, BUSY_IN_A_LOOP) == "stopped"


def test_what_ignores_every_interrupt_is_killed(tmp_path):
    assert last_line(tmp_path, NEVER_STOPS, grace_s=0.5) == "working"
