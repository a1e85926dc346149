"""Holds a request's first rule to its log, and puts a range on each run that departs from that."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from waitline.analysis.baseline import Baseline
from waitline.analysis.diagnosis import advice_for, diagnosed, failures_of
from waitline.analysis.ranges import USUAL_DRAWS, ranges_of, ranges_of_retries, retry_by_chance
from waitline.facade import inner
from waitline.inference.reproduction import reproduction_of
from waitline.messages import advice, argument, note, tell, warn
from waitline.request.other_jobs import in_the_unit_of
from waitline.request.replays import Case, ReplayRequest
from waitline.results.reproduction import Reproduction
from waitline.results.rescaling import reported_on
from waitline.results.run import Run, as_replayed, with_data
from waitline.results.text import duration
from waitline.types import Json

_OF_THE_SERVICE, _OF_THE_WAIT = 0.03, 0.1  # the shares from which an overhead is worth a warning
_MOST_NAMED = 3  # checks that fail


class WhatIfs:
    """The runs of one request, which share a log."""

    def __init__(self, request: ReplayRequest) -> None:
        self._request, self._baseline = request, Baseline(request)
        self._as_it_ran: Run | None = None
        self._first_differs = False

    def with_check(self, case: Case, run: Run) -> Run:
        """Returns the run with the check against its log, which is made when it is first wanted."""
        if inner(self._request.logged).log.recovered:  # its waits were derived, and check nothing
            return with_data(run, reproduction_of=functools.partial(_of, None))
        if inner(run).setup.clients and run.trace.logged_wait is not None:
            return with_data(run, reproduction_of=functools.partial(self._without_clients, case))
        check = functools.partial(diagnosed, self._baseline, case.rule)
        return with_data(run, reproduction_of=check)

    def _without_clients(self, case: Case, _: Run) -> Reproduction | None:
        """Returns the check of the same case with no timeouts or retries, which are a what-if."""
        plain = self._reported(self._baseline.replayed(case.rule, case.setup))
        return diagnosed(self._baseline, case.rule, plain) if plain else None

    def opened(self, case: Case, run: Run) -> Run:
        """Returns the request's first run, and says whether its rule reproduces the log."""
        request, first = self._request, self._request.cases[0]
        if inner(request.logged).log.recovered:
            self._first_differs = bool(request.given & {"shifts", "speeds", "limit", "overhead"})
            self._first_differs |= inner(request.logged).log.has("recovered-what-if")
            return run
        given: Run | None = run
        if request.logged.logged_wait is not None and not request.has_the_log_s_demand(case):
            given = self._reported(self._baseline.replayed(first.rule, first.setup))
        found = given and reproduction_of(given)
        if not (given and found):
            return run
        if not found.exact:
            given = self._at_the_log_s_station(given)
            self._question_overhead(as_replayed(given))
        self._as_it_ran = as_replayed(given)
        if not self._first_differs:
            _question(given)
        if request.factor or first.setup.clients:  # it shows the check of the log's own demand
            return with_data(run, reproduction_of=functools.partial(_of, given))
        return run

    def ranged(self, case: Case, run: Run) -> Run:
        """Returns the run with ranges, if it is a what-if that leaves room for doubt."""
        request, log = self._request, inner(self._request.logged).log
        if request.draws == 0:
            return run
        if request.draws:
            self._question_draws(case)
        if request.engine == "exact" or self._is_as_it_ran(case):
            return run
        has_doubts = self._as_it_ran or log.drawn or log.counts or log.recovered or request.factor
        # A load has moved the jobs from their logged waits, which fresh draws would need.
        if not has_doubts or "load" in request.given:
            return self._ranged_by_retries(case, run)
        shown = self._baseline.shown if self._as_it_ran else None
        if shown and shown.room and not case.setup.limit:
            tell(*shown.messages)
        ranges = ranges_of(self._baseline, case, as_replayed(run), self._as_it_ran)
        return with_data(run, ranges=ranges)

    def _is_as_it_ran(self, case: Case) -> bool:
        return self._request.has_the_log_s_demand(case) and not self._first_differs

    def _ranged_by_retries(self, case: Case, run: Run) -> Run:
        """Returns the run with the range of its random retries, if draws were asked for."""
        if not retry_by_chance(case.setup):
            return run
        if self._request.draws:
            ranges = ranges_of_retries(self._baseline, case, as_replayed(run))
            return with_data(run, ranges=ranges)
        if run.attempts.max() > 1 or not inner(run).ticks.served.all():
            note(
                "one-draw",
                "the retries are drawn at random, so another seed gives other figures; add "
                f"{advice('draws', USUAL_DRAWS)} for their range",
            )
        return run

    def _question_draws(self, case: Case) -> None:
        """Warn if none of the request's runs has a use for the draws that were asked for."""
        request, log = self._request, inner(self._request.logged).log
        if request.engine == "exact":
            reason = "an exact replay has no range"
        elif retry_by_chance(case.setup):
            return
        elif not (log.drawn or log.counts or request.factor):
            reason = "no jobs, sizes, patience or retries are drawn at random here"
        elif "load" in request.given:
            reason = f"with {argument('load')} only random retries are drawn again"
        elif self._is_as_it_ran(case) and len(request.cases) == 1 and not request.what_ifs:
            reason = "this replay is no what-if, and has no range"
        else:
            return
        warn("option-ignored", f"{reason}, so {argument('draws')} is ignored")

    def _reported(self, run: Run | None) -> Run | None:
        if run is None:
            return None
        run = reported_on(in_the_unit_of(self._request.reported, run.trace), run)
        run = with_data(run, wrote_units=self._request.wrote_units)
        return self.with_check(self._request.cases[0], run)

    def _at_the_log_s_station(self, given: Run) -> Run:
        """Returns the first rule at the log's own station, if it was given another on purpose."""
        baseline, rule = self._baseline, self._request.cases[0].rule
        if not (baseline.has_another_station(as_replayed(given)) and baseline.station):
            return given
        as_it_ran = self._reported(baseline.replayed(rule, baseline.station.setup))
        found = as_it_ran and reproduction_of(as_it_ran)
        if not (as_it_ran and found and baseline.shown):
            return given
        self._first_differs = True
        shown, setup = baseline.shown, inner(given).setup
        result = f"a mean wait of {_time(found.wait, given)} where the log has "
        result += _time(found.logged_wait, given)
        text = (
            f"this station is not the log's, so this is taken as a what-if. {shown.in_words}. "
            f"With {advice_for(shown.options, setup)}, {rule.label} gives "
            + ("each logged wait exactly" if found.exact else result)
        )
        if baseline.exceeds_the_limit:
            text += ", with no limit"
        if not found.passed:
            text += ". That fails the check against the log, and the range allows for the gap"
        if shown.servers and not setup.changes_shift and setup.servers < shown.servers:
            cure = advice("extra_servers", setup.servers - shown.servers)
            warn("fewer-servers", f"{text}. If fewer are meant, add {cure} to the log's own number")
        else:
            note("what-if", text)
        return as_it_ran

    def _question_overhead(self, run: Run) -> None:
        """Warn of an overhead that the log shows, and that the run was not told of."""
        if not self._request.given & {"servers", "shifts"}:
            return
        overhead = self._baseline.ignored_overhead
        rings = overhead.before > _OF_THE_WAIT * np.nanmean(np.asarray(run.trace.logged_wait))
        if not (rings or overhead.total > _OF_THE_SERVICE * run.trace.service.mean()):
            return
        rule, setup = self._request.cases[0].rule, inner(run).setup
        helps = self._first_differs or self._baseline.is_nearer(
            run, attrs.evolve(setup, overhead=overhead), rule
        )
        if helps:
            warn(
                "overhead-ignored",
                "the log shows that each job holds its server for longer than its service, and "
                f"this replay leaves that out; add {advice('overhead', str(overhead))}, or "
                f"{advice('overhead', 0)} if the servers allow for it already",
            )


def _of(run: Run | None, _: Run) -> Reproduction | None:
    return run.reproduction if run else None


def _question(run: Run) -> None:
    found = run.reproduction
    if not found or found.passed:
        return
    if found.doubt:
        warn("not-reproduced", f"{words_on_failure(run)}. {found.doubt}")
        return
    note(
        "class-differs",
        f"{_failures(failures_of(found), run)}, though no other rule explains the order of "
        "service better. The ranges of what-ifs allow for that",
    )


def words_on_failure(run: Run) -> str:
    """Returns sentences on the checks that a run fails, and on where its gap lies."""
    found = run.reproduction
    assert found
    failures = _failures(failures_of(found), run)
    sentences = [
        f"{run.discipline} does not reproduce the logged waits, so do not trust a what-if that "
        "starts from it",
        failures[0].upper() + failures[1:],
    ]
    if found.gap:
        group, jobs, gap = (found.gap[key] for key in ("of", "jobs", "gap"))
        share = "all" if gap >= 0.995 else f"{gap:.0%}"
        sentences.append(f"The {group} are {jobs:.0%} of the jobs and {share} of the gap")
    return ". ".join(sentences)


def _failures(checks: Sequence[Json], run: Run) -> str:
    def shown(check: Json, value: float) -> str:
        return _time(value, run) if check["figure"].endswith("wait") else f"{value:.1%}"

    def words(check: Json) -> str:
        if "median_error" in check:
            return f"the {check['of']} are typically {check['median_error']:.0%} off"
        if "explained" in check:
            return (
                f"the rule explains {check['explained']:.0%} of the choices of who was served next"
            )
        group = "" if check["of"] == "all jobs" else f" of {check['of']}"
        replayed, logged = shown(check, check["replayed"]), shown(check, check["logged"])
        return f"the {check['figure']}{group} is {replayed} for the log's {logged}"

    text = "; ".join(map(words, checks[:_MOST_NAMED]))
    if len(checks) > _MOST_NAMED:
        text += f"; and {len(checks) - _MOST_NAMED} more check(s) fail"
    return text


def _time(length: float, run: Run) -> str:
    return duration(length, (run.unit or "s") if inner(run).wrote_units else None, 3)
