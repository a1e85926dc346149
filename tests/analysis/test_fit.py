from pathlib import Path

import numpy as np
import pytest

from said import said
from waitline import InputError, JobClass, Model, Trace, fit, predict, read_model, sample

COUNT = 20_000


@pytest.mark.parametrize(
    "service",
    [
        "exponential:mean=1",
        "lognormal:mean=1:cv=0.8",
        "gamma:mean=1:cv=0.5",
        "deterministic:value=1",
    ],
)
def test_the_model_behind_a_sample_is_found(service):
    model = Model([JobClass(rate=0.5, service=service)])
    found = fit(sample(model, COUNT, seed=2))
    assert found.doubts == ()
    assert type(found.model.classes[0].service) is type(model.classes[0].service)
    waits = [predict(m, "fcfs", percentiles=False).overall.wait.mean for m in (model, found.model)]
    assert waits[1] == pytest.approx(waits[0], rel=0.06)


def test_sizes_of_no_family_keep_their_moments():
    rng = np.random.default_rng(0)
    sizes = np.where(rng.random(COUNT) < 0.9, 1, 30) * rng.lognormal(0, 0.3, COUNT)
    (job_class,) = fit(Trace(rng.exponential(9, COUNT).cumsum(), sizes)).model.classes
    assert job_class.service.moment(1) == pytest.approx(sizes.mean(), rel=1e-6)
    assert job_class.service.moment(2) == pytest.approx((sizes**2).mean(), rel=2e-3)


@pytest.mark.slow
def test_each_broken_assumption_is_named():
    rng = np.random.default_rng(1)
    gaps, sizes = rng.exponential(2, COUNT), rng.exponential(1, COUNT)
    for code, trace in {
        "bursty": Trace(np.repeat(gaps[::10].cumsum() * 10, 10), sizes),
        "regular": Trace(np.arange(COUNT) * 2, sizes),
        "rate-drifts": Trace((gaps * np.linspace(0.8, 1.3, COUNT)).cumsum(), sizes),
        "sizes-correlated": Trace(gaps.cumsum(), np.repeat(sizes[::2], 2)),
        "overloaded": Trace(gaps.cumsum(), 3 * sizes),
    }.items():
        found = fit(trace)
        assert len(found.doubts) == 1
        assert said(found, code, found.doubts[0], level="warning")


def test_the_file_opens_again_whatever_the_names(cli):
    Path("a.csv").write_text('arrival,service,class\n0,1,"a""\\\nb"\n5,3,é\n10,3,é\n', "utf-8")
    assert said(fit("a.csv"), "too-few-jobs", "3 jobs")
    assert "warning: 3 jobs" in cli("fit a.csv --servers 2 -o a.toml").err
    model = read_model("a.toml")
    assert (model.names, model.servers) == (('a"\\\nb', "é"), 2)
    assert [c.rate for c in model.classes] == pytest.approx([1 / 15, 2 / 15])
    assert "also an input" in cli("fit a.csv -o a.csv").error


def test_jobs_that_all_come_at_once_have_no_rate():
    with pytest.raises(InputError, match="no rate"):
        fit(Trace([0, 0], [1, 2]))


def test_kendalls_notation_in_place_of_a_log_names_no_flag_in_python():
    with pytest.raises(InputError, match=r"rate=0\.5, service=1"):
        fit("M/M/1")
