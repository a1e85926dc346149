"""Simulates a model."""

import contextlib
from collections.abc import Iterable
from typing import Any

import attrs

from waitline.api.keywords import require_known
from waitline.errors import EndlessRetriesError, InputError
from waitline.messages import argument, gathered, note, once, tell
from waitline.model.model import Model
from waitline.plugin.discipline import Discipline
from waitline.plugin.spelling import DEFAULT
from waitline.request.models import DESCRIBING, model_request
from waitline.request.questioning import already_questioned
from waitline.results.results import Simulation
from waitline.simulation.simulate import Effort, simulations_of
from waitline.specs import parse_number
from waitline.types import Length, Options, Source


def simulate(
    model: Model | Source | None = None,
    discipline: str | Discipline = DEFAULT,
    *,
    jobs: int | None = None,
    seed: int = 0,
    within: Length | None = None,
    precision: float | str | None = None,
    every: Length | None = None,
    period: Length | None = None,
    until: Length | None = None,
    percentiles: Iterable[float] | str = (),
    **described: Any,
) -> Simulation:
    """Sample `model`, replay it, and give each mean a 95% interval and its prediction.

    The figures cover `jobs` jobs, by default a million. For a model that changes with time, the
    default is rounded up to whole periods, and so is any `jobs` of under twenty periods. With a
    `precision` such as 0.01 or "1%", it runs until the interval for each class's mean wait is
    within that share of it, and `jobs` is the most.

    Any reason to distrust the intervals is raised as a WaitlineWarning, and kept in the result's
    `messages` and `warnings`. If retries give the system two regimes, it raises an
    EndlessRetriesError that describes both. The model and the other options are as for `predict`.
    """
    options: Options = {"jobs": jobs, "seed": seed, "within": within, "precision": precision}
    options |= {"every": every, "period": period, "until": until, "percentiles": percentiles}
    return compare(model, [discipline], **options, **described)[0]


def compare(
    model: Model | Source | None,
    disciplines: Iterable[str | Discipline],
    *,
    jobs: int | None = None,
    seed: int = 0,
    within: Length | None = None,
    precision: float | str | None = None,
    every: Length | None = None,
    period: Length | None = None,
    until: Length | None = None,
    percentiles: Iterable[float] | str = (),
    **described: Any,
) -> list[Simulation]:
    """Simulate each discipline on the same jobs.

    Each mean after the first discipline's has its `difference` from that, with a paired interval.
    A discipline with two regimes, or that starves clients, gets a warning and no figures. If none
    has figures, it raises an EndlessRetriesError.
    """
    require_known(compare, described, DESCRIBING)
    precision = _share(precision) if isinstance(precision, str) else precision
    given: Options = {"within": within, "percentiles": percentiles}
    given |= {"every": every, "period": period, "until": until}
    with gathered() as shared:
        request = model_request(model, disciplines, given, described)
        with already_questioned():
            results = simulations_of(request, Effort(jobs, seed, precision))
        if not any(result.classes for result in results):
            raise EndlessRetriesError(
                ".\n".join(text for result in results for text in result.warnings)
            )
        if precision:
            jobs = max(result.overall.jobs or 0 for result in results)
            note("jobs-needed", f"this took {jobs:,} jobs")
    tell(*once(doubt for result in results for doubt in result.messages))
    return [
        attrs.evolve(result, messages=once([*shared, *result.messages]), inner=request.modelled)
        for result in results
    ]


def _share(text: str) -> float:
    """Returns the share in text such as 1% or 0.01."""
    with contextlib.suppress(ValueError):
        share = parse_number(text.rstrip("% ")) / (100 if "%" in text else 1)
        if 0 < share < 1:
            return share
    raise InputError(f"{argument('precision')} must be a share, as in 1% or 0.01, not {text!r}")
