import os
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    site = tmp_path / "site"
    install = ["install", "-q", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", *install, ROOT], check=True, capture_output=True)
    packages = sorted(path.name for path in site.iterdir() if (path / "__init__.py").exists())
    assert packages == ["waitline", "waitline_plugins", "waitline_traces"]
    # Without the site module, the editable install of the checkout is not on the path.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    done = subprocess.run(
        [
            sys.executable,
            "-S",
            "-m",
            "waitline",
            "replay",
            "kleinrock-3.21",
            "-d",
            "srpt",
            "--exact",
        ],
        env=os.environ | {"PYTHONPATH": path},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "34/11" in done.stdout
