"""Whatever the short path for plain CSV reads, the full reader reads alike and in silence."""

import warnings

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from waitline import InputError
from waitline.facade import inner
from waitline.files.plain_csv import plain_trace
from waitline.files.trace_file import Progress, trace_in
from waitline.logs.options import Reading

STYLES = [
    st.integers(0, 9).map(str),
    st.integers(0, 9999).map(str),
    st.from_regex(r"[1-9][0-9]{0,2}(\.[0-9]{2}[05])?", fullmatch=True),
    st.from_regex(r"0\.0{0,3}[1-9]", fullmatch=True),
    st.from_regex(r"[0-9]{1,2}\.?[0-5][0-9]", fullmatch=True),
    st.from_regex(r"[0-9]{1,2}(/[1-9])?", fullmatch=True),
    st.sampled_from(
        ["1", "2", "1_0", "1e2", "inf", "nan", "NA", "-", "-1", ".5", "5.", "007", "3s"]
    ),
]
LABELS = [
    st.sampled_from(["1", "2", "3", "01", "1.0"]),
    st.sampled_from(["A", "a", "B", "NA", "P1", "x_1"]),
    st.sampled_from(["A", "P1", "7", "Total", "12.0", "12", "Mo", "AM"]),
]


@st.composite
def files(draw):
    extra = draw(st.lists(st.sampled_from(["patience", "deadline", "class", "id"]), unique=True))
    header = draw(st.permutations(["arrival", "service", *extra]))
    count = draw(st.sampled_from([1, 2, 3, 4, 6, 9, 10, 15, 60]))
    columns = []
    for name in header:
        style = draw(st.sampled_from(LABELS if name in ("class", "id") else STYLES))
        few = draw(st.lists(style, min_size=1, max_size=min(count, 15)))
        columns.append([draw(st.sampled_from(few)) for _ in range(count)])
    return "\n".join(map(",".join, [header, *zip(*columns, strict=True)]))


def summary(trace):
    times = {name: list(times.exact()) for name, times in inner(trace).times.items()}
    return times, list(trace.id), list(trace.job_class), trace.classes, trace.messages


def check(text):
    data = text.encode()
    short = plain_trace(data, None)
    if short is None:
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        full = trace_in("jobs.csv", [("jobs.csv", data)], Reading(), None, Progress())
    assert summary(short) == summary(full)
    return True


@given(files())
@example("arrival,service\n0,950\n100,1.200\n200,875")
@example("arrival,service,class\n0,1,A\n1,1,a")
def test_both_read_alike(text):
    check(text)


@pytest.mark.slow
@settings(max_examples=6000)
@given(files())
def test_both_read_alike_in_many_more(text):
    check(text)


def test_the_short_path_takes_a_textbooks_trace():
    assert check("id,arrival,service,class\nP1,0,8,1\nP2,0.4,4,2\nP3,1,1/3,1")


def test_thousands_are_asked_about_with_no_option_too(read):
    with pytest.raises(InputError, match="decimal="):
        read("arrival,service\n0,950\n100,1.200\n200,875")
