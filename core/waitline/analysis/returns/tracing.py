"""Learns how a scheduler's columns follow from its jobs, by building it on altered ones."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from waitline.analysis.returns.column_rules import Rule, alike, rule_for, same
from waitline.analysis.returns.parts import Part, Path
from waitline.engine.returns.carried import Carried
from waitline.types import Indices, Numbers

Parts: TypeAlias = Mapping[Path, Part]


@attrs.frozen
class Builds:
    """The parts of one scheduler, built on changes to a forecast."""

    at_zero: Parts
    """Here every visit arrives at time 0."""
    moved: Parts
    """So it does here, and each is one place further on. The last has become the first."""
    reseeded: Callable[[], Sequence[Parts]] | None
    """Returns `at_zero` under other seeds, if its draws can belong to the jobs, not to places."""


@attrs.frozen(eq=False)
class Traced:
    """What is known of a scheduler's parts, before it has run. Any other part is in doubt."""

    parts: Parts
    fixed: Parts
    """Those that are the same for any visits, as another build has them."""
    rules: Mapping[Path, Rule]
    foreseen: Numbers
    """The arrivals that it was built on."""

    @property
    def is_whole(self) -> bool:
        return len(self.fixed) + len(self.rules) == len(self.parts)

    @property
    def needs_only_copies(self) -> bool:
        """Whether each part is fixed, or follows from each visit's own row."""
        return self.is_whole and all(rule.is_a_copy for rule in self.rules.values())

    def agrees_with(self, fresh: Parts, source: Indices, arrival: Numbers) -> bool:
        """Returns whether the scheduler had all that one built on the visits made has."""
        if fresh.keys() != self.parts.keys() or not self.is_whole:
            return False
        for path, part in fresh.items():
            if path in self.fixed:
                is_right = same(self.fixed[path].values(), part.values())
            else:
                rule = self.rules[path]
                had = rule.given(source, arrival, self.foreseen)
                is_right = bool(rule.redrawn) or same(had, part.values()[: len(source)])
            if not is_right:
                return False
        return True


@np.errstate(all="ignore")
def traced(parts: Parts, builds: Builds, arrival: Numbers, is_guessed: bool) -> Traced:
    """Returns what the `builds` show of the `parts` of a scheduler for visits that so arrive."""
    fixed, rules = {}, {}
    for path, part in parts.items():
        others = [build[path] for build in (builds.at_zero, builds.moved) if path in build]
        if [len(other) for other in others] != [len(part)] * 2:
            continue
        real, at_zero, moved = part.values(), others[0].values(), others[1].values()
        is_timed = not same(real, at_zero)
        if not is_timed and (alike if len(part) == 1 else same)(at_zero, moved):
            fixed[path] = others[0]
        elif len(part) == len(arrival) and is_fillable(part.column):
            rule = None if is_timed else _as_drawn(path, part, builds)
            rule = rule or rule_for(real.copy(), at_zero, moved, arrival if is_timed else None)
            if rule:
                rules[path] = rule.all_on_its_line(arrival) if is_guessed else rule
    return Traced(parts, fixed, rules, arrival)


def _as_drawn(path: Path, part: Part, builds: Builds) -> Rule | None:
    """Returns the rule of a column that is drawn for each job's row, if it is one."""
    others = builds.reseeded() if builds.reseeded else ()
    redrawn = tuple(parts[path].values() for parts in others if path in parts)
    if not redrawn or same(redrawn[0], part.values()):
        return None
    return Rule(part.values().copy(), redrawn=redrawn)


def chain_of(parts: Parts, rules: Mapping[Path, Rule], compiled: bool) -> Carried:
    """Returns the chain that fills in a scheduler's columns by these rules."""
    chain = Carried()
    for path, rule in rules.items():
        chain = rule.link(parts[path], chain, compiled)
    return chain


def is_fillable(column: Any) -> bool:
    """Returns whether its items can be set one by one. A read-only view is made writeable."""
    if not isinstance(column, np.ndarray):
        return True
    if 0 in column.strides:
        return False
    try:
        column.flags.writeable = True
    except ValueError:
        return False
    return True
