"""Keeps a predictor from answering for a station that it knows nothing of."""

import contextlib
import math
from collections.abc import Sequence

import attrs
import numpy as np

from waitline.errors import NoFormulaError
from waitline.messages import advice
from waitline.model.features import has_only, require_only
from waitline.model.model import Model, widest
from waitline.model.timeline import varies
from waitline.plugin.discipline import RELEASED_FEATURES, Discipline, Means

_MOST_SERVERS = 10**7
# The features under which the core knows what follows from a predictor's answer.
_COMPLETED = RELEASED_FEATURES | {
    "batch",
    *("population", "think"),
    *("return_chance", "away"),
    *("retries", "retry_chance", "backoff"),
}


def has_newer_features(model: Model) -> bool:
    """Returns whether a model's jobs come back or come in batches, so that only means are known."""
    return not has_only(model, RELEASED_FEATURES)


def require_handled(model: Model, rule: Discipline) -> None:
    """Raise NoFormulaError unless both the predictor and the core handle the model's features."""
    if widest(model) > 1:
        raise NoFormulaError("no formula covers jobs that hold several servers")
    require_only(model, _COMPLETED.intersection(rule.handles))


def require_handled_beyond_means(model: Model, rule: Discipline) -> None:
    """Raise NoFormulaError likewise, for the number in the system or a prediction over time."""
    require_handled(model, rule)
    require_only(model, RELEASED_FEATURES)


def covered_means(model: Model, rule: Discipline) -> Sequence[Means]:
    """Returns the rule's prediction, or raises NoFormulaError if it does not cover the model."""
    if varies(model):
        raise NoFormulaError(
            "rates or shifts that change with time have no one steady state; give a period, or "
            + advice("every")
        )
    require_handled(model, rule)
    if not model.limit:
        return rule.predict(model)
    no_waiting_room = model.limit <= min(model.servers, _MOST_SERVERS)
    serves_all = rule.traits.work_conserving and rule.traits.drops is False
    if no_waiting_room and serves_all and has_only(model, {"servers", "limit", "patience"}):
        return _erlang_b(model, model.limit)
    answers = list(rule.predict(model))
    losses = [answer.p_lost for answer in answers]
    if any(losses) and not has_newer_features(model):  # which may be the rule's own
        with contextlib.suppress(NoFormulaError):
            without_limit = rule.predict(attrs.evolve(model, limit=None))
            if losses == [answer.p_lost for answer in without_limit]:
                losses = [None]
    if None in losses:
        raise NoFormulaError("its formula needs a room with no limit")
    return answers


def _erlang_b(model: Model, places: int) -> list[Means]:
    """Returns the means where nobody can wait, so that only the mean service counts."""
    from scipy.special import logsumexp

    load = math.fsum(c.load for c in model.classes)
    # Each state's chance over that of the full one.
    logs = np.cumsum(np.log(np.arange(places, 0, -1) / max(load, 1e-300)))
    odds = float(logsumexp(logs))
    lost, kept = math.exp(-np.logaddexp(0, odds)), math.exp(-np.logaddexp(0, -odds))
    return [
        Means(
            0.0,
            delay=0.0,
            sojourn=kept * c.service.moment(1),
            p_lost=lost,
            p_wait=0.0,
            p_abandon=0.0,
            utilisation=kept * c.load / model.servers,
            service_level=lambda within: kept,
        )
        for c in model.classes
    ]
