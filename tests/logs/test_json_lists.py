"""Which list in JSON holds the jobs."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from said import said
from waitline import InputError, read_trace

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

TEN = 1712656800  # 10:00 UTC on 9 April 2024
JOBS = [(0, 5, 65), (10, 65, 95), (20, 95, 135)]  # when each came, started and ended
SERVICES = [60, 30, 40]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return read_trace(path, **options)

    return read


def stamp(second):
    return f"2024-04-09T10:{second // 60:02}:{second % 60:02}Z"


def span(start, end):
    return {"started_at": stamp(start), "completed_at": stamp(end)}


def github(came, start, end):
    steps = [span(start, start + 1), span(start + 1, end)]
    return {"id": 9000 + end, "created_at": stamp(came), **span(start, end), "steps": steps}


def gitlab(came, start, end):
    files = [{"file_type": "trace", "size": 1500}] * 4
    times = {"created_at": stamp(came), "started_at": stamp(start), "finished_at": stamp(end)}
    commit = {"created_at": stamp(0)}
    return {**times, "duration": end - start, "commit": commit, "artifacts": files}


def circleci(came, start, end):
    actions = [{"start_time": stamp(start), "end_time": stamp(end)}] * 2
    times = {"queued_at": stamp(came), "start_time": stamp(start), "stop_time": stamp(end)}
    return {**times, "steps": [{"name": "test", "actions": actions}]}


def kubernetes(came, start, end):
    conditions = [{"lastProbeTime": stamp(end), "lastTransitionTime": stamp(end)}] * 2
    status = {"startTime": stamp(start), "completionTime": stamp(end), "conditions": conditions}
    return {"metadata": {"created": stamp(came)}, "status": status}


def elasticsearch(*times):
    return {"_index": "jobs", "_score": 1.0, "_source": github(*times)}


def in_pages(records, **keys):
    return [{**keys, "items": records[:2]}, {**keys, "items": records[2:]}]


def joined(documents, indent=None, between="\n"):
    return between.join(json.dumps(document, indent=indent) for document in documents)


WRAPPINGS = {
    "list": lambda records: records,
    "object": lambda records: {"total_count": len(records), "jobs": records},
    "hits": lambda records: {"took": 3, "hits": {"total": {"value": 3}, "hits": records}},
    "beside": lambda records: {"events": [{"time": stamp(1), "n": 4}] * 50, "jobs": records},
    "lines": lambda records: joined([*records]) + "\n",
    "pretty": lambda records: joined(records, indent=1),
    "pages": lambda records: in_pages(records, page=1, elapsed_ms=12, fetched_at=stamp(500)),
    "stamped pages": lambda records: in_pages(records, timestamp=stamp(500), count=2),
    "pages on lines": lambda records: joined(in_pages(records, total_count=3)),
    "pages run together": lambda records: joined(in_pages(records), between=""),
    "pretty pages": lambda records: joined(in_pages(records), indent=2),
    "lists joined": lambda records: joined([records[:2], records[2:]], between=""),
    "list of lists": lambda records: [records[:2], records[2:]],
    "by id": lambda records: {f"job{n}": record for n, record in enumerate(records)},
}
KINDS = [github, gitlab, circleci, kubernetes, elasticsearch]


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_the_jobs_are_found_in_any_wrapping(read, wrapping):
    trace = read(WRAPPINGS[wrapping]([github(*job) for job in JOBS]))
    assert (list(trace.service), list(trace.logged_wait)) == (SERVICES, [5, 55, 75])
    assert not said(trace, "table-doubtful")


@settings(max_examples=40)
@given(
    st.lists(st.tuples(*[st.integers(2, 90)] * 3), min_size=3, max_size=8),
    st.sampled_from(KINDS),
    st.sampled_from(list(WRAPPINGS)),
)
def test_known_jobs_are_read_back(tmp_path_factory, lengths, kind, wrapping):
    jobs = []
    for number, (gap, wait, service) in enumerate(lengths):
        came = 100 * number + gap
        jobs.append((came, came + wait, came + wait + service))
    content = WRAPPINGS[wrapping]([kind(*job) for job in jobs])
    path = tmp_path_factory.mktemp("json") / "log.json"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    trace = read_trace(path)
    assert list(trace.arrival - TEN) == [came for came, _, _ in jobs]
    assert list(trace.service) == [service for _, _, service in lengths]


def test_the_other_lists_are_named_and_can_be_chosen(read):
    document = {"jobs": [github(*job) for job in JOBS]}
    assert said(read(document), "table-chosen", "'jobs'", "'jobs.steps'")
    assert len(read(document, sheet="jobs.steps")) == 6
    assert len(read(joined(document["jobs"]), sheet="steps")) == 6
    with pytest.raises(InputError, match=r"'jobs', 'jobs\.steps'"):
        read(document, sheet="steps")


def test_a_list_within_that_is_as_good_is_doubted(read):
    builds = [{**github(0, 5, 135), "jobs": [github(*job) for job in JOBS]}] * 2
    assert said(read(builds), "table-doubtful", "sheet='.'", "sheet='jobs'")
    for sheet, count in ((".", 2), ("jobs", 6)):
        trace = read(builds, sheet=sheet)
        assert (len(trace), said(trace, "table-doubtful")) == (count, False)


def test_periods_are_not_jobs(read):
    jobs = [{"arrival": 0, "service": 4}, {"arrival": 1, "service": 2}]
    assert list(read([{"start": 0, "end": 480, "jobs": jobs}]).service) == [4, 2]


def test_jenkins_and_jaeger_keep_their_jobs_within_records_with_no_times(read):
    builds = [{"timestamp": (TEN + a) * 1000, "duration": (c - b) * 1000} for a, b, c in JOBS]
    trace = read({"jobs": [{"name": "app", "nextBuildNumber": 4, "builds": builds}]})
    assert list(trace.service) == [1000 * service for service in SERVICES]
    logs = [{"timestamp": TEN * 10**6, "fields": [{"key": "n", "value": 1}]}] * 3
    spans = [{"startTime": (TEN + n) * 10**6, "duration": 250, "logs": logs} for n in (0, 1)]
    assert list(read({"data": [{"traceID": "a1", "spans": spans}] * 2}).service) == [250] * 4


def test_requests_with_a_size_are_jobs_whatever_they_hold(read):
    calls = [span(0, 1), span(1, 2)]
    text = joined({"timestamp": stamp(n), "tokens": 200, "calls": calls} for n in (0, 1))
    assert list(read(text, service="tokens/100").service) == [2, 2]
    with pytest.raises(InputError, match="sheet='calls'"):
        read(text)


def test_a_har_file_counts_in_milliseconds(read):
    request = {"url": "http://a/", "headers": [{"name": "a", "value": "1"}] * 5}
    entries = [
        {"startedDateTime": stamp(n), "time": 250.5, "request": request, "timings": {"wait": 200}}
        for n in (0, 1)
    ]
    pages = [{"startedDateTime": stamp(0), "pageTimings": {"onLoad": 900}}] * 3
    trace = read({"log": {"pages": pages, "entries": entries}})
    assert (list(trace.service), trace.logged_wait) == ([0.2505] * 2, None)


def test_a_broken_document_among_several_is_named(read):
    with pytest.raises(InputError, match="line 5: it is not sound JSON"):
        read('{\n"service": 1\n}\n{\n"service" 2\n}')


def test_a_long_answer_on_one_line(read):
    jobs = [{"arrival": n, "service": 1, "log": "x" * 10**5} for n in range(12)]
    assert len(read({"jobs": jobs})) == 12
