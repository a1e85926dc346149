"""Replays a trace."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import attrs

from waitline.analysis.any_replay import replay_of
from waitline.analysis.staying import staying_as_needed
from waitline.analysis.storms import warn_of_a_storm
from waitline.analysis.what_ifs import WhatIfs
from waitline.api.keywords import READING, require_known
from waitline.distributions.base import Distribution
from waitline.errors import require_count
from waitline.messages import gathered, note, once, warn
from waitline.model.model import Model
from waitline.model.shifts import GivenShifts
from waitline.plugin.discipline import Discipline
from waitline.plugin.spelling import DEFAULT
from waitline.request.questioning import is_from_the_user
from waitline.request.replays import Case, ReplayRequest, replay_request
from waitline.request.rules import is_one
from waitline.results.rescaling import reported_on
from waitline.results.run import Run, as_replayed, with_data
from waitline.trace.rescaling import in_seconds
from waitline.types import Length, Options, Source

if TYPE_CHECKING:
    from waitline.files.expectation import Expectation


@overload
def replay(
    trace: Any, discipline: str | Discipline = ..., servers: int | None = ..., **options: Any
) -> Run: ...
@overload
def replay(
    trace: Any, discipline: Sequence[str | Discipline], servers: int | None = ..., **options: Any
) -> list[Run]: ...
def replay(
    trace: Any,
    discipline: str | Discipline | Sequence[str | Discipline] = DEFAULT,
    servers: int | None = None,
    *,
    speeds: Iterable[float] | str | None = None,
    within: Length | None = None,
    exact: bool = False,
    seed: int = 0,
    choose_first: bool = False,
    limit: int | None = None,
    shifts: GivenShifts | Source | None = None,
    period: Length | None = None,
    every: Length | None = None,
    infer_shifts: Length | None = None,
    overhead: Iterable[Length] | str | int | None = None,
    timeout: Length | None = None,
    no_cancel: bool = False,
    retries: int | float | str | None = None,
    backoff: Length | Distribution | None = None,
    backoff_growth: float | None = None,
    max_backoff: Length | None = None,
    jitter: float | str | None = None,
    retry_chance: float | str | None = None,
    extra_servers: int | str | Iterable[str] = (),
    percentiles: Iterable[float] | str = (),
    model: Model | Source | None = None,
    load: float | None = None,
    scale_rates: float | None = None,
    draws: int | None = None,
    expect: Source | None = None,
    **reading: Any,
) -> Run | list[Run]:
    """Serve the jobs of `trace` under `discipline` until none is left.

    `trace` is a Trace, or anything that `read_trace` reads, whose options are taken too. A list of
    disciplines gives a list of runs. With `extra_servers`, that has each rule without them, and
    then each with them.

    There is one server, unless `servers` or `speeds` says otherwise. The service level counts
    the jobs that are served after a wait of at most `within`. `percentiles` adds to the usual ones.

    At most `limit` jobs are present. `shifts` pairs each time with the servers from then on, or is
    a file of those, and repeats by `period`. `infer_shifts` estimates them from the logged waits,
    in steps of that length. `extra_servers`, such as "1 from 10:00 to 12:00", adds to them. With
    `every`, the run has `intervals` of that length, which `period` pools.

    `overhead` is how long each job holds its server before its service and after it, as in
    "6s,30s". With `infer_shifts` it is estimated from the log, unless it is given.

    An attempt that is not done within `timeout` is removed; with `no_cancel` it stays, and its work
    is wasted. One that fails is tried again after a `backoff`, up to `retries` times and with the
    `retry_chance`. Each backoff is `backoff_growth` times the last, up to `max_backoff`, and a
    random share of it up to `jitter` is then taken off. If none of those is given, the classes of
    any model give them.

    With `exact`, all arithmetic is on fractions. `seed` fixes a random rule's choices. With
    `choose_first`, a freed server chooses before the jobs that arrive at that instant are admitted.
    `model` tells rules the classes' distributions, and `load` scales the gaps between arrivals.

    `scale_rates` asks what so many times the jobs would have met, on the same days and shifts. The
    means of a what-if have a `range`. Whatever was drawn at random is drawn again for that, `draws`
    times; with 0 there is no range.

    `expect` is the file of a saved result. A run that differs from it warns of a "mismatch".
    """
    require_known(replay, reading, READING)
    given: Options = {"servers": servers, "speeds": speeds, "choose_first": choose_first}
    given |= {"limit": limit, "shifts": shifts, "period": period, "infer_shifts": infer_shifts}
    given |= {"extra_servers": extra_servers, "model": model, "load": load, "overhead": overhead}
    given |= {"within": within, "every": every, "percentiles": percentiles, "exact": exact}
    given |= {"scale_rates": scale_rates, "draws": draws}
    given |= {"timeout": timeout, "no_cancel": no_cancel or None, "retries": retries}
    given |= {"backoff": backoff, "backoff_growth": backoff_growth, "max_backoff": max_backoff}
    given |= {"jitter": jitter, "retry_chance": retry_chance}
    given["seed"] = require_count("seed", seed, 0)
    with gathered() as of_the_request:
        request = replay_request(trace, discipline, given, reading)
        cases = [*request.cases, *request.what_ifs]
        if is_one(discipline):
            cases = [_alone(request)]
        saved = None if expect is None else _saved(expect, cases)
    what_ifs = WhatIfs(request)
    runs: list[Run] = []
    for case in cases:
        with gathered() as said:
            run = what_ifs.with_check(case, _run(request, case))
            if is_from_the_user():
                run = what_ifs.ranged(case, run if runs else what_ifs.opened(case, run))
            if saved:
                _hold_to(saved, run)
        runs.append(with_data(run, messages=once([*of_the_request, *said])))
    return runs[0] if is_one(discipline) else runs


def _alone(request: ReplayRequest) -> Case:
    """A single rule gets any extra servers, and keeps its own label."""
    (case,) = request.cases
    return attrs.evolve(case, setup=request.what_ifs[0].setup) if request.what_ifs else case


def _saved(path: Source, cases: Sequence[Case]) -> "Expectation":
    from waitline.files.expectation import Expectation

    saved = Expectation(Path(path), [case.rule.label for case in cases])
    if saved.unused:
        note("not-compared", f"{os.fspath(path)} also has {', '.join(saved.unused)}, not compared")
    return saved


def _run(request: ReplayRequest, case: Case) -> Run:
    setup = staying_as_needed(request, case)
    replaying = replay_of(request.trace, case.rule, setup, request.engine, request.seed)
    replayed = replaying.finish(request.within, request.grid, request.percents)
    del replaying  # so that its loop is not held through another replay
    if setup.clients and is_from_the_user():
        warn_of_a_storm(replayed, case.rule, setup, request.seed)
    run = reported_on(request.reported, replayed)
    inferred_shifts = request.inferred.rows if request.inferred else list
    return with_data(run, inferred_shifts=inferred_shifts, wrote_units=request.wrote_units)


def _hold_to(saved: "Expectation", run: Run) -> None:
    """The saved result may be in the log's own unit or in seconds, whatever this run's options."""
    difference = saved.difference(run)
    if not difference:
        return
    replayed = as_replayed(run)
    other = replayed if replayed is not run else reported_on(in_seconds(run.trace), run)
    if other is run or saved.difference(other):
        warn("mismatch", difference)
