"""Jobs that try again after an exponential backoff. Those that back off are called the orbit."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from waitline import Means, Model, NoFormulaError
from waitline.maths import require_only, residual_work, steady_state, stretch
from waitline_plugins.common.checks import overloaded
from waitline_plugins.common.returning.manner import Manner, chance_of_retry, common_exponential
from waitline_plugins.common.types import Floats

_SETTING = "with retries"
_FIRST_CUT = 16
_MOST_STATES = 60_000
_NEGLIGIBLE = 1e-10  # the share of time at a cut, times the number of jobs there


def means_with_retries(model: Model, manner: Manner) -> list[Means]:
    require_only(model, {"servers", "limit", "patience", "retries", "retry_chance", "backoff"})
    chance = _common_chance(model)
    backoff = common_exponential(model, "backoff", _SETTING)
    impatient = any(c.patience for c in model.classes)
    if not (model.limit or impatient):
        raise NoFormulaError("with no limit and no patience no attempt fails, so leave retries out")
    places = min(model.limit or model.servers, model.servers)
    offered = model.load * model.servers
    if chance == 1 and overloaded(offered / places):
        if places < model.servers:
            raise NoFormulaError(
                f"the jobs bring work for {offered:.4g} servers but the limit lets in {places}, so "
                "the retries grow without limit"
            )
        return [Means(math.inf, sojourn=math.inf, p_lost=0.0) for _ in model.classes]
    if chance == 1 and model.limit == 1:
        return _with_no_room(model, backoff, offered)
    can_wait = (model.limit or math.inf) > model.servers
    if impatient and can_wait and manner.preemptive:
        raise NoFormulaError("with retries and preemption, its formula needs jobs with no patience")
    patience = None
    if impatient and can_wait:
        patience = common_exponential(model, "patience", _SETTING)
    service = common_exponential(model, "service", _SETTING)
    means = _Redials(model, service, patience, backoff, chance).means()
    if manner.preemptive and can_wait:
        means = attrs.evolve(means, p_wait=None, delay=None)
    return [_share_of(means, c.rate / model.rate) for c in model.classes]


def _common_chance(model: Model) -> float:
    if any(c.retries not in (None, 0, math.inf) for c in model.classes):
        raise NoFormulaError("its formula needs retries of inf, or a retry_chance with no bound")
    chances = set(map(chance_of_retry, model.classes))
    if len(chances) > 1:
        raise NoFormulaError("its formula needs the same chance of a retry in every class")
    return chances.pop()


def _with_no_room(model: Model, backoff: float, load: float) -> list[Means]:
    """Returns the means in the M/G/1 retrial queue, by Keilson, Cozzolino and Young (1968)."""
    wait = stretch(residual_work(model.classes) + load * backoff, load)
    return [
        Means(
            wait,
            delay=wait,
            p_wait=load,
            p_lost=0.0,
            p_abandon=0.0,
            utilisation=c.load / model.servers,
            queue_length=0.0,
            attempts_per_job=1 + wait / backoff,
        )
        for c in model.classes
    ]


def _share_of(means: Means, share: float) -> Means:
    assert means.utilisation is not None
    assert means.queue_length is not None
    return attrs.evolve(
        means, utilisation=means.utilisation * share, queue_length=means.queue_length * share
    )


@attrs.frozen
class _Redials:
    """The chain of the numbers in orbit and present, as in Falin and Templeton (1997)."""

    model: Model
    service: float
    patience: float | None
    backoff: float
    chance: float

    def means(self) -> Means:
        model, rate = self.model, self.model.rate
        orbit, present, chances = self._solved()
        is_full = present == model.limit
        in_orbit = float(chances @ orbit)
        in_line = float(chances @ np.maximum(present - model.servers, 0))
        busy = float(chances @ np.minimum(present, model.servers))
        turned_away = float(chances @ (is_full * (rate + orbit / self.backoff)))
        abandoning = in_line / self.patience if self.patience else 0.0
        joins_the_line = (present >= model.servers) & ~is_full
        wait = (in_orbit + in_line) / rate
        return Means(
            wait,
            delay=wait,
            sojourn=wait + busy / rate,
            p_wait=min(float(chances @ (joins_the_line + self.chance * is_full)), 1.0),
            p_lost=(1 - self.chance) * turned_away / rate if model.limit else None,
            p_abandon=(1 - self.chance) * abandoning / rate,
            utilisation=busy / model.servers,
            queue_length=in_line,
            attempts_per_job=1 + in_orbit / self.backoff / rate,
        )

    def _solved(self) -> tuple[Floats, Floats, Floats]:
        """Returns each state's two numbers and chance, with cuts that are hardly ever reached."""
        servers, limit = self.model.servers, self.model.limit
        most_in_orbit = most_in_line = _FIRST_CUT
        while True:
            room = min(servers + most_in_line, limit or servers + most_in_line)
            if (most_in_orbit + 1) * (room + 1) > _MOST_STATES:
                raise NoFormulaError(f"its chain of retries has over {_MOST_STATES:,} states")
            orbit, present, chances = self._cut_at(most_in_orbit, room)
            orbit_is_cut = chances @ (orbit == most_in_orbit) * most_in_orbit > _NEGLIGIBLE
            line_is_cut = room != limit and chances @ (present == room) * room > _NEGLIGIBLE
            if not (orbit_is_cut or line_is_cut):
                return orbit, present, chances
            if orbit_is_cut:
                most_in_orbit += most_in_orbit // 2
            if line_is_cut:
                most_in_line += most_in_line // 2

    def _cut_at(self, most_in_orbit: int, room: int) -> tuple[Floats, Floats, Floats]:
        rate, servers, chance = self.model.rate, self.model.servers, self.chance

        def moves(state: tuple[int, ...]) -> Iterator[tuple[float, tuple[int, ...]]]:
            orbit, present = state
            joined = min(orbit + 1, most_in_orbit)
            if present < room:
                yield rate, (orbit, present + 1)
                yield orbit / self.backoff, (orbit - 1, present + 1)
            else:
                yield chance * rate, (joined, present)
                yield (1 - chance) * orbit / self.backoff, (orbit - 1, present)
            yield min(present, servers) / self.service, (orbit, present - 1)
            if self.patience and present > servers:
                leaving = (present - servers) / self.patience
                yield chance * leaving, (joined, present - 1)
                yield (1 - chance) * leaving, (orbit, present - 1)

        chain = steady_state(moves, (0, 0))
        assert chain
        return chain.states[:, 0], chain.states[:, 1], chain.chances
