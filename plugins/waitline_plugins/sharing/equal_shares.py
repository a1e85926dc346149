"""Equal shares of the servers: for all jobs, or for those that have had the least."""

import math

from waitline import (
    Discipline,
    Jobs,
    Means,
    Model,
    Scheduler,
    SharingScheduler,
    Station,
    Traits,
    hookimpl,
)
from waitline.maths import Sizes, require_mg1, stretch
from waitline_plugins.common.checks import overloaded
from waitline_plugins.common.limited import means_with_limit
from waitline_plugins.common.many_servers import means_of_sharers
from waitline_plugins.common.returning.choose import WITH_RETURNS, has_returns, means_with_returns
from waitline_plugins.common.returning.manner import Manner
from waitline_plugins.common.sizes import truncated_load, truncated_residual
from waitline_plugins.common.symmetric import as_if_exponential, predict_equal_slowdown
from waitline_plugins.common.types import Floats, Rank, Size
from waitline_plugins.sharing.shared_sojourns import with_sojourns


class ProcessorSharing(Discipline):
    """Processor sharing: all jobs present share the servers equally."""

    name = "ps"
    aliases = ("processor-sharing",)
    predicts = (
        "mean waits, also by size, for M/G/N, and with populations, retries, returns or batches; "
        "distributions for M/PH/1 and M/D/1"
    )
    handles = WITH_RETURNS
    traits = Traits(preemptive=True, blind=True)

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        return SharingScheduler(station)

    def predict(self, model: Model) -> list[Means]:
        if has_returns(model):
            return means_with_returns(model, Manner(preemptive=True, symmetric=True, shares=True))
        if model.limit and not any(c.patience for c in model.classes):
            return means_with_limit(model, preemptive=True)
        if model.servers > 1:
            return _on_many_servers(model)
        return with_sojourns(model, predict_equal_slowdown(model))

    def number_in_system(self, model: Model, most: int) -> Floats:
        return super().number_in_system(as_if_exponential(model), most)


def _on_many_servers(model: Model) -> list[Means]:
    """Returns the means in M/G/N: only the load counts, and waits are in proportion to size."""
    mean_wait = means_of_sharers(as_if_exponential(model))[0].wait
    slowed = mean_wait * model.rate / (model.load * model.servers or 1)

    def wait(size: Size) -> Size:
        return size * slowed if slowed < math.inf else stretch(size, 1)

    return [Means(wait(c.service.moment(1)), delay=0, wait_by_size=wait) for c in model.classes]


class LeastAttainedService(Discipline):
    """Least attained service, or foreground-background; jobs that tie share the server."""

    name = "las"
    aliases = ("fb", "set")
    predicts = (
        "mean waits, also by size; M/M/N; with exponential service, also populations, retries, "
        "returns or batches"
    )
    handles = WITH_RETURNS
    traits = Traits(preemptive=True, blind=True)

    def rank(self, jobs: Jobs) -> Rank:
        return jobs.age

    def predict(self, model: Model) -> list[Means]:
        """Returns the means, given that a job of size x sees every job cut off at x."""
        if has_returns(model):
            return means_with_returns(model, Manner(preemptive=True, by_place=False))
        if model.servers > 1:
            return means_of_sharers(model)
        require_mg1(model)
        sizes = Sizes(model)

        def wait(x: Floats) -> Floats:
            cut = truncated_load(sizes, x)
            residual = truncated_residual(sizes, x)
            return stretch(stretch(residual, cut) + x * cut, cut)

        means = []
        for c in model.classes:
            largest = sizes.support(c)[1]
            seen = truncated_load(sizes, largest) if largest < math.inf else model.load
            mean = math.inf if overloaded(seen) else sizes.mean(wait, c)
            means.append(Means(mean, delay=0, wait_by_size=wait))
        return means


@hookimpl
def waitline_disciplines() -> list[type[Discipline]]:
    return [ProcessorSharing, LeastAttainedService]
