"""A log means the same in any unit, and an option that asks for a figure changes no other."""

import datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import waitline
from said import said, warns
from waitline.messages import muted
from waitline.plugin.registry import resolve

SECONDS = {"ms": Fraction(1, 1000), "s": Fraction(1), "min": Fraction(60)}
MINUTES = "arrival (min),service (min)\n0,10\n1,4\n2,6\n3,1\n"

# Times are multiples of 3 s, which is a short decimal in each unit. Options need not be.
JOBS = st.lists(
    st.tuples(st.integers(0, 60), st.integers(0, 40), st.integers(1, 2), st.integers(1, 2)),
    min_size=2,
    max_size=8,
)
TIMED_RULES = [
    *("fcfs", "srpt", "ps", "las", "priority:preempt=resume", "ros", "rr:20s"),
    *("rr:quantum=0.25min:switch=500ms", "edf:due=10s,1min", "split:threshold=45s"),
    *("mlfq:quantum=10s", "codel:target=5s:interval=20s", "backfill"),
]
BARE_RULES = [
    "mlfq",
    "rr:1",
    "rr:0.5:switch=0.1",
    "edf:due=1,30",
    "rank:by=abs(service-1)",
    "codel",
]
STATIONS = st.one_of(
    st.fixed_dictionaries({}, optional={"servers": st.integers(1, 3), "limit": st.integers(3, 5)}),
    st.just({"shifts": [("0s", 1), ("20s", 2), ("1.5min", 1)], "period": "2min"}),
    st.just({"shifts": [(datetime.timedelta(0), 2), (np.timedelta64(50, "s"), 1)]}),
    st.just({"extra_servers": "1 from 10s to 1min"}),
    st.just({"servers": 2, "width": "wide"}),
    st.just({"load": 0.5}),
)
MODEL = waitline.Model(
    [
        waitline.JobClass(name=1, rate="10/h", service="uniform:1s:2min"),
        waitline.JobClass(name=2, rate="10/h", service="exp:50s"),
    ]
)
FURTHER = st.fixed_dictionaries(
    {},
    optional={
        "fill_patience": st.sampled_from(["det:20s", "exp:1min"]),
        "model": st.just(MODEL),
        "choose_first": st.just(True),
        "seed": st.integers(0, 3),
    },
)
FIGURES = st.sampled_from(
    [
        {"within": "20s"},
        {"within": 1},
        {"within": "0:00:20", "percentiles": [90]},
        {"every": "1min"},
        {"every": datetime.timedelta(seconds=40), "within": "250ms"},
    ]
)


def log_in(unit, jobs):
    def written(steps):
        time = 3 * steps / SECONDS[unit]
        return str(Decimal(time.numerator) / time.denominator)

    arrival, service, job_class, wide = zip(*jobs, strict=True)
    times = {"arrival": [*map(written, arrival)], "service": [*map(written, service)]}
    return pl.DataFrame(times | {"class": job_class, "wide": wide})


def replayed(unit, jobs, rule, **options):
    """Returns the run, or else the kind of error, which must be the same in every unit too."""
    reading = {"arrival": "arrival", "service": "service", "unit": unit}
    with muted():
        try:
            return waitline.replay(log_in(unit, jobs), rule, **reading, **options)
        except waitline.InputError:
            return None


def schedule(run):
    """In seconds."""
    unit = float(SECONDS[run.unit])
    times = (np.asarray(column, float) * unit for column in (run.start, run.departure, run.wait))
    return np.concatenate([*times, run.preemptions, run.outcome == "served"])


def figures(run):
    """All those of all jobs, with the times in seconds."""
    unit, found = float(SECONDS[run.unit]), {}
    for key, value in run.overall.to_dict().items():
        if isinstance(value, dict) and "mean" in value:
            scale = 1 if "slowdown" in key else unit
            found |= {f"{key} {part}": value[part] * scale for part in ("mean", "p95", "max")}
        elif isinstance(value, int | float):
            is_time = key in ("wait_given_wait", "on_duty", "overtime")
            found[key] = value * (unit if is_time else 1)
    return found


def examples(full_length):
    return settings(max_examples=1500 if full_length else 120)


@pytest.mark.slow
@pytest.mark.searches
def test_one_log_in_three_units_gives_one_schedule(full_length):
    compared = []

    @examples(full_length)
    @given(JOBS, st.sampled_from([*TIMED_RULES, "serpt"]), STATIONS, FURTHER, st.booleans())
    def check(jobs, rule, station, further, asks):
        options = station | further | ({"within": "15s", "every": "1min"} if asks else {})
        first, *others = (replayed(unit, jobs, rule, **options) for unit in SECONDS)
        assert [run is None for run in others] == [first is None] * 2
        compared.append(first is not None)
        for run in others if first else ():
            assert schedule(run) == pytest.approx(schedule(first), rel=1e-9, abs=1e-9, nan_ok=True)
            assert figures(run) == pytest.approx(figures(first), rel=1e-9, abs=1e-9)
            rows = [[(i.arrivals, i.servers) for i in r.intervals or ()] for r in (run, first)]
            assert rows[0] == rows[1]

    check()
    assert np.mean(compared) > 0.7


@pytest.mark.slow
@pytest.mark.searches
def test_an_option_that_asks_for_a_figure_changes_no_other(full_length):
    compared = []

    @examples(full_length)
    @given(
        st.sampled_from([*SECONDS]),
        JOBS,
        st.sampled_from(BARE_RULES + TIMED_RULES),
        STATIONS,
        FURTHER,
        FIGURES,
    )
    def check(unit, jobs, rule, station, further, asked):
        if unit == "ms" and rule in BARE_RULES:  # or a quantum of 1 ms takes 100,000 turns
            jobs = [(Fraction(a, 1000), Fraction(s, 1000), *rest) for a, s, *rest in jobs]
        plain = replayed(unit, jobs, rule, **station, **further)
        asking = replayed(unit, jobs, rule, **station, **further, **asked)
        assert (plain is None) == (asking is None)
        compared.append(plain is not None)
        if plain:
            assert schedule(asking) == pytest.approx(schedule(plain), rel=1e-12, nan_ok=True)
            more = figures(asking)
            more.pop("service_level", None)
            assert more == pytest.approx(figures(plain), rel=1e-9, abs=1e-12)

    check()
    assert np.mean(compared) > 0.7


@pytest.mark.parametrize("unit", SECONDS)
def test_a_patience_that_is_drawn_leaves_a_tie_a_tie(unit):
    """At 9 s both jobs have 63 s left, and only a shorter one preempts."""
    run = replayed(unit, [(2, 22, 1, 1), (3, 21, 1, 1)], "srpt", fill_patience="uniform:1h:2h")
    assert list(run.start) == [6, 72]


@pytest.fixture
def minutes(cli):
    Path("minutes.csv").write_text(MINUTES)
    Path("units.toml").write_text('[[class]]\nrate = "9/h"\nservice = "exp:3min"')


@pytest.mark.usefixtures("minutes")
class TestALogInMinutes:
    """Under mlfq's default quanta of 1, 2 and 4 minutes, its jobs wait 7.75 minutes on average."""

    @pytest.mark.parametrize(
        "more", ["--within 20s", "--model units.toml", "--fill-patience det:1h", "-d rr:1min"]
    )
    def test_a_default_quantum_stays_a_minute(self, cli, more):
        found = cli(f"replay minutes.csv -d mlfq {more} --format json").results[0]
        assert (found["unit"], found["overall"]["wait"]["mean"]) == ("s", 7.75 * 60)

    def test_exactly(self):
        run = waitline.replay("minutes.csv", "mlfq", within="20s", exact=True)
        assert (run.overall.wait.mean, run.within, run.departure.max()) == (465, 20, 21 * 60)

    def test_a_trace_that_a_fill_has_put_into_seconds(self):
        """A Python number counts as the trace's arrays do, and a rule's as the log does."""
        trace = waitline.read_trace("minutes.csv", fill_patience="det:1h")
        run = waitline.replay(trace, "mlfq", within=60, every=120)
        assert (list(trace.service), run.overall.wait.mean) == ([600, 240, 360, 60], 465)
        assert (run.within, [interval.end for interval in run.intervals]) == (60, [120, 240])

    def test_an_object_beside_such_a_trace_counts_as_its_arrays_do(self):
        trace = waitline.read_trace("minutes.csv", model="units.toml")
        rule = waitline.disciplines()["rr"](quantum=trace.service.min())
        with muted("mixed-units"):
            run = waitline.replay(trace, rule)
        assert list(run.departure) == list(60 * waitline.replay("minutes.csv", "rr:1").departure)
        with warns("mixed-units", "quantum", "in min"):
            waitline.replay(trace, "rr:60")
        with pytest.raises(waitline.InputError, match="apart"):
            waitline.replay(trace, [rule, "fcfs"])

    @pytest.mark.parametrize(("fitted_with", "unit"), [("det:1h", "seconds"), ("det:60", "min")])
    def test_a_model_with_no_unit_beside_a_fill_that_has_one(self, fitted_with, unit):
        """A job that is interrupted draws a new size from the model."""
        Path("two.csv").write_text(
            "arrival (min),service (min),class\n0,9,2\n1,3,1\n20,9,2\n21,3,1\n"
        )
        model = waitline.fit("two.csv", fill_patience=fitted_with, empirical=True).model
        rule = "priority:preempt=repeat-different"
        with warns("mixed-units", f"count in {unit}"):
            run = waitline.replay("two.csv", rule, fill_patience="det:1h", model=model)
        assert list(run.departure / 60) == pytest.approx([13, 4, 33, 24])

    def test_a_design_s_commands_have_their_unit(self):
        answer = waitline.design("staffing", "minutes.csv", level=0.5, within="2min")
        (words,) = answer.commands
        assert words[words.index("--within") + 1] == "120s"

    @pytest.mark.parametrize(("saved", "held"), [("", "--within 20s"), ("--within 20s", "")])
    def test_a_saved_result_is_expected_in_either_unit(self, cli, saved, held):
        cli(f"replay minutes.csv -d mlfq --jobs-out saved.csv {saved}")
        assert cli(f"replay minutes.csv -d mlfq --expect saved.csv {held}").code == 0
        assert cli(f"replay minutes.csv -d fcfs --expect saved.csv {held}").code == 1

    def test_a_bare_option_counts_in_minutes_and_is_questioned(self):
        with warns("mixed-units", "quantum", "min"):
            run = waitline.replay("minutes.csv", "rr:2", within="1min")
        assert list(run.departure) == list(60 * waitline.replay("minutes.csv", "rr:2").departure)

    def test_a_bare_fill_beside_one_with_a_unit(self):
        Path("blank.csv").write_text(MINUTES.replace("3,1", "3,"))
        trace = waitline.read_trace("blank.csv", fill_service="det:2", fill_patience="det:1h")
        assert list(trace.service) == [600, 240, 360, 120]

    def test_a_design_s_bare_target_too(self):
        """On two servers the waits are 0, 0, 3 and 7 minutes, and on three, 0, 0, 0 and 2."""
        with warns("mixed-units", "wait"):
            answer = waitline.design("staffing", "minutes.csv", wait=2.5, p99="1h")
        assert (answer["servers"], answer.unit) == (2, "s")

    def test_a_design_replays_with_the_default_quantum(self):
        options = {"disciplines": ["mlfq"], "wait": "466s"}
        assert waitline.design("staffing", "minutes.csv", **options)["servers"] == 1

    def test_the_schedule_is_drawn_in_its_own_numbers(self, cli):
        plain, asking = (
            cli(f"replay minutes.csv -d mlfq --gantt --explain {more}").out
            for more in ("", "--within 20s")
        )
        assert plain.partition("discipline")[0] == asking.partition("discipline")[0]

    def test_a_bounded_slowdown_s_bound_is_ten_seconds(self):
        """Its slowdowns on one server are 1, 13/4, 18/6 and 18."""
        run = waitline.replay("minutes.csv", "fcfs", width="1")
        assert run.overall.bounded_slowdown.mean == pytest.approx((1 + 13 / 4 + 3 + 18) / 4)

    def test_shifts_with_units(self):
        run = waitline.replay("minutes.csv", "fcfs", shifts=[(0, 1), ("120s", 4)])
        assert (run.unit, list(run.start)) == ("min", [0, 2, 2, 3])


NINETY_SECONDS = [
    "90s",
    "1.5min",
    "1min 30s",
    "1m30s",
    "3/2min",
    "0:01:30",
    "PT1M30S",
    "9e4ms",
    "1,5min",
]


@pytest.mark.parametrize("length", [*NINETY_SECONDS, datetime.timedelta(seconds=90)])
def test_every_option_reads_a_length_alike(length):
    trace = waitline.Trace(np.array([0, 200], "m8[s]"), [1, 1])
    run = waitline.replay(trace, "fcfs", within=length, every=length)
    assert (run.within, run.intervals[0].end) == (90, 90)
    model = waitline.read_model("M/D/1", rate="1/h", service=length)
    assert model.classes[0].service.moment(1) == 90
    if isinstance(length, str) and ":" not in length:
        assert resolve(f"rr:{length}").discipline.quantum == 90


def test_a_short_length_with_one_colon_is_questioned():
    trace = waitline.Trace(np.array([0], "m8[s]"), [1])
    with warns("hours-and-minutes", "0:20", "0:00:20"):
        assert waitline.replay(trace, "fcfs", within="0:20").within == 1200


@pytest.mark.parametrize(
    "arrivals",
    [
        {"rate": [[0, "6/h"], ["8h", "12/h"]]},
        {"arrivals": {"rates": ["1/h", "9/h"], "switching": [[0, "1/h"], ["1/h", 0]]}},
    ],
)
def test_a_rate_inside_a_table_is_checked_for_mixed_units(arrivals):
    model = waitline.Model([waitline.JobClass(**arrivals, service="exp:3")])
    with warns("mixed-units", "the service"):
        found = waitline.predict(model.scaled(2), "fcfs", percentiles=False)
    assert found.unit == "s"
    assert said(found, "mixed-units", "rate")


def test_a_model_that_has_been_read_is_not_questioned_again(cli):
    Path("shifts.csv").write_text("from,servers\n0:00,1\n8:00,2\n")
    options = {"rate": "6/h", "service": "3min", "shifts": "shifts.csv", "period": "1d"}
    assert waitline.predict(waitline.read_model("M/M/c", **options), "fcfs").messages == ()
