"""An expression means what it would on paper, or is refused."""

import polars as pl
import pytest

from waitline import InputError, read_trace

LOG = pl.DataFrame(
    {
        "arrival": ["09:00:00", "09:30:00", "10:00:00", "10:30:00"],
        "a": [1, 3, 5, 8],
        "b": [2, 2, 4, 4],
        "k": ["2x", "a--b", "1/2", "y"],
    }
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/12500000*a", lambda a, b: a / 12500000),
        ("a*(1.0/3)", lambda a, b: a / 3),
        ("0.5/60*a", lambda a, b: a / 120),
        ("(1)/(2)*a + .25 + 1.", lambda a, b: a / 2 + 1.25),
        ("a/b/3", lambda a, b: a / b / 3),
        ("a--b", lambda a, b: a + b),
        ("1e3*a + 2.5E-1", lambda a, b: 1000 * a + 0.25),
        ("round(a/3, 1)", lambda a, b: round(a / 3, 1)),
        ("case when 2 <= a <= 5 then b else 0.5 end", lambda a, b: b if 2 <= a <= 5 else 0.5),
    ],
)
def test_arithmetic(text, value):
    expected = list(map(value, LOG["a"], LOG["b"]))
    assert list(read_trace(LOG, service=text).service) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("2 <= a <= 4", [3]),
        ("9 > a > b > 3", [5, 8]),
        ("not 2 < a < 6", [1, 8]),
        ("k = 'y' or (0 < a - b < 2 and b = 2)", [3, 8]),
        ("'09:15' <= arrival < '10:15'", [3, 5]),
        ("a between 2.5 and 5 and b in (2.0, 7.5)", [3]),
        ("k in ('2x', 'a--b', '1/2')", [1, 3, 5]),
        ("a > 2 = true", [3, 5, 8]),
        ("1 < a < 8 = false", [1, 8]),
        ("(a > 2) = (b > 2)", [1, 5, 8]),
    ],
)
def test_comparisons(text, kept):
    assert list(read_trace(LOG, service="a", where=text).service) == kept


@pytest.mark.parametrize("text", ["2a", "1e2a", "2.a", "2 a", "a b", "a as b", "a/*b*/", "a)+(b"])
def test_nothing_is_dropped_from_the_end(text):
    with pytest.raises(InputError, match="is no column, nor an expression"):
        read_trace(LOG, service=text)


def test_a_missing_sign_is_named():
    with pytest.raises(InputError, match=r"write 2\*a"):
        read_trace(LOG, service="b + 2a")


@pytest.mark.parametrize(("text", "cure"), [("a>1 != b>2", "bracket each"), ("a=<3", "write <=")])
def test_a_chain_of_unlike_tests_is_refused(text, cure):
    with pytest.raises(InputError, match=cure):
        read_trace(LOG, service="a", where=text)


AVAYA = {"arrival": ["8:00", "8:30", "9:00"], "talk": ["4:14", "1:00", ":50"]}


@pytest.mark.parametrize(
    ("service", "expected"),
    [("wrap", [45, 65, 0]), ("talk + wrap", [299, 125, 50])],
)
def test_a_length_may_lack_its_minutes(service, expected):
    log = pl.DataFrame(AVAYA | {"wrap": [":45", "1:05", ":00"]})
    assert list(read_trace(log, service=service).service) == expected


@pytest.mark.parametrize("service", ["talk + code", "2 * (code)", "code + code"])
def test_a_sum_with_text_names_the_column_and_a_cell(service):
    log = pl.DataFrame(AVAYA | {"code": ["0:10", "sale", "query"]})
    with pytest.raises(InputError, match="'code' has 'sale', which is no number or time"):
        read_trace(log, service=service)


@pytest.mark.parametrize("given", [{}, {"count": "calls"}])
def test_one_cell_of_text_in_a_sum_is_a_bad_row(given):
    log = pl.DataFrame(AVAYA | {"wrap": [":45", "sale", "1:00"], "calls": 1})
    with pytest.raises(InputError, match="'wrap' has 'sale', which is no number or time"):
        read_trace(log, service="talk + wrap", **given)
    assert len(read_trace(log, service="talk + wrap", skip_bad_rows=True, **given)) == 2
