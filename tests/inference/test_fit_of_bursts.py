"""`fit` and `infer` on jobs that alternate service and time away."""

import numpy as np
import pytest

import waitline
from waitline import InputError, Trace

JOBS = Trace([0, 10, 20, 30], bursts=[[1, 5, 3], [2], [2, 7, 1, 6, 3], [2]])


def test_the_service_is_that_of_a_burst(tmp_path):
    fit = waitline.fit(JOBS)
    (jobs,) = fit.model.classes
    assert jobs.service.moment(1) == pytest.approx(14 / 7)
    assert jobs.return_chance == pytest.approx(3 / 7)
    assert jobs.away.moment(1) == pytest.approx(6)
    assert jobs.load / jobs.rate == pytest.approx(14 / 4)
    path = tmp_path / "model.toml"
    path.write_text(fit.to_toml())
    assert waitline.read_model(path) == fit.model


def test_the_check_replays_the_bursts():
    """The second job is served while the first is away. With whole services it would wait 3."""
    fit = waitline.fit(Trace([0, 1], bursts=[[1, 5, 3], [2]]))
    assert "the mean wait is 0 in a replay" in fit.to_toml().replace("\n#  ", "")


@pytest.mark.parametrize("geometric", [True, False])
def test_counts_that_no_fixed_chance_gives_are_doubted(geometric):
    rng = np.random.default_rng(0)
    counts = rng.geometric(1 / 3, 500) if geometric else rng.integers(2, 5, 500)
    bursts = [rng.exponential(1, 2 * count - 1) for count in counts]
    fit = waitline.fit(Trace(np.cumsum(rng.exponential(6, 500)), bursts=bursts))
    assert any("fixed chance" in doubt for doubt in fit.doubts) != geometric


def test_infer_refuses_bursts():
    with pytest.raises(InputError, match="when each burst started"):
        waitline.infer(JOBS)
