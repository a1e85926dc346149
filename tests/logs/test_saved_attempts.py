"""The saved jobs of a run with timeouts or retries, read back as a log."""

from pathlib import Path

import pytest

from said import codes, said, warns
from waitline import replay


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ("--retries 2 --backoff 20", "waits-include-retries", "include retries"),
        ("", "waits-cut-short", "timeouts"),
    ],
)
def test_the_clients_are_named_as_the_cause(cli, options, code, cause):
    Path("in.csv").write_text("arrival,service\n" + "".join(f"{i},3\n" for i in range(30)))
    cli(f"replay in.csv --timeout 5 {options} --jobs-out out.csv")
    with warns("not-reproduced", cause):
        run = replay("out.csv", "fcfs")
    assert set(run.trace.service) == {3}
    assert code in codes(run)
    assert "role-doubtful" not in codes(run)
    assert not said(run, "not-reproduced", "downtime")
