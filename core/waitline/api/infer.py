"""Finds what a log reveals of its station."""

import os
from typing import Any

import numpy as np

from waitline import shell
from waitline.analysis import findings
from waitline.analysis.find_rule import FoundRule, find_rule
from waitline.analysis.recovered_rule import rule_of_recovery
from waitline.analysis.what_ifs import words_on_failure
from waitline.api.keywords import READING, require_known
from waitline.api.replay import replay
from waitline.errors import InputError, WaitlineError, require_count
from waitline.facade import inner
from waitline.files.trace_file import reading_of
from waitline.inference.lineups import is_wide
from waitline.inference.logged_station import station_in
from waitline.messages import Message, advice, argument, gathered, muted, once, tell, warn
from waitline.plugin.registry import resolve
from waitline.plugin.spelling import DEFAULT
from waitline.request.traces import trace_from
from waitline.results.inference import Inference
from waitline.results.reproduction import Reproduction
from waitline.results.run import Run
from waitline.trace.recovered import Recovered
from waitline.trace.rescaling import for_rules
from waitline.trace.trace import Trace, altered, unit_in
from waitline.types import Json, Options

_MOST_UNKNOWN = 0.05  # of the jobs


def infer(trace: Any, *, seed: int = 0, **reading: Any) -> Inference:
    """Returns the rule, the servers and the overhead that a log's own waits reveal.

    `trace` is a Trace, or anything that `read_trace` reads, whose options are taken too. `seed`
    fixes the sample of the log's choices, and whatever is drawn in reading it.
    """
    require_known(infer, reading, READING)
    seed = require_count("seed", seed, 0)
    with gathered() as said:
        log = for_rules(trace_from(trace, reading | {"seed": seed}, None, []))
        tell(*log.messages)
        if inner(log).bursts:
            raise InputError(
                "the log does not say when each burst started, so it does not show who waited; "
                f"give a row for each burst, and leave {argument('bursts')} out"
            )
        recovered = inner(log).log.recovered
        if recovered:
            given = _as_given(reading) | ({"seed": seed} if seed else {})
            return _of_whole_times(trace, log, recovered, given, said)
        _require_waits(log)
        station = station_in(log)
        before, after = float(station.overhead.before), float(station.overhead.after)
        # Where ringing varies, only those who came before the longest were surely waiting.
        ringing = before if is_wide(log) else max(before, station.overhead.longest_ringing)
        found = find_rule(log, ringing, after, station.servers, seed)
        tell(*station.messages, *findings.doubts_on(found))

        rule = found.contest.winner.entrant.label if found.contest else None
        how: Options = {**station.options, "discipline": rule or resolve(DEFAULT).label}
        how |= {"seed": seed} if seed else {}
        reading = _as_given(reading) | ({"job_class": found.job_class} if found.job_class else {})
        reproduction = _reproduction(_with_class(log, found), how)

    unit = unit_in(log)
    sentences = [*findings.sentences_on_rule(found), *findings.sentences_on_station(station, unit)]
    if reproduction:
        sentences.append(findings.sentence_on_replay(reproduction, unit))
    contest = found.contest
    return Inference(
        rule=rule,
        candidates=_candidates(found),
        ties=tuple(score.entrant.label for score in contest.ties) if contest else (),
        choices=len(contest.lineups) if contest else 0,
        lines=found.lines,
        servers=station.servers,
        overhead={"before": before, "after": after},
        unit=unit,
        options=reading | how,
        command=_command(trace, reading | how),
        reproduction=reproduction,
        summary="\n".join(map(shell.printable, sentences)),
        messages=once(said),
    )


def _of_whole_times(
    source: object, log: Trace, recovered: Recovered, given: Options, said: list[Message]
) -> Inference:
    """Returns the system that the sizes were recovered for, since such a log has no starts."""
    system, unit = recovered.system, unit_in(log)
    rule, share = rule_of_recovery(log, recovered)
    options = given | {"servers": system.servers, "discipline": rule}
    return Inference(
        rule=rule,
        candidates=() if recovered.rough else ({"discipline": rule, "explained": share},),
        ties=(),
        choices=0,
        lines=None,
        servers=system.servers,
        overhead={"before": 0.0, "after": max(system.lag, 0.0)},
        unit=unit,
        options=options,
        command=_command(source, options),
        reproduction=None,
        summary="\n".join(findings.sentences_on_recovery(system, rule, unit)),
        messages=once(said),
    )


def _require_waits(log: Trace) -> None:
    if log.logged_wait is None or not np.isfinite(log.logged_wait).any():
        raise InputError(
            "the log does not say when its jobs really started, and nothing can be inferred "
            f"without that; name the column of waits with {advice('logged_wait')}, or that of "
            f"starts with {advice('start')}, or that of whole times with {advice('sojourn')}"
        )
    unknown = np.isnan(log.logged_wait) & (log.service > 0)
    if unknown.mean() > _MOST_UNKNOWN:
        raise InputError(
            f"{unknown.sum():,} job(s) have no logged wait, so the log does not show who waited; "
            f"write 0 for those that had none, or name another {argument('logged_wait')}"
        )


def _as_given(reading: Options) -> Options:
    """Returns the options that were given for reading the log, each as a command takes it."""
    given = {name: value for name, value in reading.items() if value not in (None, (), "")}
    if given.get("skip_bad_rows") is False:
        del given["skip_bad_rows"]
    if "unit" in given:
        given["unit"] = reading_of({"unit": given["unit"]}).unit
    return given


def _with_class(log: Trace, found: FoundRule) -> Trace:
    if not found.job_class:
        return log
    return altered(log, job_class=log.columns[found.job_class], logged_wait=log.logged_wait)


def _reproduction(log: Trace, how: Options) -> Reproduction | None:
    """Replays the log as was inferred. Any doubt on that replay is passed on."""
    try:
        with muted("shifts-inferred", "overhead-inferred", "not-reproduced"):
            run: Run = replay(log, **how)
    except WaitlineError as error:
        warn("not-reproduced", f"the log cannot be replayed as was inferred: {error}")
        return None
    if run.reproduction and run.reproduction.doubt:
        cause = "Something that the log does not show is at work, or a rule that is not installed"
        warn("not-reproduced", f"{words_on_failure(run)}. {cause}")
    return run.reproduction


def _candidates(found: FoundRule) -> tuple[Json, ...]:
    scores = found.contest.scores if found.contest else []
    return tuple({"discipline": score.entrant.label, "explained": score.share} for score in scores)


def _command(source: object, options: Options) -> str | None:
    paths: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        return None
    flags = dict(options)
    rule = flags.pop("discipline")
    return shell.command("replay", [*map(os.fspath, paths)], [*shell.words_for(flags), "-d", rule])
