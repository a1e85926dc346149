"""Models, and the comparison of a prediction with a long replay."""

import math

import numpy as np
import pytest

from waitline import JobClass, Model, predict, replay, sample

RESUME = "priority:preempt=resume"


def model(*classes, servers=1):
    return Model([JobClass(rate=rate, service=service) for rate, service in classes], servers)


def centre(servers, rates, theta=0, **more):
    patience = f"exponential:mean={1 / theta!r}" if theta else None
    options = {"service": "exponential:mean=1", "patience": patience, **more}
    return Model([JobClass(rate=rate, **options) for rate in rates], servers)


def means(prediction, name="wait"):
    return [getattr(summary, name).mean for summary in prediction.classes.values()]


def assert_near(predicted, values, precision=0.03, batches=30):
    """Within four standard errors of a replay's mean, by batch means."""
    parts = [part.mean() for part in np.array_split(values, batches)]
    error = np.std(parts, ddof=1) / math.sqrt(batches)
    assert error <= precision * predicted + 1e-9, "the replay is too short to tell"
    assert predicted == pytest.approx(values.mean(), abs=4 * error + 1e-9)


def assert_predicted(queue, spec, figures=("wait",), jobs=400_000):
    """Each class's finite figures agree with a replay, which is returned."""
    run = replay(sample(queue, jobs, seed=7), spec, queue.servers, limit=queue.limit)
    checked = 0
    for name, summary in predict(queue, spec, percentiles=False).classes.items():
        for figure in figures:
            if (mean := getattr(summary, figure).mean) < math.inf:
                assert_near(mean, getattr(run, figure)[run.trace.job_class == name][500:-100])
                checked += 1
    assert checked
    return run


# Unequal classes, none exponential, at load 0.66.
MIXED = Model(
    [
        JobClass(rate=0.3, service="erlang:k=2:mean=0.6", cost=1),
        JobClass(rate=0.2, service="uniform:low=0.5:high=2.5", cost=4),
        JobClass(rate=0.2, service="discrete:values=0.3,2.1:probs=2/3,1/3", cost=2),
    ]
)
