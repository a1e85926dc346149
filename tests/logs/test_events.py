"""Logs with a row for each event."""

import datetime
import json
import random
import re

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waitline import InputError, Table, inspect, read_trace
from waitline.logs.events import as_jobs
from waitline.logs.options import Reading

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

# One server takes them in order, so they wait 0, 240 and 300.
JOBS = [("c0", 0, 0, 300), ("c1", 60, 300, 420), ("c2", 120, 420, 600)]
MORNING = datetime.datetime(2024, 4, 9, 10)


def stamp(seconds):
    return (MORNING + datetime.timedelta(seconds=seconds)).isoformat()


def log_of(labels=("arrive", "start", "complete"), header="case,event,time", written=stamp):
    """Renders JOBS. A label of None leaves its events out."""
    events = [(t, i, name) for name, *times in JOBS for i, t in enumerate(times) if labels[i]]
    return "\n".join([header, *(f"{n},{labels[i]},{written(t)}" for t, i, n in sorted(events))])


def brief(text):
    """Returns a log from events such as "a arrive 0; a start 2"."""
    return "id,event,time\n" + "\n".join(",".join(event.split()) for event in text.split(";"))


def figures(trace):
    """Returns each job's arrival since the first, its logged wait and its service."""
    arrivals = (trace.arrival - trace.arrival.min()).round(3).tolist()
    waits = [0] * len(trace) if trace.logged_wait is None else trace.logged_wait.round(3).tolist()
    return sorted(zip(arrivals, waits, trace.service.round(3).tolist(), strict=True))


def said(trace, code):
    return "\n".join(message.text for message in trace.messages if message.code == code)


def warnings_of(trace):
    return [message.code for message in trace.messages if message.level == "warning"]


@pytest.fixture
def load(tmp_path):
    def load(content, name="events.csv", **options):
        (tmp_path / name).write_text(content)
        return read_trace(tmp_path / name, **options)

    return load


EXPECTED = [(0, 0, 300), (60, 240, 120), (120, 300, 180)]


def test_three_events_need_no_option(cli, tmp_path):
    (tmp_path / "events.csv").write_text(log_of())
    outcome = cli("replay events.csv -d fcfs --format json")
    assert "arrival is 'arrive', start is 'start', end is 'complete'" in outcome.messages["roles"]
    figures = outcome.results[0]["overall"]
    assert (figures["jobs"], figures["wait"]["mean"]) == (3, 180)


@pytest.mark.thinned
@pytest.mark.parametrize(
    "text",
    [
        log_of(("saapui", "alkoi", "päättyi"), "asiakas,tapahtuma,aika"),
        log_of(("到达", "开始", "结束"), "编号,事件,时间", written=str),
        log_of(("0", "1", "4"), "job,event_type,t", written=str),
        log_of().partition("\n")[2],
        log_of(header="case,event,day,time", written=lambda t: stamp(t).replace("T", ",")),
        log_of(written=lambda t: stamp(t + 14 * 3600 - 200)[11:]),
    ],
    ids=["finnish", "chinese", "codes", "no header", "date apart", "across midnight"],
)
def test_the_order_tells_which_event_is_which(read, text):
    assert figures(read(text)) == EXPECTED


def test_the_unit_in_the_name_of_the_time_holds(load):
    trace = load(log_of(header="case,event,time_ms", written=lambda t: t * 1000))
    assert trace.service.tolist() == [300_000, 120_000, 180_000]
    assert "unit" not in said(trace, "unit-doubtful")


def test_inspect_gives_the_options_that_pin_the_reading(tmp_path):
    (tmp_path / "events.csv").write_text(log_of())
    options = inspect(tmp_path / "events.csv")["options"]
    assert options == {
        "id": "case",
        "event": "event",
        "event_time": "time",
        "arrival": "arrive",
        "start": "start",
        "end": "complete",
    }
    assert figures(read_trace(tmp_path / "events.csv", **options)) == EXPECTED


def test_four_unknown_events_are_listed_with_their_options(load):
    text = brief("a w 0; a x 1; a y 3; a z 6; b w 2; b x 4; b y 7; b z 9")
    with pytest.raises(InputError, match=r"'w' \(2\), 'x' \(2\), 'y' \(2\), 'z' \(2\).*start='x'"):
        load(text)
    trace = load(text, arrival="w", start="y", end="z")
    assert figures(trace) == [(0, 3, 3), (2, 5, 2)]
    assert "2 event(s) of other kinds: x (2)" in said(trace, "rows-left-out")


def test_a_start_and_an_end_make_jobs_that_never_wait(load):
    trace = load(log_of((None, "begin", "end")))
    assert figures(trace) == [(0, 0, 300), (300, 0, 120), (420, 0, 180)]


def test_an_arrival_and_an_end_need_one_of_two_cures(load):
    text = log_of(("arrive", None, "depart"))
    with pytest.raises(InputError, match=r"sojourn='end - arrival'.*start='arrive'"):
        load(text)
    assert load(text, sojourn="end - arrival").service.tolist() == [300, 120, 180]
    assert load(text, arrival="none", start="arrive").service.tolist() == [300, 360, 480]


@pytest.mark.parametrize(
    ("events", "problem"),
    [
        ("a p 0; a q 1; b p 2; b q 4", "do not settle"),
        (
            "a new 0; a start 1; a done 2; a closed 9; b new 1; b start 2; b done 4; b closed 9",
            "both 'done' and 'closed' could be the end",
        ),
        (
            "a new 0; a start 1; a done 2; b new 1; b start 2; b done 4; c new 2; c weg 3",
            "'weg' could be",
        ),
    ],
)
def test_what_the_log_does_not_settle_is_asked(load, events, problem):
    with pytest.raises(InputError, match=problem):
        load(brief(events))


def test_an_end_with_no_start_is_a_job_that_gave_up(load):
    text = brief("a new 0; a start 1; a done 2; b new 1; b start 2; b done 4; c new 2; c weg 5")
    trace = load(text, end="done,weg", fill_service="det:7", fill_patience="none")
    assert figures(trace) == [(0, 1, 1), (1, 1, 2), (2, 3, 7)]
    assert trace.patience[2] == 3
    assert len(load(text, end="done,weg", where="not gave_up")) == 2


def test_each_event_that_is_not_used_is_counted(load):
    trace = load(
        brief(
            "y end 0; z start 0; a arrive 0; z end 1; a start 1; a start 1; a ping 2; a end 3;"
            "b arrive 2; b start 3; b end 5; c arrive 4; c start 5; d arrive 5"
        )
    )
    assert figures(trace) == [(0, 1, 2), (2, 1, 2)]
    told = said(trace, "rows-left-out")
    assert "1 event(s) of other kinds: ping (1)" in told
    assert "1 event(s) that repeat another, as at line 7" in told
    assert "3 event(s) of jobs that began before the log, as at line 2" in told
    assert "3 event(s) of jobs that have no end, as where the log stops, as at line 13" in told
    assert said(trace, "events-unpaired")


def test_an_id_may_be_used_again_at_the_instant_that_it_ends(load):
    trace = load(brief("a arrive 0; a start 1; a arrive 4; a start 4; a end 4; a end 6"))
    assert figures(trace) == [(0, 1, 3), (4, 0, 2)]
    assert "1 job(s) have the id of an earlier one" in said(trace, "job-parts")


def test_an_error_names_the_line_of_the_event(load):
    with pytest.raises(InputError, match="line 6: time is 'soon'"):
        load(log_of().replace(f"start,{stamp(300)}", "start,soon"))
    lines = [f"{line},{'' if 'c1' in line else 'a'}" for line in log_of().split("\n")]
    with pytest.raises(InputError, match="line 4: class is missing"):
        load("\n".join(lines), job_class="a")


def with_column(text, name, value):
    header, *rows = text.split("\n")
    return "\n".join([f"{header},{name}", *(f"{row},{value(row)}" for row in rows)])


def test_a_job_takes_a_value_from_whichever_event_has_it(load):
    text = with_column(log_of(), "priority", lambda row: row[1] if "arrive" in row else "")
    assert load(text).classes == ("0", "1", "2")


def test_a_length_in_each_row_does_not_hide_the_events(load):
    text = with_column(log_of(), "size", lambda row: 1 + int(row[1]))
    assert figures(load(text)) == EXPECTED
    assert len(load(text, event="none")) == 9
    assert said(load(text, arrival="time"), "looks-like-events")


@pytest.mark.thinned
@pytest.mark.parametrize("seed", range(6))
def test_jobs_whose_ids_repeat_stay_jobs(load, seed):
    rng = random.Random(seed)
    statuses = ["queued", "running", "completed"]
    rows = [
        f"u{rng.randrange(12)},{rng.choice(statuses)},{stamp(60 * i)},{rng.randint(1, 50)}"
        for i in range(40)
    ]
    text = "\n".join(["customer,status,arrival,service", *rows])
    trace = load(text)
    assert len(trace) == 40
    assert trace.messages == load(text, event="none").messages


def test_visits_that_each_have_a_service_stay_jobs_with_a_warning(load):
    desks = list(enumerate(["triage", "doctor", "pharmacy"]))
    rows = [f"p{p},{desk},{10 * p + 7 * i},{1 + i + p}" for p in range(4) for i, desk in desks]
    trace = load("\n".join(["patient,desk,time,service", *rows]))
    assert len(trace) == 12
    assert "event='desk'" in said(trace, "looks-like-events")
    trace = load("\n".join(["patient,desk,time,service", *rows]), arrival="time")
    assert not warnings_of(trace)


def steps(labels, header, service, ids=14):
    """Returns a log in which each id has these labels in turn, at uneven times."""
    rows = [
        f"u{n},{stamp(500 * n + (40 + n) * i * i)},{label},{service(n)}"
        for n in range(ids)
        for i, label in enumerate(labels.split())
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize("service", [lambda n: 60, lambda n: 7 + n], ids=["constant", "by id"])
@pytest.mark.parametrize(
    "labels", ["cut weld paint", "open closed", "start stop", "BEGIN UPDATE COMMIT"]
)
def test_rows_that_each_have_a_service_stay_jobs_though_it_repeats(load, labels, service):
    trace = load(steps(labels, "id,timestamp,step,duration", service))
    assert trace.service.tolist() == [service(n) for n in range(14) for _ in labels.split()]
    assert warnings_of(trace) == ["looks-like-events"]


@pytest.mark.parametrize("options", [{}, {"service": "service"}, {"arrival": "arrival"}])
def test_steps_that_each_have_an_arrival_are_jobs_beyond_doubt(load, options):
    text = steps("cut weld paint", "id,arrival,stage,service", lambda n: 5, ids=2)
    trace = load(text, **options)
    assert (trace.service.tolist(), warnings_of(trace)) == ([5] * 6, [])


def test_a_formula_for_the_service_of_each_row_keeps_the_rows(load):
    text = steps("open closed", "id,timestamp,op,bytes", lambda n: 600)
    assert load(text, service="bytes / 10").service.tolist() == [60] * 28


def test_a_service_that_is_the_time_between_two_events_shows_them_up(load):
    trace = load(steps("rein dran raus", "id,timestamp,was,duration", lambda n: 3 * (40 + n)))
    assert figures(trace) == [(500 * n, 40 + n, 3 * (40 + n)) for n in range(14)]


def test_the_kinds_of_event_may_be_in_a_column_named_class(load):
    trace = load(log_of(header="case,class,time"))
    assert (figures(trace), warnings_of(trace)) == (EXPECTED, [])


@pytest.mark.parametrize("has_duration", [True, False])
def test_tasks_that_each_have_a_start_and_an_end_are_no_events(load, has_duration):
    rows = ["task_id,dag_run_id,queued_when,start_date,end_date" + ",duration" * has_duration]
    for i in range(30):
        times = ",".join(stamp(100 * i + t) for t in (0, i % 4, i % 4 + 20 + i))
        rows.append(f"t{i % 3},run{i // 3},{times}" + f",{20 + i}" * has_duration)
    trace = load("\n".join(rows))
    assert trace.service.tolist() == list(range(20, 50))
    assert not said(trace, "looks-like-events")


def tickets(usual, fourth=None):
    """Returns 12 histories such as "New 0; Open 10". Every fourth may be another."""
    rows = ["Ticket,Status,Changed At"]
    for n in range(12):
        for event in (fourth if fourth and n % 4 == 3 else usual).split("; "):
            label, _, time = event.rpartition(" ")
            rows.append(f"T-{n},{label},{stamp(200 * n + int(time))}")
    return "\n".join(rows)


def advised(text):
    """Returns the options in a message, up to the one that reads each row as a job."""
    return dict(re.findall(r"(\w+)='([^']*)'", text.partition("If each row is a job")[0]))


TICKETS = [(200 * n, 10, 60) for n in range(12)]
WORKED = "New 0; In Progress 10; Resolved 70"


@pytest.mark.parametrize(
    ("usual", "fourth"),
    [
        ("New 0; Open 10; Solved 70", None),
        ("New 0; Open 10; Solved 70; Closed 90000", None),
        ("Open 0; In Progress 10; Fixed 70; Closed 90000", None),
        ("New 0; Pending 5; In Progress 10; Resolved 70", None),
        ("New 0; In Progress 10; Comment 20; Resolved 70", None),
        ("Queued 0; Answered 10; Hold 20; Unhold 40; Hangup 70", None),
        (WORKED, "New 0; In Progress 10; Pending 70; Resolved 3670"),
        (WORKED, "New 0; In Progress 10; On Hold 30; In Progress 3630; Resolved 3670"),
        (WORKED, "New 0; In Progress 10; Waiting for customer 70; In Progress 900; Resolved 900"),
        (
            "New 0; Open 10; Solved 70; Closed 90000",
            "New 0; Open 10; Pending 30; Open 3630; Solved 3670; Closed 90000",
        ),
    ],
)
def test_a_ticket_is_served_only_while_it_is_worked_on(load, tmp_path, usual, fourth):
    trace = load(tickets(usual, fourth))
    assert (figures(trace), warnings_of(trace)) == (TICKETS, [])
    pins = inspect(tmp_path / "events.csv")["options"]
    assert figures(load(tickets(usual, fourth), **pins)) == TICKETS


@pytest.mark.parametrize(
    ("usual", "fourth"),
    [
        ("Open 0; In Progress 10; Shipped 70; Closed 90000", None),
        (WORKED, "New 0; In Progress 10; With vendor 70; Resolved 3670"),
        (WORKED, "New 0; In Progress 10; Open 70; Resolved 3670"),
        ("Scheduled -9000; Arrived 0; Seen 10; Discharged 70", None),
        ("Reported 0; Open 8; In Progress 10; Done 70", None),
    ],
)
def test_a_rival_for_a_stage_is_a_warning_whose_cures_work(load, usual, fourth):
    text = tickets(usual, fourth)
    doubt = said(load(text), "event-doubtful")
    changed, kept = map(advised, doubt.split("otherwise"))
    trace = load(text, **changed)
    assert (figures(trace), warnings_of(trace)) == (TICKETS, [])
    assert not said(load(text, **kept), "event-doubtful")


@pytest.mark.parametrize(
    ("usual", "fourth"),
    [
        ("Neu 0; Offen 10; Gelöst 70; Geschlossen 90000", None),
        ("Neu 0; Offen 10; Gelöst 70", "Neu 0; Offen 10; Wartend 70; Gelöst 3670"),
        ("New 0; Open 5; Working 10; Closed 70", None),
        ("New 0; Started 10; Done 70; Closed 90000", None),
    ],
)
def test_the_advised_events_give_the_right_jobs(load, usual, fourth):
    with pytest.raises(InputError) as refusal:
        load(tickets(usual, fourth))
    assert figures(load(tickets(usual, fourth), **advised(str(refusal.value)))) == TICKETS


def test_the_advice_for_a_log_with_no_start_is_complete(load):
    text = tickets("New 0; Done 70; Closed 3670")
    with pytest.raises(InputError) as refusal:
        load(text)
    assert load(text, **advised(str(refusal.value))).service.tolist() == [70] * 12
    with pytest.raises(InputError, match="none is known as the start"):
        load(text, event="Status", arrival="New", end="Done")


def test_those_who_leave_unseen_are_not_lost(load):
    fills = {"fill_service": "det:60", "fill_patience": "none"}
    text = tickets(
        "Checked in 0; Seen 10; Discharged 70", "Checked in 0; Left without being seen 10"
    )
    assert figures(load(text, **fills)) == TICKETS
    text = tickets("Da 0; Dran 10; Fertig 70", "Da 0; Weg 10")
    with pytest.raises(InputError) as refusal:
        load(text)
    assert figures(load(text, **advised(str(refusal.value)), **fills)) == TICKETS
    doubt = said(load(text, arrival="Da", start="Dran", end="Fertig"), "events-unpaired")
    assert "3 job(s) are left out" in doubt
    assert advised(doubt) == {"end": "Fertig,Weg"}


@pytest.mark.slow
def test_a_long_log_may_be_sorted_by_the_kind_of_event(load):
    kinds = list(enumerate(["in", "dran", "raus"]))
    rows = [f"{job},{kind},{10 * job + i * i}" for i, kind in kinds for job in range(2500)]
    trace = load("\n".join(["nr,was,wann", *rows]))
    assert (len(trace), {*trace.logged_wait}, {*trace.service}) == (2500, {1}, {3})


MINED = [
    ("1", "Submit", "complete", 0, "web"),
    ("1", "Check", "schedule", 0, "web"),
    ("1", "Call", "schedule", 10, "web"),
    ("1", "Check", "start", 20, "Ann"),
    ("2", "Check", "schedule", 30, "web"),
    ("1", "Call", "start", 40, "Bob"),
    ("1", "Check", "suspend", 50, "Ann"),
    ("2", "Check", "start", 60, "Ann"),
    ("1", "Call", "complete", 70, "Bob"),
    ("2", "Check", "complete", 80, "Ann"),
    ("1", "Check", "resume", 90, "Ann"),
    ("1", "Check", "complete", 100, "Ann"),
]
MINED_KEYS = ("concept:name", "lifecycle:transition", "time:timestamp", "org:resource")


def mined_csv():
    rows = [f"{case},{what},{kind},{stamp(t)}+01:00,{who}" for case, what, kind, t, who in MINED]
    return "\n".join([",".join(["case:concept:name", *MINED_KEYS]), *rows])


def mined_xes():
    lines = ['<?xml version="1.0" encoding="UTF-8" ?>', '<log xes.version="1.0">']
    for trace in "12":
        lines += ["<trace>", f'<string key="concept:name" value="{trace}"/>']
        for _, what, kind, t, who in (event for event in MINED if event[0] == trace):
            pairs = zip(MINED_KEYS, (what, kind, f"{stamp(t)}.000+01:00", who), strict=True)
            lines += [
                "<event>",
                *(f'<string key="{k}" value="{v}"/>' for k, v in pairs),
                "</event>",
            ]
        lines.append("</trace>")
    return "\n".join([*lines, "</log>"])


@pytest.mark.parametrize(
    "text", [mined_csv(), mined_csv().replace(",", "\t"), mined_xes()], ids=["csv", "tsv", "xes"]
)
def test_a_job_is_an_activity_within_a_case(load, text):
    trace = load(text)
    assert figures(trace) == [(0, 20, 40), (10, 30, 30), (30, 30, 20)]
    assert "never starts, such as 'Submit'" in said(trace, "rows-left-out")
    assert "`concept:name` = 'Check'" in said(trace, "job-parts")
    picked = load(text, where="`concept:name` = 'Check'", job_class="org:resource")
    assert (len(picked), picked.classes) == (2, ("Ann",))


QUEUE_LOG = """\
1712656790|NONE|NONE|NONE|QUEUESTART|
1712656795|NONE|sales|SIP/1|ADDMEMBER|
1712656800|1712656799.10|sales|NONE|ENTERQUEUE||5550101|1
1712656803|1712656799.10|sales|SIP/2|RINGNOANSWER|3000
1712656805|1712656799.10|sales|SIP/1|CONNECT|5|1712656803.2|2
1712656810|1712656799.1|sales|NONE|ENTERQUEUE||5550102|1
1712656820|1712656819.3|sales|NONE|ENTERQUEUE||5550103|2
1712656835|1712656819.3|sales|NONE|ABANDON|2|2|15
1712656840|1712656799.1|sales|NONE|EXITWITHTIMEOUT|1|1|30
1712656840|1712656799.1|sales|NONE|ENTERQUEUE||5550102|1
1712656860|1712656799.10|help|NONE|ENTERQUEUE||5550101|1
1712656862|1712656799.10|help|SIP/3|CONNECT|2|1712656860.5|2
1712656865|1712656799.10|sales|SIP/1|ATTENDEDTRANSFER|BRIDGE|x|5|60|1
1712656866|1712656799.1|sales|SIP/1|CONNECT|26|1712656865.6|1
1712656900|1712656799.1|sales|SIP/1|COMPLETEAGENT|26|34|1
1712656912|1712656799.10|help|SIP/3|COMPLETECALLER|2|50|1
"""


def exported(text):
    rows = ["id,time,callid,queuename,agent,event,data1,data2,data3,data4,data5"]
    for number, line in enumerate(text.split(), 1):
        time, *cells = line.split("|")
        rows.append(",".join([str(number), stamp(int(time) - 1712656800), *cells]))
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("text", "queue"), [(QUEUE_LOG, "queue"), (exported(QUEUE_LOG), "queuename")], ids=["log", "db"]
)
def test_each_stay_in_one_of_asterisks_queues_is_a_job(read, text, queue):
    trace = read(text, job_class=queue, fill_service="det:9", fill_patience="none")
    assert figures(trace) == [(0, 5, 60), (10, 30, 9), (20, 15, 9), (40, 26, 34), (60, 2, 50)]
    assert trace.patience[1:3].tolist() == [30, 15]
    assert trace.classes == ("help", "sales")
    assert "3 event(s) of other kinds" in said(trace, "rows-left-out")


# A worker sends a retry before it reports the failure. This one is put off until 20.
CELERY = [
    (0, "task-sent", "a"),
    (1, "task-received", "a"),
    (1.5, "worker-heartbeat", None),
    (2, "task-started", "a"),
    (3, "task-sent", "b"),
    (3.5, "task-received", "b"),
    (4.9, "task-sent", "a"),
    (5, "task-retried", "a"),
    (5.1, "task-received", "a"),
    (6, "task-started", "b"),
    (10, "task-failed", "b"),
    (21, "task-started", "a"),
    (23, "task-succeeded", "a"),
]


def celery_json():
    lines = []
    for clock, (time, kind, uuid) in enumerate(CELERY):
        event = {"hostname": "celery@w", "clock": clock, "timestamp": 1712656800 + time}
        event |= {"type": kind, "local_received": 1712656800.25 + time}
        event |= {"uuid": uuid} if uuid else {"freq": 2.0}
        if kind in ("task-sent", "task-received"):
            event |= {"name": f"tasks.{uuid}", "eta": f"{stamp(20)}+00:00" if time > 4 else None}
        if kind == "task-succeeded":
            event["runtime"] = 1.99
        lines.append(json.dumps(event))
    return "\n".join(lines)


def celery_dump():
    lines = ["-> evdump: starting capture..."]
    for time, kind, uuid in CELERY:
        eta = f"{stamp(20)}+00:00" if time > 4 else None
        what = f"{kind.replace('-', ' ')}: tasks.{uuid}({uuid}) args=(1, 2) kwargs={{}} eta={eta}"
        lines.append(f"celery@w [{stamp(time).replace('T', ' ')}] {what if uuid else 'heartbeat:'}")
    return "\n".join(lines)


@pytest.mark.parametrize("text", [celery_json(), celery_dump()], ids=["json", "dump"])
def test_each_attempt_at_one_of_celerys_tasks_is_a_job(load, text):
    trace = load(text, job_class="name")
    assert figures(trace) == [(0, 2, 3), (3, 3, 4), (20, 1, 2)]
    assert trace.classes == ("tasks.a", "tasks.b")


VOCABULARIES = [
    ("arrive", "start", "complete"),
    ("JOB_QUEUED", "JobStarted", "job.finished"),
    ("llegada", "inicio", "fin"),
    ("пришёл", "начал", "закончил"),
]


@pytest.mark.searches
def test_known_jobs_come_back_from_any_shape(tmp_path, full_length):
    lengths = st.tuples(st.integers(1, 90), st.integers(0, 200), st.integers(1, 200))

    @settings(max_examples=200 if full_length else 10)
    @given(st.lists(lengths, min_size=3, max_size=25), st.integers(0, 10**6))
    def check(jobs, seed):
        rng = random.Random(seed)
        labels, written = rng.choice(VOCABULARIES), rng.choice([stamp, str, epoch])
        is_reused, free_from = rng.random() < 0.3, {}
        events, expected, arrival = [], [], -jobs[0][0]
        for gap, wait, service in jobs:
            arrival += gap
            free = [name for name, time in free_from.items() if is_reused and time <= arrival]
            name = free[0] if free else f"k{len(free_from)}"
            times = arrival, arrival + wait, arrival + wait + service
            free_from[name] = times[-1]
            desk = f"desk {rng.choice('ABC')}"
            for label, time in zip(labels, times, strict=True):
                events.append((time, name, label, "" if label == labels[0] else desk))
            expected.append((arrival, wait, service))
        events += rng.sample(events, rng.choice([0, 0, 2]))
        order = rng.choice(["time", "backwards", "id", "shuffled"])
        events.sort(key=lambda event: event[order == "id"], reverse=order == "backwards")
        if order == "shuffled":
            rng.shuffle(events)
        header = rng.choice([("time", "id", "event", "agent"), ("kdy", "kdo", "co", "kde")])
        rows = [header, *((written(time), *rest) for time, *rest in events)]
        places, mark = rng.sample(range(4), 4), rng.choice(",;\t")
        text = "\n".join(mark.join(row[place] for place in places) for row in rows)
        (tmp_path / "log.csv").write_text(text)
        try:
            trace = read_trace(tmp_path / "log.csv")
        except InputError:
            # Only ids that come again, or ties, can hide the order of words that are not known.
            assert labels not in VOCABULARIES[:2], text
            assert is_reused or not all(wait for _, wait, _ in jobs), text
        else:
            assert figures(trace) == expected, text

    check()


def epoch(seconds):
    return str(1712656800 + seconds)


@pytest.mark.slow
@pytest.mark.parametrize(
    "header", ["Prozess,Ankunft,Rechenzeit,Priorität", "Activity,r,p,d", "PID,AT,BT1,IO,Typ"]
)
def test_textbook_tables_are_no_events(header):
    draw, names = random.Random(header).randint, header.split(",")
    for _ in range(100):
        arrivals = sorted(draw(0, 6) for _ in range(draw(3, 8)))
        rows = [
            [f"P{number}", str(arrival), str(draw(1, 9)), str(draw(1, 4)), "AB"[draw(0, 1)]]
            for number, arrival in enumerate(arrivals, 1)
        ]
        table = Table(pl.DataFrame([row[: len(names)] for row in rows], names, orient="row"))
        assert as_jobs(table, Reading())[0] is table


def test_a_textbook_table_is_asked_for_its_service(read):
    text = "Prozess,Ankunft,Rechenzeit,Priorität\nP1,0,8,2\nP2,1,4,1\nP3,2,9,2\nP4,3,5,1"
    with pytest.raises(InputError, match="no column is named 'service'"):
        read(text)
    assert read(text, service="Rechenzeit").service.tolist() == [8, 4, 9, 5]
