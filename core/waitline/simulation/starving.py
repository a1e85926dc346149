"""Holds each closed class to N = X (R + Z), which fails if a rule starves some of its clients.

The clients' time is spent in thinking, in service or in waiting. So the law holds if the waits of
the measured jobs add up to the waiting that went on in the measured time. A client that is never
served sends no job to measure, and only the second total has its wait.
"""

from waitline.messages import Message, warning
from waitline.model.model import Model
from waitline.simulation.tally import Tally

# The waiting that no measured job accounts for must be more than each of these.
_OF_THE_WAITS = 0.25
_OF_THE_SPAN = 0.2
_SOJOURNS = 5  # for each client; the ends of any run leave up to about one


def starved_classes(model: Model, tally: Tally) -> dict[str, float]:
    """Returns the classes that break the law, with the mean clients that wait unmeasured."""
    if not (tally.jobs and tally.span):
        return {}
    sojourn = tally.total("sojourn") / tally.jobs
    starved = {}
    for name, job_class in zip(model.names, model.classes, strict=True):
        if not job_class.population:
            continue
        group = name if tally.has_classes else None
        measured = tally.total("wait", group)
        missing = tally.within_span.waiting[name] - measured
        at_the_ends = _SOJOURNS * job_class.population * sojourn
        if missing > max(_OF_THE_WAITS * measured, _OF_THE_SPAN * tally.span, at_the_ends):
            starved[name] = missing / tally.span
    return starved


def starvation(label: str, starved: dict[str, float], is_refused: bool) -> Message:
    """Returns the warning for a rule that gets no figures, or else only loses these classes."""
    who = " and ".join(f"{round(count, 1):g} of class {name!r}" for name, count in starved.items())
    effect = "They sent no job, so they are left out, and the figures are those of the others alone"
    if is_refused:
        effect = "The waits of the jobs that are served would hide that, so it has no figures"
    return warning(
        "clients-starve",
        f"under {label} clients starve: on average, {who} wait with no end in sight. {effect}; "
        "give more servers, a longer think or another rule",
    )
