"""Estimates a model's steady state by replaying a sampled trace."""

import contextlib
import warnings

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.analysis.doubts import doubts
from waitline.analysis.predict import predict, require_model
from waitline.analysis.replay import replay
from waitline.data.model import Model
from waitline.data.results import Simulation, Summary
from waitline.data.run import Rows, Run
from waitline.data.sampling import sample
from waitline.errors import NoFormulaError, WaitlineWarning, require_count
from waitline.maths.intervals import PARTS, Batched
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import resolve

DEFAULT_JOBS = 10**6


def simulate(
    model: Model, discipline: str | Discipline, *, jobs: int = DEFAULT_JOBS, seed: int = 0
) -> Simulation:
    """Sample `model`, replay it, and give each mean a 95% interval and its prediction.

    The figures cover `jobs` jobs. A tenth as many arrive before them, to warm the queue up, and a
    tenth after, so that the last can still be overtaken. Any reason to distrust the intervals is
    raised as a WaitlineWarning and kept in the result's `warnings`.
    """
    require_model(model)
    resolve(discipline)  # a bad spec is reported before the sampling, which may be long
    jobs = require_count("jobs", jobs, 1)
    margin = jobs // 10
    run = replay(sample(model, jobs + 2 * margin, seed=seed), discipline, model.servers, seed=seed)
    predicted: dict[str | None, Summary] = {}
    with contextlib.suppress(NoFormulaError):
        prediction = predict(model, discipline)
        predicted = {None: prediction.overall, **prediction.classes}  # type: ignore[dict-item]

    measured = slice(margin, margin + jobs)
    edges = np.arange(1, PARTS) * jobs // PARTS
    overall = _estimate(run, measured, edges, predicted.get(None))
    classes = dict.fromkeys(model.names, overall) if len(model.names) == 1 else {}
    if not classes:
        for name, rows in run.trace._grouping.members().items():
            own = rows[slice(*np.searchsorted(rows, [measured.start, measured.stop]))]
            if len(own):
                cuts = np.searchsorted(own, margin + edges)
                classes[name] = _estimate(run, own, cuts, predicted.get(name))

    found = doubts(model, jobs, classes, Batched.of(run.wait[measured], edges).correlation())
    for doubt in found:
        warnings.warn(doubt, WaitlineWarning, stacklevel=2)
    return Simulation(run.discipline, overall, classes, tuple(found))


def _estimate(run: Run, rows: Rows, edges: NDArray[np.intp], predicted: Summary | None) -> Summary:
    summary = run._summary(rows)
    measures = {}
    for name in ("wait", "sojourn", "delay", *["wasted"] * bool(summary.wasted)):
        known = getattr(predicted, name, None)
        measures[name] = attrs.evolve(
            getattr(summary, name),
            ci95=Batched.of(getattr(run, name)[rows], edges).interval(),
            predicted=known and known.mean,
        )
    return attrs.evolve(summary, **measures)
