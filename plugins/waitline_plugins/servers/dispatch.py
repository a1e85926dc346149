"""A line for each server, which a job joins when it arrives."""

import math
from typing import Literal

import attrs
import numpy as np

from waitline import (
    Choices,
    Discipline,
    InputError,
    Jobs,
    Means,
    Model,
    NoFormulaError,
    Scheduler,
    Station,
    Traits,
)
from waitline.maths import Erlang, Sizes, known, require_mg1, require_only, residual_work, stretch
from waitline_plugins.common.checks import non_negative, positive
from waitline_plugins.common.sizes import mixture_of
from waitline_plugins.common.types import Floats
from waitline_plugins.order.arrival_order import FirstComeFirstServed
from waitline_plugins.servers.own_lines import OwnLines

_MOST_SERVERS = 100_000


@attrs.frozen
class Dispatch(Discipline):
    """A load balancer: each server has its own line, which a job joins as it arrives."""

    name = "dispatch"
    time_options = ("cutoffs",)
    gives_way = True
    predicts = "mean waits for random and sita; lwl as fcfs; power-of-d in the limit, marked"

    to: Literal["random", "round-robin", "jsq", "lwl", "power-of-d", "sita"] = "jsq"
    d: int = attrs.field(default=2, validator=positive)
    """For power-of-d: how many lines are drawn, with replacement."""
    cutoffs: tuple[float, ...] = attrs.field(default=(), validator=non_negative)
    """For sita: the largest size for each but the last server. By default the loads are equal."""

    def __attrs_post_init__(self) -> None:
        if (self.d != 2 and self.to != "power-of-d") or (self.cutoffs and self.to != "sita"):
            raise ValueError("d goes with to=power-of-d, and cutoffs with to=sita")
        if list(self.cutoffs) != sorted(self.cutoffs) or self.d > 100:
            raise ValueError("cutoffs must rise, and d must be at most 100")

    @property
    def traits(self) -> Traits:
        sized = self.to in ("lwl", "sita")
        return Traits(
            work_conserving=None,
            blind=None if sized else True,
            scale_invariant=None if self.to == "sita" else True,
        )

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns none, since each of its lines is served in order of arrival."""
        return []

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        if station.servers > _MOST_SERVERS:
            raise InputError(f"it keeps a line for each of at most {_MOST_SERVERS:,} servers")
        count = {"random": 1, "power-of-d": self.d}.get(self.to, 0)
        draws, bands = jobs.rng.random(count * len(jobs)), np.zeros(0, np.int64)
        if self.to == "sita":
            cutoffs = self._cutoffs(jobs, station.servers)
            bands = np.searchsorted(cutoffs, np.asarray(jobs.service, float))
        return OwnLines(station, self.to, draws, bands)

    def _cutoffs(self, source: Jobs | Model, servers: int) -> Floats:
        if self.cutoffs and len(self.cutoffs) != servers - 1:
            raise InputError(f"cutoffs needs one value fewer than the {servers} server(s)")
        if self.cutoffs or servers == 1:
            return np.array(self.cutoffs, float)
        laws = [(share, known(law)) for share, law in mixture_of(source)]
        goals = sum(share * law.moment(1) for share, law in laws) * np.arange(1, servers) / servers
        low, high = (np.full(servers - 1, size).view(np.int64) for size in (0.0, 1e100))
        for _ in range(64):  # floats from 0 up are ordered as their bits are
            middle = low + (high - low) // 2
            enough = sum(s * law.partial_moment(1, middle.view(float)) for s, law in laws) >= goals
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return high.view(float)

    def predict(self, model: Model) -> list[Means]:
        require_only(model, {"servers", "limit", "interarrival", "arrivals"})
        if self.to == "lwl" or model.servers == 1:
            return list(FirstComeFirstServed().predict(model))
        require_mg1(attrs.evolve(model, servers=1))
        if self.to == "sita":
            return _by_size(model, self._cutoffs(model, model.servers))
        if self.to == "random" or (self.to == "power-of-d" and self.d == 1):
            wait = stretch(residual_work(model.classes) / model.servers, model.load)
            return [Means(wait, delay=wait, p_wait=min(model.load, 1)) for _ in model.classes]
        if self.to != "power-of-d":
            raise NoFormulaError(f"no formula is known for {self.to}")
        # Mitzenmacher (1996), and Vvedenskaya, Dobrushin and Karpelevich (1996).
        size, load, d = Erlang.of(model).service, model.load, self.d
        ahead = sum(load ** ((d**i - d) // (d - 1)) for i in range(2, 60)) if load < 1 else math.inf
        why = "the limit of many servers. With fewer, waits are longer"
        return [Means(size * ahead, approximation=why) for _ in model.classes]


def _by_size(model: Model, cutoffs: Floats) -> list[Means]:
    """Returns the means under sita, where each server is an M/G/1 queue of its own sizes."""
    sizes = Sizes(model)
    loads = np.diff(sizes.load_up_to(cutoffs), prepend=0, append=model.load * model.servers)
    residuals = np.diff(
        sizes.residual_up_to(cutoffs), prepend=0, append=residual_work(model.classes)
    )
    waits = stretch(np.maximum(residuals, 0), loads)

    def by_size(size: Floats) -> Floats:
        return np.asarray(waits[np.searchsorted(cutoffs, size)])

    means = []
    for c in model.classes:
        chances = np.diff(known(c.service).partial_moment(0, cutoffs), prepend=0, append=1)
        wait = float(chances[chances > 1e-15] @ waits[chances > 1e-15])
        means.append(Means(wait, delay=wait, wait_by_size=by_size, corners=cutoffs.tolist()))
    return means
