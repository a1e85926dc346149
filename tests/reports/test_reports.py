from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from waitline import Trace, read_trace, replay
from waitline.reports import charts

LABEL = "<img src=x onerror=alert(1)>$a^$\x1b[31m"


def drawn(chart):
    axes = Figure().subplots()
    chart(axes, [replay(read_trace("stallings"), "fcfs")])
    return axes


def test_the_charts_show_the_replay():
    # Arrivals 0, 2, 4, 6, 8; sizes 3, 6, 4, 5, 2; waits 0, 1, 5, 7, 10.
    tail = drawn(charts.tails).lines[0].get_xydata().tolist()
    assert tail == [[0, 1], [1, 0.8], [5, 0.6], [7, 0.4], [10, 0.2]]
    by_size = drawn(charts.by_size).lines[0].get_xydata().tolist()
    assert by_size == [[2, 10], [3, 0], [4, 5], [5, 7], [6, 1]]
    present, edges, _ = drawn(charts.over_time).patches[0].get_data()
    assert list(edges) == [0, 2, 3, 4, 6, 8, 9, 13, 18, 20]
    assert list(present) == [1, 2, 1, 2, 3, 4, 3, 2, 1]


def test_plots(cli):
    assert cli("replay stallings -d fcfs --plot a.png").code == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert cli("replay stallings -d fcfs --plot a.svg").code == 0
    assert "Tail of the wait" in "".join(ElementTree.parse("a.svg").getroot().itertext())
    assert ".png or .svg" in cli("replay stallings -d fcfs --plot a.gif").error
    assert "file for --jobs-out" in cli("replay stallings -d fcfs --jobs-out b --report b").error
    assert sorted(path.name for path in Path().iterdir()) == ["a.png", "a.svg"]


def test_who_gains_and_who_pays(cli):
    Path("a.csv").write_text("arrival,service,class,wait\n0,4,2,0\n1,4,2,5\n2,1,1,9\n")
    rows = [line.split() for line in cli("replay a.csv -d fcfs -d priority").out.splitlines()]
    assert rows[4][:4] == ["(logged)", "(all)", "3", "4.66667"]
    (result,) = cli("replay a.csv -d fcfs --format json").results
    assert result["classes"]["2"]["logged_wait"]["mean"] == 2.5
    assert "logged_wait_mean" in cli("replay a.csv -d fcfs --format csv").out
    # Class 1 waits 2 in place of 6, and class 2 waits 0 and 4 in place of 0 and 3.
    assert [row[:4] for row in rows[-2:]] == [["1", "1", "2", "-67%"], ["2", "2", "2", "+33%"]]
    assert rows[-2][-2:] == ["3", "-57%"]  # a slowdown of 3 in place of 7


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_frames(library):
    run = replay(read_trace("stallings"), "fcfs", exact=True)
    assert next(iter(run.to_frame(library)["wait_mean"])) == 4.6
    assert np.array_equal(run.jobs_frame(library)["wait"], [0, 1, 5, 7, 10])


def test_a_notebook_table():
    shown = replay(Trace([0, 0], [3, 1], [LABEL, "b"]), "fcfs")._repr_html_()
    assert ("<td>1.5</td>" in shown, "&lt;img" in shown, "<img" in shown) == (True, True, False)
