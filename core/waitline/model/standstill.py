"""Closed classes under which time would stand still."""

from waitline.errors import EndlessRetriesError
from waitline.messages import argument
from waitline.model.job_class import JobClass, clients_of
from waitline.model.model import Model


def require_time_to_pass(model: Model) -> None:
    """Refuse a model with less room than it has clients who never pause."""
    clients = sum(c.population or 0 for c in model.classes if _never_pauses(c))
    if model.limit and clients > model.limit:
        raise EndlessRetriesError(
            f"{clients:,} clients never think, and the limit lets in {model.limit:,}. One who is "
            "turned away sends the next job at that very instant, without end; give a "
            f"{argument('think')} above 0, or a {argument('limit')} of {clients:,} or more"
        )


def _never_pauses(job_class: JobClass) -> bool:
    clients = clients_of(job_class)
    backs_off = clients.most_retries and clients.backoff and clients.backoff.moment(1) > 0
    return bool(job_class.think and job_class.think.moment(1) == 0 and not backs_off)
