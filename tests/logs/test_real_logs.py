"""Published logs, from the folder that WAITLINE_LOGS names. The counts are their publishers'."""

import os
from pathlib import Path

import numpy as np
import pytest

from said import warns
from waitline import fit, predict, read_trace, replay
from waitline.facade import inner
from waitline.messages import muted

LOGS = {
    "AzureLLMInferenceTrace_code.csv": (8819, {"service": "0.003*GeneratedTokens"}),
    "NASA-iPSC-1993-3.1-cln.swf.gz": (18239, {"pool": 128}),
    "FB-2009_samples_24_times_1hr_0.tsv": (5894, {"arrival": "2", "service": "(c4+c5+c6)/1e9"}),
    "KTH-SP2.swf.gz": (28481, {"pool": 100}),
    "bank-calls-1999-02-01-to-14.tsv.gz": (17456, {"arrival": "vru_exit", "service": "ser_time"}),
    "sacct-sample.csv": (2, {}),
}


def published(name, **options):
    path = Path(os.environ.get("WAITLINE_LOGS", ""), name)
    if not path.exists():
        pytest.skip("set WAITLINE_LOGS to a folder of published logs")
    return read_trace(path, **options)


@pytest.fixture
def as_what_ifs():
    """No rule here is the one that wrote the log."""
    with muted("not-reproduced"):
        yield


@pytest.mark.parametrize("name", LOGS)
def test_a_published_log(name):
    jobs, options = LOGS[name]
    trace = published(name, **options)
    assert len(trace) == jobs
    free, waits = 0.0, []
    arrivals = inner(trace).times["arrival"].offsets
    for arrival, service in sorted(zip(arrivals, trace.service, strict=True), key=lambda j: j[0]):
        waits.append(max(free - arrival, 0))
        free = arrival + waits[-1] + service
    with muted("wide-jobs", "not-reproduced"):
        run = replay(trace, "fcfs")
    assert run.overall.wait.mean == pytest.approx(sum(waits) / jobs)


@pytest.mark.slow
@pytest.mark.usefixtures("as_what_ifs")
def test_kth_under_easy_is_as_published_with_predictsim():
    log = published("KTH-SP2.swf.gz", width="requested_processors", estimate="requested_time")
    exact = replay(log, "backfill:estimates=exact").overall
    assert (round(exact.sojourn.mean, 4), exact.sojourn.max) == (15187.6077, 356843)
    assert round(exact.bounded_slowdown.mean, 4) == 71.7224
    declared = replay(log, "backfill").overall
    assert declared.sojourn.max == 309231
    assert declared.sojourn.mean == pytest.approx(15696.8, rel=2e-4)  # ties among planned ends
    assert round(replay(log, "backfill:reserve=none").overall.sojourn.mean, 4) == 14579.2876
    assert round(replay(log, "fcfs").overall.sojourn.mean, 3) == 362636.335


@pytest.mark.slow
@pytest.mark.usefixtures("as_what_ifs")
@pytest.mark.parametrize(
    ("spec", "sojourn"),
    [("backfill:reserve=all", 16176.1652), ("backfill:reserve=all:replan=yes", 16796.0972)],
)
def test_kth_under_conservative_backfilling_is_as_in_the_manual(spec, sojourn):
    log = published("KTH-SP2.swf.gz", width="requested_processors", estimate="requested_time")
    assert round(replay(log, spec).overall.sojourn.mean, 4) == sojourn


@pytest.mark.parametrize("days", ["> 0", "<= 990207", "> 990207"])
@pytest.mark.parametrize(
    "fills", [{}, {"fill_service": "exponential:mean=190", "fill_patience": "exponential:mean=400"}]
)
@pytest.mark.slow
def test_the_banks_waits_are_reproduced(days, fills):
    log = published(
        "bank-calls-1999-02-01-to-14.tsv.gz",
        arrival="vru_exit",
        service="ser_time",
        where=f"outcome != 'PHANTOM' and date {days}",
        hung_up="outcome = 'HANG'",
        **fills,
    )
    assert replay(log, "edf:due=90,90,0", infer_shifts="5min").reproduction.passed
    with warns("not-reproduced", "edf:due="):  # though a strict priority has the right means
        run = replay(log, "priority:order=descending", infer_shifts="5min", every="1h", period="1d")
    assert run.wait.mean() == pytest.approx(log.logged_wait.mean(), rel=0.1)
    hours = [own for own in run.intervals if own.logged_wait and own.logged_wait.mean]
    assert np.median([abs(h.overall.wait.mean / h.logged_wait.mean - 1) for h in hours]) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("AzureLLMInferenceTrace_code.csv", {"service": "1e-4*ContextTokens+3e-3*GeneratedTokens"}),
        ("FB-2009_samples_24_times_1hr_0.tsv", {"arrival": "2", "service": "(c4+c5+c6)/1e9"}),
    ],
)
def test_a_bursty_model_predicts_its_log_within_half_again(name, options):
    trace = published(name, **options)
    predicted = predict(fit(trace, arrivals="bursty").model, "fcfs", percentiles=False)
    assert 1 / 1.5 < predicted.overall.wait.mean / replay(trace, "fcfs").overall.wait.mean < 1.5
