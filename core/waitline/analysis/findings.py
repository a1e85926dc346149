"""Says in words what was found of a log's rule and station, and how far to trust it."""

from collections.abc import Iterator

from waitline.analysis.contest import Contest
from waitline.analysis.find_rule import FoundRule
from waitline.inference.logged_station import LoggedStation
from waitline.messages import Message, advice, either, warning
from waitline.results.reproduction import Reproduction
from waitline.results.text import duration
from waitline.trace.recovered import System

_FEW = 30  # choices
_CLEAR = 0.75  # of the choices
_NEARLY_ALL = 0.98  # of the choices
_MOST_NAMED = 4


def percent(share: float) -> str:
    """Returns a share as text, which is 100% only if nothing is missing."""
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def sentences_on_rule(found: FoundRule) -> Iterator[str]:
    contest = found.contest
    if contest is None:
        yield "The log does not show the rule."
        return
    if found.lines:
        yield (
            f"The column {found.lines!r} splits the line: the order is far more regular among "
            "jobs that share its value."
        )
    if found.job_class:
        yield f"The column {found.job_class!r} orders the line, so it is taken for the class."
    if found.passing is not None:
        yield f"Of the starts while others waited, {found.passing:.0%} passed an older job."
    label, share = contest.winner.entrant.label, percent(contest.winner.share)
    scored = f"{len(contest.lineups):,} choice(s)"
    if found.lines:
        scored += " within lines"
    chance = percent(float(contest.lineups.chance.mean()))
    if contest.is_random:
        yield f"No rule explains {scored} better than chance, which explains {chance}."
        if contest.winner.entrant.is_random:
            yield f"So the order is taken to be random: {label}."
    elif found.passing is None:
        yield f"The rule is {label}. It explains {share} of {scored}; chance explains {chance}."
    else:
        yield f"The rule is {label}. It explains {share} of {scored}."
    if contest.winner.share < _NEARLY_ALL:
        yield "Rules that preempt are not scored, since a log's starts do not show them."
    if contest.ties:
        yield f"The log cannot tell it from {_named(contest)}."


def _named(contest: Contest) -> str:
    labels = [score.entrant.label for score in contest.ties]
    if len(labels) > _MOST_NAMED + 1:
        labels[_MOST_NAMED:] = [f"{len(labels) - _MOST_NAMED} more"]
    return " or ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def sentences_on_station(station: LoggedStation, unit: str | None) -> Iterator[str]:
    if station.servers is None:
        yield f"The servers vary, mostly from {station.least:,} to {station.most:,}."
    elif station.saturated:
        yield f"The station has {station.servers:,} server(s)."
    else:
        yield f"The station has at least {station.servers:,} server(s)."
    before, after = station.overhead.before, station.overhead.after
    parts = []
    if before:
        parts.append(f"{duration(before, unit, 3)} before its service")
    if after:
        parts.append(f"{duration(after, unit, 3)} after it has left")
    if parts:
        yield f"Each job also holds its server for {' and '.join(parts)}."
    else:
        yield "It shows no overhead before or after service."


def sentences_on_recovery(system: System, rule: str, unit: str | None) -> Iterator[str]:
    yield f"The likeliest system is {rule} on {system.servers:,} server(s)."
    if system.lag > 0:
        lag = duration(system.lag, unit, 3)
        yield f"Each job also holds its server for {lag} after it has left."
    if system.lag < 0:
        yield f"Each logged time has {duration(-system.lag, unit, 3)} in which no server is held."
    yield (
        "Whole times do not show who was served next, so only service in order and equal sharing "
        "were tried. The sizes were worked out for this system, so a replay is bound to match."
    )


def sentence_on_replay(found: Reproduction, unit: str | None) -> str:
    if found.exact:
        return "Replayed so, every job has its logged wait."
    wait, logged = duration(found.wait, unit, 4), duration(found.logged_wait, unit, 4)
    return f"Replayed so, the mean wait is {wait} where the log has {logged}."


def doubts_on(found: FoundRule) -> Iterator[Message]:
    for fault in found.faults:
        yield warning("plugin-left-out", f"{fault}; it is not among the candidates")
    contest = found.contest
    if contest is None:
        why = "no job that had waited was started while another waited"
        if found.choices:
            why = "no installed rule could be scored"
        yield warning("rule-unseen", f"{why}, so the log does not show the order of service")
        return
    if len(contest.lineups) < _FEW:
        yield warning(
            "few-choices",
            f"the log has only {len(contest.lineups):,} choice(s), so other rules may fit it by "
            "chance; take a longer or a busier log",
        )
    elif found.held is not None:
        yield warning(
            "rule-unclear",
            "no rule explains half of the choices, as if the site held jobs back. The shares "
            f"leave out the {found.held:.0%} of the line that idle servers had room for, and so "
            "cannot tell one kind of backfilling from another",
        )
    elif contest.is_random or contest.winner.share < _CLEAR:
        yield _unclear(contest)
    unfit = [name for name in contest.lineups.trace.classes if "," in name or ":" in name]
    if unfit:
        yield warning(
            "rule-unclear",
            f"a spec cannot list the class {unfit[0]!r}, which has a comma or a colon, so no order "
            "of the classes was tried; rename it",
        )
    if contest.lineups.thinned:
        text = "the line is so long that each choice is held to a sample of those who waited"
        yield Message("line-sampled", "note", text)
    if found.lines:
        yield Message(
            "lines-pooled",
            "note",
            f"a replay serves all values of {found.lines!r} in one line; if each value has "
            f"separate servers, replay one value at a time with {advice('where')}",
        )


def _unclear(contest: Contest) -> Message:
    plugin = either("--plugin", "waitline.register")
    causes = (
        "The real rule may preempt, go by something that the log lacks, or not be installed; "
        f"check the column of {advice('job_class')}, or add a rule with {plugin}"
    )
    if contest.is_random:
        text = f"an order that looks random may only be unknown. {causes}"
        return Message("rule-random", "note", text)
    share = percent(contest.winner.share)
    return warning("rule-unclear", f"the best rule explains only {share} of the choices. {causes}")
