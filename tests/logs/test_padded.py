"""Tabs that only line columns up, beside tabs that part blank cells."""

import math

import pytest


@pytest.mark.parametrize(
    "text",
    [
        "| Arrival \t| Burst \t|\n|---\t|---\t|\n| 0 \t| 7 \t|\n| 2  \t| 4 \t|\n| 3 \t| 1 \t|\n",
        "Arrival\t| Burst\n0\t\t| 7\n2\t\t| 4\n3\t\t| 1\n",
        "Arrival,\tBurst\n0,\t\t7\n2,\t\t4\n3,\t\t1\n",
        "Arrival Time\tBurst Time\n0\t\t7\n2\t\t4\n3\t\t1\n",
        "Process\t\tArrival\tBurst\r\nP1\t0\t\t7\r\nP2\t2\t\t4\r\nP3\t3\t\t1\r\n",
        "Our jobs\n\nid\tArrival Time\tBurst\nP1\t0\t \t7\nP2\t2 \t\t4\n\tP3\t3\t1\n",
        "id\tArrival Time\tBurst Time\nP1    0\t\t7\nP2\t2     4\nP3\t3\t1\n",
        "id\tArrival Time\tBurst\nP1\t0\t\t7\nP2\t2\t\t4\nP3\t3\t\t1\nTotal\t\t\t12\n",
        "0\t\t7\n2\t4\n3\t\t\t1\n",
        "id\tarrival\tremark\tservice\nP1\t0\t\t7\nP2\t2\tx,\t4\nP3\t3\t\t1\n",
        "\tarrival\tremark\tservice\n0\t0\t\t7\n1\t2\t\t4\n2\t3\t\t1\n",
        "arrival\tx\ty\tservice\n0\t1\t\t7\n2\t\t1\t4\n3\t1\t\t1\n",
    ],
)
def test_the_same_jobs(read, text):
    trace = read(text)
    assert (list(trace.arrival), list(trace.service)) == ([0, 2, 3], [7, 4, 1])


def test_a_blank_cell_stays_below_its_name(read):
    trace = read("Arrival Time\tPatience\tBurst\n0\t\t5\t\t7\n2\t\t\t\t4\n")
    assert (list(trace.patience), list(trace.service)) == ([5, math.inf], [7, 4])


def test_rows_may_stop_short(read):
    trace = read("arrival\tservice\tpatience\tdeadline\n0\t7\t\t9\n2\t4\t5\n")
    assert (list(trace.patience), list(trace.deadline)) == ([math.inf, 5], [9, math.inf])


@pytest.mark.parametrize("mark", ",;|\t")
def test_a_log_is_not_split_at_the_spaces_in_its_cells(read, mark):
    text = "Arrival Uhr,Kunde,Netto Service\n9:00 AM,a,5 min\n9:02 AM,b,3 min\n"
    trace = read(text.replace(",", mark), arrival="Arrival Uhr", service="Netto Service")
    assert trace.service.tolist() == [300, 180]
