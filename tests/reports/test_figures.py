"""A figure is defined once, and replays, simulations, tables and goals all use that."""

import math

import attrs
import numpy as np
import pytest

import waitline
from waitline import InputError, Summary, Trace, replay, simulate
from waitline.reports.model_tables import simulation_table
from waitline.reports.tables import sweep_table, swept_names
from waitline.results import figures
from waitline.results.figures import FIGURES, Definition, Kind
from waitline_plugins.questions.targets import AIMS

NAN = math.nan

# With room for three, the jobs wait 0, 3, 1, 0 and 0. The third abandons, and the fourth is lost.
JOBS = Trace(
    arrival=[0, 1, 2, 2.5, 20],
    service=[4, 2, 1, 1, 0],
    patience=[9, 9, 1, 9, 9],
    deadline=[4, 5, 9, None, None],
    width=[1, 1, 1, 1, 1],
)


def test_every_figure_of_a_summary_has_one_definition():
    groups_of_figures = {"admitted", "by_width", "by_size", "shares"}
    assert set(FIGURES) == set(attrs.fields_dict(Summary)) - groups_of_figures
    named = [value.name for value in vars(figures).values() if isinstance(value, Definition)]
    assert sorted(named) == sorted(FIGURES)


def test_a_new_share_needs_only_a_field_and_a_definition(monkeypatch):
    @attrs.frozen(repr=False, kw_only=True)
    class WithTheField(Summary):
        p_long: float | None = None

    long = Definition("p_long", Kind.SHARE, "long stays", of_jobs=lambda run: run.sojourn > 2)
    for module in ("waitline.results.summaries", "waitline.analysis.predict"):  # which make them
        monkeypatch.setattr(f"{module}.Summary", WithTheField)
    monkeypatch.setitem(FIGURES, long.name, long)

    run = replay(JOBS, "fcfs", limit=3)
    assert run.job_values("p_long").tolist() == [True, True, False, False, False]
    assert run.to_dict()["overall"]["p_long"] == 0.4

    model = waitline.Model([waitline.JobClass(rate=0.5, service="exp:1")])
    simulation = simulate(model, "fcfs", jobs=50_000)
    low, high = simulation.overall.shares["p_long"].ci95
    assert low < simulation.overall.p_long < high
    assert simulation.overall.p_long == pytest.approx(math.exp(-1), abs=0.02)  # M/M/1's tail
    assert "long stays" in simulation_table([simulation])

    sweep = waitline.sweep(model, ["fcfs"], {"load": [0.5]}, jobs=50_000, workers=1)
    assert "p_long" in swept_names()
    assert "0.3" in sweep_table(sweep, "p_long")


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wait", [0, 3, 1, 0, 0]),
        ("sojourn", [4, 5, 1, 0, 0]),
        ("delay", [0, 3, 1, 0, 0]),
        ("p_wait", [0, 1, 1, 0, 0]),
        ("p_abandon", [0, 0, 1, 0, 0]),
        ("p_lost", [0, 0, 0, 1, 0]),
        ("service_level", [1, 0, 0, 0, 1]),
        ("slowdown", [1, 2.5, NAN, NAN, NAN]),
        ("bounded_slowdown", [1, 1, NAN, NAN, 1]),
        ("lateness", [0, 1, NAN, NAN, NAN]),
        ("p_late", [0, 1, 1, NAN, NAN]),
    ],
)
def test_a_figure_is_the_mean_of_its_jobs_values(name, expected, exact):
    run = replay(JOBS, "fcfs", limit=3, within=2, exact=exact)
    values = run.job_values(name)
    assert not values.flags.writeable
    np.testing.assert_array_equal(values.astype(float), expected)
    found = getattr(run.overall, name)
    assert float(getattr(found, "mean", found)) == pytest.approx(np.nanmean(expected))


def test_the_values_are_in_the_order_of_the_rows():
    run = replay(Trace([1, 0], [1, 3], patience=[1, 1], deadline=[None, 2]), "fcfs")
    assert run.job_values("p_abandon").tolist() == [True, False]
    np.testing.assert_array_equal(run.job_values("p_late"), [NAN, 1])


def test_a_run_has_values_of_what_never_happened_in_it():
    run = replay(Trace([0, 1], [3, 1]), "fcfs")
    assert not any(run.job_values(name).any() for name in ("p_abandon", "p_lost", "wasted"))
    assert np.isnan([run.job_values("p_late"), run.job_values("lateness")]).all()


def test_the_service_level_takes_any_time():
    run = replay(JOBS, "fcfs", limit=3, within=2)
    assert run.job_values("service_level", within=3).tolist() == [True, True, False, False, True]
    assert run.overall.service_level == 0.4


@pytest.mark.parametrize(
    ("name", "within", "fact"),
    [
        ("sojurn", None, "'sojourn'"),
        ("utilisation", None, "'utilisation'"),
        ("service_level", None, "within"),
        ("service_level", -1, "-1"),
        ("service_level", NAN, "nan"),
        ("service_level", "20s", "'20s'"),
    ],
)
def test_what_has_no_values_is_refused(name, within, fact):
    with pytest.raises(InputError, match=fact):
        replay(JOBS, "fcfs").job_values(name, within=within)


@pytest.mark.parametrize("aim", AIMS.values(), ids=AIMS)
def test_the_targets_of_staffing_agree_with_the_definitions(aim):
    """A plugin cannot import the definitions, so it repeats this much of them."""
    figure = FIGURES[aim.figure]
    assert (aim.is_time, aim.is_level) == (figure.is_time, not figure.lower_is_better)
    assert aim.percent or aim.words == figure.words.replace("within {within}", "in time")
