"""Simulates a model over a grid of settings."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from waitline.api.keywords import require_known
from waitline.errors import InputError, require_count
from waitline.messages import argument, either, gathered, once, tell, warn
from waitline.model.model import Model
from waitline.request.models import DESCRIBING
from waitline.request.sweeps import sweep_request
from waitline.results.sweep import Sweep
from waitline.simulation.simulate import Effort
from waitline.sweeps.journal import Journal
from waitline.sweeps.sweep import Plan
from waitline.types import Length, Source

_MOST_REPLICATIONS = 10**4
_MOST_WARNINGS = 5


def sweep(
    model: Model | Source | None,
    disciplines: str | Iterable[str],
    vary: Mapping[str, Iterable[Any] | str],
    *,
    replications: int = 1,
    jobs: int | None = None,
    seed: int = 0,
    within: Length | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    journal: Source | Journal | None = None,
    percentiles: Iterable[float] | str = (),
    figure: str = "wait",
    **described: Any,
) -> Sweep:
    """Simulate and predict each spec at each combination of the values in `vary`.

    Its keys are "load", "servers", "limit", "places", keys of the model's classes such as
    "timeout" and "population", or options of the disciplines. The model is as for `predict`, and
    each run measures `jobs` as `simulate` does. The sweep is refused at once if it would lack the
    `figure` that you mean to show.

    Replication r has the seed `seed + r` at every point, so the result does not depend on where it
    runs: in `workers` processes, by default one a core, or on the Dask scheduler at the address
    `cluster`. Each finished replication is added to the file `journal`, and none that is there is
    run again.
    """
    require_known(sweep, described, DESCRIBING)
    replications = require_count("replications", replications, 1)
    if replications > _MOST_REPLICATIONS:
        raise InputError(f"replications must be at most {_MOST_REPLICATIONS:,}; use more jobs")
    jobs = None if jobs is None else require_count("jobs", jobs, 1)
    workers = None if workers is None else require_count("workers", workers, 1)
    effort = Effort(jobs, require_count("seed", seed, 0))
    given = {"within": within, "percentiles": percentiles, "figure": figure}
    with gathered() as said:
        if workers and cluster:
            ignored = argument("workers")
            warn("option-ignored", f"the cluster has its own workers, so {ignored} is ignored")
        request = sweep_request(model, disciplines, vary, given, described)
        plan = Plan(request, effort, replications)
    if not isinstance(journal, Journal):
        journal = Journal(None if journal is None else Path(journal))
    result = plan.run(workers, cluster, journal)
    with gathered() as told:
        tell(*result.messages[:_MOST_WARNINGS])
        more = len(result.messages) - _MOST_WARNINGS
        if more > 0:
            warn("more-warnings", f"and {more} more, which {either('the JSON', 'messages')} lists")
    return attrs.evolve(result, messages=once([*said, *told, *result.messages]))
