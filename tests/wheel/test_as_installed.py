"""What a user types after `pip install .` works. `make test-wheel` runs these."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import waitline
from pages import ROOT, blocks

pytestmark = pytest.mark.wheel

README = blocks(ROOT / "README.md")
PACKAGES = sorted(ROOT.glob("tests/programs/*/older"))


def typed(line, folder, **environment):
    """The output of a line that is typed into a shell where waitline is installed."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-ec", line],
        cwd=folder,
        env=os.environ | {"PATH": path, **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{line}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def in_the_readme(language):
    return [text for kind, text in README if kind == language]


def test_the_package_is_not_that_of_the_checkout():
    assert Path(waitline.__file__).is_relative_to(sysconfig.get_path("purelib"))
    assert not Path(waitline.__file__).is_relative_to(ROOT)


def test_the_readme_shows_what_its_commands_print(tmp_path):
    assert in_the_readme("console")
    for text in in_the_readme("console"):
        line, _, shown = text.removeprefix("$ ").partition("\n")
        assert typed(line, tmp_path) == shown


@pytest.mark.parametrize(
    "line",
    [text for text in in_the_readme("sh") if not text.startswith("pip install .")],
    ids=lambda line: line.split()[1],
)
def test_the_other_commands_of_the_readme(line, tmp_path):
    for name in re.findall(r"\S+\.gz", line):
        log = Path(os.environ.get("WAITLINE_LOGS", ""), name)
        if not log.is_file():
            pytest.skip(f"{name} is not in the folder that WAITLINE_LOGS names")
        (tmp_path / name).symlink_to(log.resolve())
    printed = typed(line, tmp_path)
    assert all(rule in printed for rule in re.findall(r"-d (\S+)", line) or ["fcfs"])


def test_the_program_in_the_readme_runs_alone_and_as_a_test(tmp_path):
    (program,) = in_the_readme("python")
    (tmp_path / "test_it.py").write_text(f"{program}\n\ndef test_it():\n    print('reached')\n")
    assert typed("python -W error test_it.py", tmp_path) == ""
    assert "1 passed" in typed("pytest -W error", tmp_path)


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.parent.name)
def test_the_package_that_a_release_wrote_passes_its_tests(package, tmp_path):
    typed(f"cp -r '{package}' older", tmp_path)
    typed("pip install -q --no-deps --no-build-isolation --target site ./older", tmp_path)
    site = str(tmp_path / "site")
    assert "older" in typed("waitline replay kleinrock-3.21 -d older", tmp_path, PYTHONPATH=site)
    assert re.search(r"\d\d passed", typed("pytest older", tmp_path, PYTHONPATH=site))


@pytest.mark.installs
def test_everything_that_new_plugin_prints(tmp_path):
    lines = re.findall(r"^  (.+)", typed("waitline new-plugin fast-lane", tmp_path), re.MULTILINE)
    folder = tmp_path / "fast-lane"
    ((_, its_readme),) = blocks(folder / "README.md")
    try:
        _, replayed, checked, tested = (typed(line, tmp_path) for line in lines)
        again = typed(its_readme, folder)
    finally:
        subprocess.run([sys.executable, "-m", "pip", "uninstall", "-qy", "waitline-fast-lane"])
    assert "fast-lane" in replayed
    assert "held" in checked
    assert all(re.search(r"\d\d passed", output) for output in (tested, again))
