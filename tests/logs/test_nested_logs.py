"""Jobs whose times are in a list within them, in a struct, or in another log's lines."""

import json

import pandas as pd
import polars as pl
import pytest

from said import said
from waitline import InputError, read_trace
from waitline.logs.errors import listed_columns

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

JOBS = [(0, 5, 65), (10, 65, 95), (20, 95, 135)]  # when each came, started and ended
WAITS_AND_SERVICES = [5, 55, 75], [60, 30, 40]
CONTAINERS = "items.status.containerStatuses"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return read_trace(path, **options)

    return read


def stamp(second):
    return f"2024-04-09T10:{second // 60:02}:{second % 60:02}Z"


def times_of(trace):
    return list(trace.logged_wait), list(trace.service)


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def span(start, end):
    return {"startedAt": stamp(start), "finishedAt": stamp(end)}


def pod(came, start, end, containers=1):
    statuses = [{"state": {"terminated": span(start, end)}}] * containers
    status = {"startTime": stamp(start), "containerStatuses": statuses}
    return {"metadata": {"creationTimestamp": stamp(came)}, "status": status}


def test_a_list_of_one_record_is_a_part_of_its_job(read):
    pods = [pod(*job) for job in JOBS]
    for trace in (read({"items": pods}), read(lines(pods)), read(pods)):
        assert times_of(trace) == WAITS_AND_SERVICES
        assert not said(trace, "table-doubtful")


def test_the_advice_for_pods_of_several_containers_keeps_their_waits(read):
    document = {"items": [pod(*JOBS[0]), pod(*JOBS[1]), pod(*JOBS[2], containers=2)]}
    with pytest.raises(InputError, match=CONTAINERS):
        read(document)
    assert times_of(read(document, sheet=CONTAINERS)) == ([5, 55, 75, 75], [60, 30, 40, 40])


def test_a_lone_attempt_arrives_with_its_task(read):
    tasks = [{"created_at": stamp(came), "attempts": [span(*run)]} for came, *run in JOBS]
    assert times_of(read(tasks)) == times_of(read(lines(tasks))) == WAITS_AND_SERVICES


def test_an_arrival_that_several_could_share_is_offered(read):
    batches = [{"created_at": stamp(0), "tasks": [span(*run) for _, *run in JOBS]}]
    assert said(read(batches), "role-doubtful", "sheet='tasks'", "'created_at'")
    trace = read(batches, sheet="tasks")
    assert list(trace.logged_wait) == [5, 65, 95]
    assert not said(trace, "role-doubtful", "sheet=")


def test_steps_and_the_jobs_of_a_later_report_keep_their_own_starts(read):
    steps = [span(*run) for _, *run in JOBS]
    build = {"created_at": stamp(0), **span(5, 135), "steps": steps}
    report = {"created_at": stamp(900), "steps": steps}
    for holder in (build, report):
        trace = read([holder], sheet="steps")
        assert list(trace.arrival - trace.arrival[0]) == [0, 60, 90]


def queries():
    return [
        {"id": f"q{came}", "statistics": {"created": stamp(came), "run": span(*run)}}
        for came, *run in JOBS
    ]


@pytest.mark.parametrize("make", [pl.DataFrame, pl.LazyFrame, pd.DataFrame])
def test_the_fields_of_a_struct_are_columns(make):
    assert times_of(read_trace(make(queries()))) == WAITS_AND_SERVICES


def test_parquet_files_whose_structs_differ(tmp_path):
    first, *others = queries()
    first["statistics"]["cached"] = True
    pl.DataFrame([first]).write_parquet(tmp_path / "1.parquet")
    pl.DataFrame(others).write_parquet(tmp_path / "2.parquet")
    assert times_of(read_trace(tmp_path)) == WAITS_AND_SERVICES


def test_a_struct_beside_whole_jobs_is_read_only_on_request():
    tags = [{"priority": 1, "deadline": 1}, {"priority": None, "deadline": 2}]
    frame = pl.DataFrame({"arrival": [0, 1], "service": [3, 4], "tags": tags})
    trace = read_trace(frame)
    assert len(trace) == 2
    assert said(trace, "layout", "'tags'")
    assert list(read_trace(frame, where="tags.priority = 1").service) == [3]


def test_a_nested_key_needs_no_quotes_and_is_named_in_full(read):
    records = [{"arrival": 0, "cost": {"cpu": 2, "disk": 0.5}}]
    assert list(read(records, service="cost.cpu + 2.0*cost.disk").service) == [3]
    with pytest.raises(InputError, match=r"'cost\.dis'; did you mean 'cost\.disk'"):
        read(records, service="cost.dis")


def test_a_list_of_columns_shows_where_it_is_cut():
    name = "Statistics.EngineExecutionTimeInMillis"
    assert listed_columns([name]) == repr(name)
    assert listed_columns(["x" * 500]).endswith("'...")
    assert listed_columns(["x"] * 23).endswith("'x' and 3 more")


ACCESS = '1.2.3.4 - - [09/Apr/2024:10:00:0{0} +0000] "GET / HTTP/1.1" 200 5 {0}.000'
HAPROXY = (
    "1.2.3.4:5 [09/Apr/2024:10:00:0{0}.000] in app/s1 0/0/0/9/{0}000 200 5 - - ---- 1/1/1/1/0 0/0 "
    '"GET / HTTP/1.1"'
)


def in_docker(texts):
    return lines({"log": text, "stream": "stdout", "time": stamp(9)} for text in texts)


@pytest.mark.parametrize("form", [ACCESS, HAPROXY, '{{"arrival": {0}, "service": {0}}}'])
def test_lines_are_taken_out_of_dockers_json(read, form):
    first, second, third = (form.format(number) + "\n" for number in (1, 2, 3))
    trace = read(in_docker([first, second[:9], second[9:], third]))
    assert list(trace.service) == [1, 2, 3]
    assert said(trace, "layout", "Docker")


def test_dockers_own_records_can_be_read_and_a_broken_one_is_named(read):
    log = in_docker([ACCESS.format(1) + "\n"] * 2)
    assert list(read(log, sheet=".", service="7").service) == [7, 7]
    with pytest.raises(InputError, match="line 3"):
        read(log + log[:40])


def test_json_after_comments(read):
    log = "# exported\n\n" + lines([{"arrival": 0, "service": 2}] * 2) + "# end\n"
    assert said(read(log), "text-left-out", "2 line(s)")
    assert list(read('// jobs\n[\n {"arrival": 0, "service": 2}\n]').service) == [2]
    with pytest.raises(InputError, match="line 6"):
        read(log + '{"arr\n')


def test_traefik_counts_nanoseconds_from_its_start(read):
    requests = [
        {"StartUTC": stamp(came), "Duration": came * 10**8, "RequestCount": came, "time": stamp(9)}
        for came in (1, 2, 4)
    ]
    trace = read(lines([{"level": "info", "msg": "Starting", "time": stamp(0)}, *requests]))
    assert list(trace.arrival - trace.arrival[0]) == [0, 1, 3]
    assert list(trace.service) == pytest.approx([0.1, 0.2, 0.4])


def test_an_error_lists_long_names_whole(read):
    with pytest.raises(InputError, match=r"'Statistics\.DataScannedInBytesByTheEngine'"):
        read([{"arrival": 0, "Statistics": {"DataScannedInBytesByTheEngine": 5}}])


def test_a_serial_number_is_no_count(read):
    def log(counts):
        return [{"arrival": i // 2, "service": 1, "RequestCount": n} for i, n in enumerate(counts)]

    assert not said(read(log(n ^ 1 for n in range(60))), "looks-like-counts")
    assert said(read(log(n % 7 for n in range(60))), "looks-like-counts")
