import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from glintpipe.campaign.code import workflow_root
from glintpipe.cli.fork_server import serving
from glintpipe.stages.launch import SERVER_VARIABLE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")


def job(settings_file):
    command = [sys.executable, workflow_root() / "workflow/scripts/job.py", settings_file, "a/work/b.json", "1"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv(SERVER_VARIABLE, "")
    with serving():
        while not Path(os.environ[SERVER_VARIABLE]).exists():
            time.sleep(0.05)
        yield next(each for each in psutil.Process().children() if "glintpipe.cli.fork_server" in each.cmdline())


def test_a_forked_job_fails_into_its_own_log(server):
    said = (failed := job("no such 夜.json")).communicate()[1]
    assert failed.returncode == 1 and "no such 夜.json" in said and "fork_server.py" in said


def test_a_job_without_its_server_does_the_work_itself(monkeypatch, tmp_path):
    monkeypatch.setenv(SERVER_VARIABLE, str(tmp_path / "gone"))
    said = job("none.json").communicate()[1]
    assert "FileNotFoundError" in said and "none.json" in said and "fork_server.py" not in said


def test_a_killed_fork_fails_its_job(server, tmp_path):
    os.mkfifo(endless := tmp_path / "settings.json")
    waiting = job(endless)
    with endless.open("wb"):  # this returns once the fork is reading
        server.children()[0].kill()
        said = waiting.communicate()[1]
    assert waiting.returncode == 1 and "was killed" in said
