"""The arrival, the start and the end are found by their values, whatever they are called."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from said import codes, said
from waitline import InputError, read_trace, replay
from waitline.facade import inner
from waitline.messages import texts

DAY = "2024-05-06"
# Three calls to one agent: they wait 0, 180 and 130 s, and take 240, 90 and 120 s.
STAYS = [("10:00:00", "10:00:00", "10:04:00"), ("10:01:00", "10:04:00", "10:05:30")]
STAYS += [("10:03:20", "10:05:30", "10:07:30")]
CALLS = [0, 60, 200], [0, 180, 130], [240, 90, 120]


def log(header, row):
    """Each call's row, from its instants a, s and e, its wait w, its talk t and their sum."""
    rows = [
        row.format(a=a, s=s, e=e, w=w, t=t, whole=w + t, day=DAY, i=i)
        for i, ((a, s, e), w, t) in enumerate(zip(STAYS, *CALLS[1:], strict=True))
    ]
    return "\n".join([header, *rows])


def jobs(trace):
    waits = None if trace.logged_wait is None else list(trace.logged_wait)
    return list(inner(trace).times["arrival"].offsets), waits, list(trace.service)


FOUND = {
    "names that mislead": (
        "call_started,call_answered,call_ended,wait_length,service_length",
        "{a},{s},{e},{w},{t}",
    ),
    "no known name": ("終了,受付,開始", "{day} {e},{day} {a},{day} {s}"),
    "no header": ("", "x{i},{day}T{a},{day}T{s},{day}T{e}"),
    "a date apart": ("Datum,Eingang,Annahme,Ende", "{day},{a},{s},{e}"),
    "two names for the arrival": ("submitted,received,completed", "{a},{s},{e}"),
    "an unnamed arrival": ("Eingang,start,end", "{a},{s},{e}"),
    "an update for an end": ("created_at,run_started_at,updated_at", "{a},{s},{e}"),
    "a commit before the run": (
        "created_at,updated_at,run_started_at,commit.timestamp",
        "{a},{e},{s},9:0{i}:00",
    ),
    "a whole time": ("created,picked_up,closed,duration", "{a},{s},{e},{whole}"),
    "a whole time beside names": ("arrival,start,end,duration", "{a},{s},{e},{whole}"),
    "a service in ms": ("opened,taken,closed,duration", "{a},{s},{e},{t}000"),
    "words for a service": ("in,service,up,out", "{a},billing,{s},{e}"),
    "a fourth instant": ("in,up,out,exported", "{a},{s},{e},11:0{i}:00"),
    "a length picks three": ("in,up,out,rated,duration,wait", "{a},{s},{e},11:0{i}:00,{t},{w}"),
    "a copy of one": ("in,also,up,out", "{a},{a},{s},{e}"),
    "a birthday": ("born,in,up,out", "198{i}-01-01 8:00,{day} {a},{day} {s},{day} {e}"),
}


@pytest.mark.parametrize("name", FOUND)
def test_three_instants_in_order(read, name):
    trace = read(log(*FOUND[name]))
    assert jobs(trace) == CALLS
    assert texts(trace.messages, "warning") == ()


def test_the_replay_of_such_a_log(read):
    trace = read(log(*FOUND["names that mislead"]))
    assert replay(trace, "fcfs").wait.mean() == pytest.approx(310 / 3)
    assert said(trace, "roles", "'wait_length' equals")


def test_names_in_an_order_that_cannot_be(read):
    trace = read(log("start,received,end", "{a},{s},{e}"))
    assert jobs(trace) == CALLS
    assert said(trace, "role-doubtful", "'received' is named as the arrival")


def test_three_instants_with_no_end_among_them(read):
    trace = read(log("created,assigned,work_started", "{a},{s},{e}"))
    assert said(trace, "role-doubtful", "'work_started' is named as a start")


KEPT = {
    "a deadline": ("arrival,up,deadline,service", "{a},{s},{e},{t}"),
    "a booking": ("booked,arrival,departure,service", "9:0{i}:00,{a},{e},{t}"),
    "instants that no length confirms": ("arrival,seen,billed,service", "{a},{s},11:0{i}:00,{t}"),
    "the service between two": ("in,out,duration", "{a},{out},{t}"),
}


@pytest.mark.parametrize("name", KEPT)
def test_a_whole_reading_by_names_is_kept(read, name):
    header, row = KEPT[name]
    content = log(header, row.replace("{out}", "OUT{i}"))
    for i, out in enumerate(["10:04:00", "10:02:30", "10:05:20"]):
        content = content.replace(f"OUT{i}", out)
    trace = read(content)
    assert jobs(trace) == (CALLS[0], None, CALLS[2])
    assert texts(trace.messages, "warning") == ()


def test_an_instant_after_a_named_end(read):
    assert not texts(read(log("start,end,updated", "{s},{e},11:0{i}:00")).messages, "warning")
    content = log("start,stop,fertig", "{a},{s},{e}")
    assert said(read(content), "role-doubtful", "end='fertig'")
    assert jobs(read(content, end="fertig")) == CALLS
    assert not texts(read(content, end="stop").messages, "warning")


def test_four_instants_are_listed_in_their_order(read):
    content = log("d,b,a,c", "11:0{i}:00,{s},{a},{e}")
    with pytest.raises(InputError, match="order 'a', 'b', 'c', 'd'"):
        read(content)
    assert jobs(read(content, start="b", end="c")) == CALLS


def test_plain_numbers_need_more_than_an_order(read):
    assert jobs(read("Ankunft,Beginn,Ende\n0,0,4\n1,4,6\n3,6,7")) == (
        [0, 1, 3],
        [0, 3, 3],
        [4, 2, 1],
    )
    for by_chance in (
        "Ankunft,Prio,Dauer\n0,1,5\n1,2,3\n2,4,8",
        "a,b,c\n5,50,60\n9,80,90\n4,70,99",
    ):
        with pytest.raises(InputError, match="service"):
            read(by_chance)


def test_a_day_passes_between_the_instants(read):
    trace = read("a,b,c\n23:50:00,23:50:00,23:59:00\n23:55:00,23:59:00,0:04:00")
    assert jobs(trace) == ([0, 300], [0, 240], [540, 300])


def test_an_instant_before_each_start_is_offered(read):
    trace = read(log("Eingang,start,duration", "{a},{s},{t}"))
    assert said(trace, "role-doubtful", "arrival='Eingang'")


@pytest.mark.parametrize(
    "content",
    [
        "Calls,Answered,AHT\n60,50,200\n90,80,200\n120,110,200\n80,70,200",
        "row,Calls,AHT\n1,60,200\n2,90,200\n3,120,200\n4,80,200",
        "Zeit,Received,Calls,AHT\n9:00,61,60,200\n9:30,95,90,200\n10:00,120,120,200\n10:30,82,80,200",
    ],
)
def test_a_count_is_no_instant(read, content):
    counts = inner(read(content, count="Calls", every=1800, unit="s")).log.counts
    assert (list(counts.start), counts.length) == ([0, 1800, 3600, 5400], 1800)
    assert list(counts.count) == [60, 90, 120, 80]


def test_counts_with_no_times(read):
    content = "queue,calls,aht\nsales,6,9\nhelp,7,9\nsales,8,9\nhelp,9,9"
    with pytest.raises(InputError, match="every="):
        read(content, count="calls")

    def starts(**options):
        return list(inner(read(content, count="calls", every=60, **options)).log.counts.start)

    assert said(read(content, count="calls", every=60), "role-doubtful", "job_class='queue'")
    assert starts(job_class="queue") == [0, 0, 60, 60]
    assert starts(arrival="none") == [0, 0, 0, 0]


def test_counts_in_one_interval_are_questioned(read):
    content = f"date,Stunde,calls,aht\n{DAY},9,6,9\n{DAY},10,7,9\n{DAY},11,8,9"
    assert said(read(content, count="calls", every="1h"), "role-doubtful", "3 rows fall in 1")


def test_counts_that_pass_for_instants(read):
    trace = read("Received,Answered,Talk\n60,50,200\n90,80,200\n80,70,200")
    assert said(trace, "looks-like-counts", "count='Received'")


@pytest.mark.parametrize("name", ["Patient Race", "patient", "Patience note", "patiense"])
def test_only_a_column_that_could_fill_a_role_is_offered(read, name):
    cells = ("3", "5") if name == "patient" else ("White", "Asian")
    trace = read(f"arrival,service,{name}\n0,1,{cells[0]}\n1,2,{cells[1]}")
    assert "column-unused" not in codes(trace)


@pytest.mark.parametrize(
    "row", ["DONE|{id}|{day}T{a}|{day}T{s}|{day}T{e}", "{day}T{a}|{day}T{s}|{day}T{e}|x|{id}"]
)
@pytest.mark.parametrize("step", ["batch", "0"])
def test_slurms_steps_are_left_out_wherever_the_id_stands(read, row, step):
    rows = [
        row.format(id=f"{700 + i}{suffix}", day=DAY, a=s if suffix else a, s=s, e=e)
        for i, (a, s, e) in enumerate(STAYS)
        for suffix in ("", f".{step}")
    ]
    trace = read("\n".join(rows))
    assert jobs(trace) == CALLS
    assert said(trace, "rows-left-out", "3 step")


def test_decimals_are_no_steps(read):
    rows = [f"{DAY}T10:0{i}:00,{size},{size}" for i, size in enumerate(["2", "2.5", "3", "3.0"])]
    assert len(read("\n".join(["arrival,service,cost", *rows]))) == 4


FORMS = {
    "stamps": lambda time: time.isoformat(),
    "clock": lambda time: time.strftime("%H:%M:%S"),
    "epoch": lambda time: str(int(time.replace(tzinfo=datetime.UTC).timestamp())),
}
NAMES = ["eingang", "zeitpunkt", "hora", "t1", "x", "время", "時刻", "phase", "mark"]


@pytest.mark.slow
@given(
    steps=st.lists(st.tuples(st.integers(1, 300), st.integers(1, 400)), min_size=3, max_size=20),
    form=st.sampled_from([*FORMS]),
    names=st.permutations(NAMES),
    order=st.permutations(range(5)),
    has_lengths=st.booleans(),
)
def test_any_names_in_any_order(tmp_path_factory, steps, form, names, order, has_lengths):
    """One server in order of arrival writes the log, and its columns are shuffled."""
    came, free, rows, truth = 0, 0, [], []
    for gap, size in steps:
        came += gap
        began = max(came, free)
        free = began + size
        moments = (
            datetime.datetime(2024, 5, 6, 9) + datetime.timedelta(0, t) for t in (came, began, free)
        )
        lengths = [began - came, size] if has_lengths else ["left", "right"]
        rows.append([*map(FORMS[form], moments), *map(str, lengths)])
        truth.append((came - steps[0][0], began - came, size))
    path = tmp_path_factory.getbasetemp() / "shuffled.csv"
    path.write_text("\n".join(",".join(row[i] for i in order) for row in [names, *rows]))
    assert jobs(read_trace(path, foot=0)) == tuple(map(list, zip(*truth, strict=True)))
