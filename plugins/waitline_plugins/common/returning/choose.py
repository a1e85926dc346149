"""Picks the formula for a model whose jobs come back, or come in batches."""

from waitline import Discipline, Means, Model, NoFormulaError
from waitline.maths import has_only
from waitline_plugins.common.returning.batches import means_of_batches
from waitline_plugins.common.returning.closed import means_of_closed
from waitline_plugins.common.returning.feedback import means_with_feedback
from waitline_plugins.common.returning.manner import Manner, chance_of_retry
from waitline_plugins.common.returning.redials import means_with_retries

WITH_BATCHES = frozenset({*Discipline.handles, "batch"})
WITH_RETURNS = WITH_BATCHES | {
    *("population", "think"),
    *("return_chance", "away"),
    *("retries", "retry_chance", "backoff"),
}


def has_returns(model: Model) -> bool:
    """Returns whether a model needs `means_with_returns`."""
    return not has_only(model, Discipline.handles)


def means_with_returns(model: Model, manner: Manner) -> list[Means]:
    if any(c.population for c in model.classes):
        if not all(c.population for c in model.classes):
            raise NoFormulaError("its formula needs a population in every class, or in none")
        return means_of_closed(model, manner)
    if any(map(chance_of_retry, model.classes)):
        return means_with_retries(model, manner)
    if any(c.return_chance for c in model.classes):
        return means_with_feedback(model, manner)
    return means_of_batches(model, manner)
