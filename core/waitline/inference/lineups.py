"""Who was waiting at each of a log's choices.

A choice is the start of a job that had waited, while others were waiting too. Those are its rivals.
A job is a rival only if the log's clock leaves no doubt that it was there.
"""

import functools

import attrs
import numpy as np

from waitline.facade import inner
from waitline.plugin.choices import Choices
from waitline.time.times import decimal_scale
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices, Options

_FEWEST_SAMPLED = 200  # choices, however long the line is
_MOST_KEPT_WHOLE = 30_000  # jobs
_TIES_BY_CHANCE = 0.25  # of the choices; with more, jobs come in batches


@attrs.frozen(eq=False)
class Lineups:
    """A sample of a log's choices. Jobs are given by their rows in `trace`."""

    trace: Trace
    came: Floats
    """For each row, its arrival."""
    wait: Floats
    """For each row, its logged wait."""
    sized: Flags
    """For each row, whether it was served for a time that the log gives."""
    chosen: Indices
    """For each choice, the job that was started."""
    time: Floats
    """For each choice, when it was made."""
    rival: Indices
    """For each pair, the job that was left waiting."""
    choice: Indices
    """For each pair, its choice. They are in order."""
    servers: int
    """The most that were at work after any choice."""
    thinned: bool = False
    """Whether the lines were so long that only a sample of each is kept."""

    def __len__(self) -> int:
        return len(self.chosen)

    @functools.cached_property
    def rivals(self) -> Indices:
        """The number of rivals at each choice."""
        return np.bincount(self.choice, minlength=len(self))

    @property
    def chance(self) -> Floats:
        """The chance that a random pick agrees with each choice."""
        return 1 / (1 + self.rivals)

    @property
    def winner(self) -> Indices:
        """For each pair, the job that was started."""
        return self.chosen[self.choice]

    def keeping(self, pairs: Flags) -> "Lineups":
        """Returns only these pairs, and the choices that still have one."""
        kept, choice = np.unique(self.choice[pairs], return_inverse=True)
        chosen, time = self.chosen[kept], self.time[kept]
        return attrs.evolve(self, chosen=chosen, time=time, rival=self.rival[pairs], choice=choice)

    def of_known_sizes(self) -> "Lineups":
        """Returns only the pairs that are evidence for or against a rule that reads sizes."""
        return self.keeping(self.sized[self.winner] & self.sized[self.rival])

    def sampled(self, pairs: int, rng: np.random.Generator) -> "Lineups":
        """Returns a sample of the choices that has about so many pairs."""
        if len(self.rival) <= pairs:
            return self
        order = rng.permutation(len(self))
        count = 1 + np.searchsorted(np.cumsum(self.rivals[order]), pairs)
        return self.keeping(np.isin(self.choice, order[:count]))

    def head_to_head(self, rng: np.random.Generator) -> "Lineups":
        """Returns each choice with just one of its rivals, picked at random."""
        firsts = np.cumsum(self.rivals) - self.rivals
        picked = np.zeros(len(self.rival), bool)
        picked[firsts + rng.integers(self.rivals)] = True
        return self.keeping(picked)

    def shown(self) -> Choices:
        """Returns the pairs as a discipline sees them."""
        trace, rows = self.trace, np.column_stack([self.winner, self.rival])
        return Choices(
            classes=trace.classes,
            class_index=inner(trace).classes.codes[rows].astype(np.intp),
            waited=self.time[self.choice, None] - self.came[rows],
            service=np.where(self.sized[rows], trace.service[rows], np.nan),
            width=np.ones_like(rows) if trace.width is None else trace.width[rows],
            weight=1 / self.rivals[self.choice],
        )


def is_wide(trace: Trace) -> bool:
    return trace.width is not None and int(trace.width.max()) > 1


def lineups_in(
    trace: Trace, before: float, most_pairs: int, rng: np.random.Generator
) -> tuple[Lineups, int]:
    """Returns a sample of the choices with about `most_pairs` pairs, and how many the log has.

    Each choice was made `before` earlier than its logged start.
    """
    assert trace.logged_wait is not None
    log, rows = Logged.of(trace), np.flatnonzero(np.isfinite(trace.logged_wait))
    wait = log.began - log.came
    # Whatever every served job waits may be ringing too. To assume so only leaves out rivals.
    before = max(before, wait[log.served].min()) if log.served.any() else before
    margin = _margin(log, before)
    # Where ringing varies, a job that started a little later may have been called first.
    blur = before - wait[log.served].min(initial=before)
    waited = np.flatnonzero(wait > margin + blur)
    entered, ended = log.came[waited] + margin, log.began[waited] - blur

    # A job that never waited found a free server, which for some reason the others could not use.
    starts = np.flatnonzero(log.served & ((wait > margin) | is_wide(trace)))
    starts = starts[np.argsort(log.began[starts], kind="stable")]
    present = np.searchsorted(np.sort(entered), log.began[starts], "left")
    present -= np.searchsorted(np.sort(ended), log.began[starts], "right")
    starts, present = starts[present > 0], present[present > 0]

    order = rng.permutation(len(starts))
    count = max(int(np.searchsorted(np.cumsum(present[order]), most_pairs)), _FEWEST_SAMPLED)
    sample = np.sort(order[:count])
    chosen, pairs = starts[sample], int(present[sample].sum())
    thinned = pairs > 2 * most_pairs and not is_wide(trace)
    if thinned:
        kept = rng.random(len(waited)) < 2 * most_pairs / pairs
        waited, entered, ended = waited[kept], entered[kept], ended[kept]
    job, choice = spanning(entered, ended, log.began[chosen])

    sized = np.zeros(len(trace), bool)
    sized[rows] = log.served
    drawn = inner(trace).log.drawn.get("service")
    found = Lineups(
        trace=trace,
        came=inner(trace).times["arrival"].offsets,
        wait=trace.logged_wait,
        sized=sized if drawn is None else sized & ~drawn.rows,
        chosen=rows[chosen],
        time=np.maximum(log.began[chosen] - before, log.came[chosen]),
        rival=rows[waited[job]],
        choice=choice,
        servers=int(log.busy(log.began[chosen]).max(initial=1)),
        thinned=thinned,
    )
    if is_wide(trace):
        return found, len(starts)
    return _compact(_without_ties(found)), len(starts)


def spanning(opens: Floats, closes: Floats, times: Floats) -> tuple[Indices, Indices]:
    """Returns each spell with each of the sorted `times` that is strictly inside it, by time."""
    first = np.searchsorted(times, opens, "right")
    counts = np.maximum(np.searchsorted(times, closes, "left") - first, 0)
    spell = np.repeat(np.arange(len(opens)), counts)
    time = np.arange(len(spell)) - np.repeat(np.cumsum(counts) - counts - first, counts)
    order = np.argsort(time, kind="stable")
    return spell[order], time[order]


def _margin(log: Logged, before: float) -> float:
    """Returns how long before a logged start a job must have come, to be sure of being a rival."""
    scales = [decimal_scale(times[:_MOST_KEPT_WHOLE]) or 0 for times in (log.came, log.began)]
    if not min(scales):
        return before
    ticks = np.ceil(before * max(scales) - 1e-6)
    return float((ticks + 0.5) / max(scales))


def _without_ties(lineups: Lineups) -> Lineups:
    """Leaves out the rivals of the chosen job's class whom a coarse clock cannot order with it."""
    codes, came = inner(lineups.trace).classes.codes, lineups.came
    winner, rival = lineups.winner, lineups.rival
    tied = (came[winner] == came[rival]) & (codes[winner] == codes[rival])
    in_batches = len(np.unique(lineups.choice[tied])) > _TIES_BY_CHANCE * len(lineups)
    return lineups.keeping(~tied | in_batches)


def _compact(lineups: Lineups) -> Lineups:
    """Cuts a long trace down to the jobs that take part."""
    if len(lineups.trace) <= _MOST_KEPT_WHOLE or not len(lineups):
        return lineups
    rows = np.union1d(lineups.chosen, lineups.rival)
    return attrs.evolve(
        lineups,
        trace=Trace(**arguments_at(lineups.trace, rows)),
        came=lineups.came[rows],
        wait=lineups.wait[rows],
        sized=lineups.sized[rows],
        chosen=np.searchsorted(rows, lineups.chosen),
        rival=np.searchsorted(rows, lineups.rival),
    )


def arguments_at(trace: Trace, rows: Indices) -> Options:
    """Returns the arguments that make a `Trace` of these rows, which may repeat."""
    data = inner(trace)
    arguments: Options = {name: times.values[rows] for name, times in data.times.items()}
    arguments.pop("patience", None)
    for name in {"arrival", "deadline"} & {*arguments}:  # dates before 1970 are moved up to it
        arguments[name] = arguments[name] - min(data.times["arrival"].values.min(), 0)
        arguments[name] = arguments[name].clip(0)
    if data.given_classes is not None:
        arguments["job_class"] = attrs.evolve(data.classes, codes=data.classes.codes[rows])
    if data.widths is not None:
        arguments["width"] = data.widths[rows]
    columns: Options = dict(data.given_columns)
    arguments["columns"] = {name: column[rows] for name, column in columns.items()}
    return arguments | {"model": trace.model}
