"""The timeouts and retries of a request for replays, and the doubts about them."""

from collections.abc import Iterable

import attrs
import numpy as np

from waitline.distributions.base import Distribution
from waitline.facade import inner
from waitline.messages import advice, argument, note, warn
from waitline.model.clients import CLIENT_KEYS, ClientsByClass
from waitline.model.model import setup_of
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled
from waitline.request.mixed_units import any_has_unit
from waitline.specs import times_of
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Options


def with_backoff_for_rules(given: Options, trace: Trace) -> Options:
    """Returns the options for a trace in seconds, with a Distribution put into its log's unit."""
    backoff, unit = given.get("backoff"), inner(trace).log.bare_unit
    if not (unit and isinstance(backoff, Distribution)) or any_has_unit(times_of(backoff)):
        return given
    return given | {"backoff": backoff.scaled(float(1 / unit))}


def with_the_model_s_clients(setup: StationSetup, trace: Trace, given: Options) -> StationSetup:
    """Returns the setup with the clients of the trace's model, unless the options give any."""
    clients = _of_the_model(trace)
    if not clients:
        return setup
    stated = [key for key in CLIENT_KEYS if given.get(key) is not None]
    if stated:
        note(
            "clients-from-model",
            f"{argument(stated[0])} is given, so none of the model's timeouts and retries are used",
        )
        return setup
    note(
        "clients-from-model",
        f"the jobs have the timeouts and retries of the model's classes; {advice('retries', 0)} "
        "leaves them all out",
    )
    return attrs.evolve(setup, clients=clients)


def _of_the_model(trace: Trace) -> ClientsByClass:
    if not trace.model:
        return ()
    axis = inner(trace).axis
    return tuple((name, clients.on(axis)) for name, clients in setup_of(trace.model).clients)


def question_retries(log: Trace, setup: StationSetup, rules: Iterable[Labelled]) -> None:
    """Warn of retries that can never happen, and note those that the log may have already."""
    retrying = [clients for _, clients in setup.clients if clients.most_retries]
    if not retrying:
        return
    timeouts = [clients.timeout for clients in retrying if clients.timeout]
    if not (timeouts or setup.limit or log.patience is not None):
        labels = [rule.label for rule in rules if rule.discipline.traits.drops is False]
        if labels:
            warn(
                "retries-unused",
                f"no attempt can fail under {', '.join(labels)}, so none is retried; give "
                f"{advice('timeout')}, {advice('limit')} or {advice('patience')}",
            )
    if log.logged_wait is None or inner(log).log.has("waits-include-retries"):
        return
    left = ~Logged.stayed(log) if log.patience is not None else False
    failed = np.count_nonzero(left | (log.logged_wait + log.service > min(timeouts or [np.inf])))
    if failed:
        ways = {"hung up": np.any(left), "outlasted the timeout": bool(timeouts)}
        how = " or ".join(words for words, happens in ways.items() if happens)
        note(
            "retries-in-log",
            f"{failed:,} of the log's own jobs {how}. If they "
            "tried again, those attempts are among its rows already, and these retries come on "
            f"top; {advice('where')} can leave such rows out",
        )
