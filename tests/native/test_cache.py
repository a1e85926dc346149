"""The cache of compiled loops, as separate processes see it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import waitline

pytestmark = pytest.mark.slow

LINE = """
import waitline

class Line(waitline.Scheduler):
    compiled = True

    def __init__(self, station):
        self.station, self.waiting = station, station.heap(station.count)

    def admit(self, job):
        self.waiting.push(job, SIGN * self.station.service(job))

    def choose(self):
        while self.station.free and self.waiting.size:
            self.station.serve(self.waiting.pop())

class Mine(waitline.Discipline):
    name = "mine"

    def scheduler(self, station, jobs):
        return Line(station)
"""


def start(folder, *words, **settings):
    command = [sys.executable, "-m", "waitline", "simulate", "mm1", "--jobs", "5e4", *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, env=os.environ | settings, **pipes)


def finish(child):
    """Its mean wait, and whether it compiled."""
    out, err = child.communicate()
    assert child.returncode == 0, err
    return float(out.splitlines()[2].split()[2]), "compiling" in err


def test_two_processes_share_a_cache_outside_an_install_that_takes_none(tmp_path):
    copy = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(waitline.__file__).parent, tmp_path / "site/waitline", ignore=copy)
    (tmp_path / "site/waitline/native/__pycache__").touch()  # which stops even root
    settings = {"PYTHONPATH": str(tmp_path / "site"), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    both = [start(tmp_path, "-d", "srpt", **settings) for _ in range(2)]
    (first, one), (second, other) = map(finish, both)
    assert (first, one or other) == (second, True)
    assert finish(start(tmp_path, "-d", "srpt", **settings)) == (first, False)


def test_an_edited_plugin_is_compiled_again(tmp_path):
    found = []
    for sign in (1, 1, -1):
        (tmp_path / "mine.py").write_text(f"SIGN = {sign}\n{LINE}")
        words = "--plugin", "mine.py", "-d", "mine"
        found.append(finish(start(tmp_path, *words, NUMBA_CACHE_DIR=str(tmp_path / "cache"))))
    assert [compiled for _, compiled in found] == [True, False, True]
    assert found[0][0] == found[1][0] < 9 < found[2][0]  # shortest first, then longest
