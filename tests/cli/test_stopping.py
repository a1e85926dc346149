"""A command that is stopped says nothing, and leaves nothing behind."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")]

# The rule says when it has begun, and then takes its time.
SLOW = """
import os, time, waitline

class Slow(waitline.Discipline):
    name = "slow"

    def scheduler(self, station, jobs):
        os.write(1, b"begun\\n")  # in one piece, since two workers may say it at once
        time.sleep(600)
"""
# The same, once openpyxl has opened its temporary file.
SHEET = """
import hashlib, openpyxl

def save(book, file):
    print("begun", flush=True)
    {pause}

openpyxl.Workbook.save = save
"""
UNINTERRUPTIBLE = "hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"


def stop(folder, plugin, line, number, times=1):
    """The exit code, standard error and the files that are left."""
    (folder / "slow.py").write_text(plugin)
    (folder / "tmp").mkdir()
    words = [sys.executable, "-m", "waitline", *line.split(), "--plugin", "slow.py"]
    with subprocess.Popen(
        words,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder / "tmp")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            assert child.stdout.readline() == "begun\n"
            for _ in range(times):
                os.killpg(child.pid, number)
            said = child.communicate(timeout=120)[1]
        finally:
            child.kill()
    left = {path.name for path in folder.rglob("*") if "__pycache__" not in path.parts}
    return child.returncode, said, left - {"slow.py", "tmp"}


@pytest.mark.parametrize(("name", "times"), [("SIGINT", 1), ("SIGINT", 3), ("SIGTERM", 1)])
def test_a_sweep(tmp_path, name, times):
    number = getattr(signal, name)
    line = "sweep mm1 -d slow --vary load=0.5,0.6 --workers 2 --jobs 1000 --journal kept"
    assert stop(tmp_path, SLOW, line, number, times) == (128 + number, "", set())


@pytest.mark.parametrize("pause", ["time.sleep(600)", UNINTERRUPTIBLE], ids=["python", "library"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_workbook(tmp_path, name, pause):
    number, line = getattr(signal, name), "replay stallings -d fcfs --jobs-out out.xlsx"
    assert stop(tmp_path, SLOW + SHEET.format(pause=pause), line, number) == (
        128 + number,
        "",
        set(),
    )
