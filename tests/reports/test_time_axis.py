"""A picture has the times of its table, and takes any replays of the same jobs."""

import re

import pytest
from matplotlib.figure import Figure

from waitline import InputError, Trace, replay, write_plot, write_report
from waitline.reports import charts, schedule_charts
from waitline.reports.web.stepper import stepper


def drawn(chart, run):
    axes = Figure().subplots()
    chart(axes, [run])
    return axes


def test_the_schedule_of_exercise_3_21_starts_at_1():
    run = replay("kleinrock-3.21", "fcfs")
    axes = drawn(schedule_charts.gantt, run)
    ends = [x for bars in axes.collections for bar in bars.get_paths() for x, _ in bar.vertices]
    assert (min(ends), max(ends)) == (1, run.departure.max())
    assert (axes.get_xlim()[0], axes.get_xlabel()) == (1, "time (time units)")
    assert [mark.get_text() for mark in axes.get_xticklabels()][:3] == ["1", "5", "10"]
    assert drawn(charts.over_time, run).get_xlim() == (1, run.departure.max())


def test_packing_and_those_who_leave_are_at_their_own_times():
    run = replay(Trace([10, 11], [4, 1], width=[2, 1], patience=[9, 2]), "fcfs", servers=2)
    assert [bar.get_x() for bar in drawn(schedule_charts.packing, run).patches] == [10]
    assert drawn(schedule_charts.gantt, run).lines[0].get_xdata().tolist() == [13]


def test_the_marks_on_a_page_are_the_traces_times():
    page = stepper(replay(Trace([100, 101], [4, 6]), "fcfs"))
    marks = re.findall(r'<span style="left:([\d.]+)%">([\d.]+)<', page)
    assert len(marks) > 3
    assert all(float(time) == pytest.approx(100 + float(at) / 10) for at, time in marks)


def test_timestamps_count_from_the_first_arrival():
    axes = drawn(schedule_charts.gantt, replay(Trace([1.7e9, 1.7e9 + 1], [4, 6]), "fcfs"))
    assert axes.get_xlim()[0] == 0
    assert axes.get_xlabel().startswith("time since the first arrival")


def test_replays_that_each_read_the_trace_by_name_go_together(tmp_path):
    runs = [replay("stallings", spec) for spec in ("fcfs", "srpt")]
    write_plot(runs, tmp_path / "a.svg")
    write_report(runs, tmp_path / "a.html")
    assert all("srpt" in (tmp_path / name).read_text("utf-8") for name in ("a.svg", "a.html"))


def test_replays_of_other_jobs_do_not(tmp_path):
    runs = [replay(Trace([0, 1], [2, size]), "fcfs") for size in (3, 4)]
    with pytest.raises(InputError, match="replays of one trace"):
        write_plot(runs, tmp_path / "a.svg")
