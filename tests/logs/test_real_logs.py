"""Published logs, from the folder that WAITLINE_LOGS names. The counts are their publishers'."""

import os
from pathlib import Path

import pytest

from waitline import read_trace, replay
from waitline.facade import inner

LOGS = {
    "AzureLLMInferenceTrace_code.csv": (8819, {"service": "0.003*GeneratedTokens"}),
    "NASA-iPSC-1993-3.1-cln.swf.gz": (18239, {"pool": 128}),
    "FB-2009_samples_24_times_1hr_0.tsv": (5894, {"arrival": "2", "service": "(c4+c5+c6)/1e9"}),
    "KTH-SP2.swf.gz": (28481, {"pool": 100}),
    "bank-calls-1999-02-01-to-14.tsv.gz": (17456, {"arrival": "vru_exit", "service": "ser_time"}),
    "sacct-sample.csv": (2, {}),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_published_log(name):
    path = Path(os.environ.get("WAITLINE_LOGS", ""), name)
    if not path.exists():
        pytest.skip("set WAITLINE_LOGS to a folder of published logs")
    jobs, options = LOGS[name]
    trace = read_trace(path, **options)
    assert len(trace) == jobs
    free, waits = 0.0, []
    arrivals = inner(trace).times["arrival"].offsets
    for arrival, service in sorted(zip(arrivals, trace.service, strict=True), key=lambda j: j[0]):
        waits.append(max(free - arrival, 0))
        free = arrival + waits[-1] + service
    assert replay(trace, "fcfs").overall.wait.mean == pytest.approx(sum(waits) / jobs)
