"""A rule given on the command line, as an expression. It is parsed, and never run as code."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal

import attrs
import numpy as np

from waitline import Discipline, InputError, Jobs, Traits, hookimpl
from waitline.messages import warn
from waitline_plugins.common.types import Ints, Rank

_LONGEST = 1000  # characters
_OPERATORS: dict[type, Callable[..., Rank]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: lambda a, b: np.floor(_decimal(a / b)),
    ast.Mod: lambda a, b: _decimal(a) - _decimal(b * np.floor(_decimal(a / b))),
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.minimum,
    ast.Or: np.maximum,
}
# Each with how many arguments it takes; None for two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Rank], int | None]] = {
    **{name: (getattr(np, name), 1) for name in ("abs", "sqrt", "exp", "log", "log2", "log10")},
    "floor": (lambda x: np.floor(_decimal(x)), 1),
    "ceil": (lambda x: np.ceil(_decimal(x)), 1),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
    "where": (np.where, 3),
}
# What Python would not parse as meant. Quoted text comes first, so that it is left alone.
_FOREIGN = re.compile(r"""("[^"]*"|'[^']*')|`([^`]+)`|\b(class)\b|\^""")

Term = Callable[["_Values | _SomeValues"], Rank]


@attrs.frozen
class _Values:
    jobs: Jobs
    order: tuple[str, ...]

    def number(self, value: Fraction | float) -> Rank:
        """Returns a constant in the replay's arithmetic, so that an exact one stays exact."""
        return np.full_like(self.jobs.service, value, shape=1)

    def named(self, name: str) -> Rank:
        if name == "waited" and name not in self.jobs:
            return self.jobs.waited
        if name in ("age", "remaining"):
            return self.jobs.age if name == "age" else self.jobs.remaining
        if name == "class" and self.order:
            return self.jobs.urgency(self.order) + self.number(Fraction(1))
        return self.number(math.inf) if name == "inf" else self.jobs[name]

    def truth(self, test: Rank) -> Rank:
        return test * self.number(Fraction(1))

    def labelled(self, name: str, label: str) -> Any:
        if name in ("age", "remaining", "waited") and name not in self.jobs:
            raise InputError(f"by compares {name} with the text {label!r}; give a bare number")
        matches = self.jobs.labels(name) == label
        if not matches.any():
            warn("no-such-label", f"no job has the {name} {label!r}")
        return matches


class _SomeValues:
    """These are the values of some waiting jobs. Each column is read from the trace only once."""

    def __init__(self, jobs: Jobs, order: tuple[str, ...]) -> None:
        self._every = every = _Values(jobs, order)
        self.number = functools.cache(every.number)
        self._columns: dict[object, Rank] = {}
        self.some: Ints = jobs.position[:1]
        self.waited: Rank = every.number(Fraction(0))

    def named(self, name: str) -> Rank:
        if name == "waited":
            return self.waited
        if name == "inf":
            return self.number(math.inf)
        if name not in self._columns:
            self._columns[name] = self._every.named(name)
        return self._columns[name][self.some]

    def truth(self, test: Rank) -> Rank:
        return test * self.number(Fraction(1))

    def labelled(self, name: str, label: str) -> Any:
        if (name, label) not in self._columns:
            self._columns[name, label] = self._every.labelled(name, label)
        return self._columns[name, label][self.some]


class _Expression:
    """Checks all of `text` at once, and keeps it as a function of the jobs."""

    def __init__(self, text: str) -> None:
        self.names: set[str] = set()
        self._quoted: dict[str, str] = {}
        if len(text) > _LONGEST:
            raise InputError(f"by is over {_LONGEST:,} characters long; write a plugin file")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(_FOREIGN.sub(self._disguise, text.strip()), mode="eval")
            self.value = self._term(tree.body)
        except SyntaxError as error:
            raise InputError(
                f"by is not an expression such as service*remaining: {error.msg}"
            ) from None
        except (RecursionError, MemoryError):
            raise InputError("by is nested too deeply; write a plugin file") from None

    def _disguise(self, match: re.Match[str]) -> str:
        name = match[2] or match[3]
        if not name:
            return match[1] or "**"
        alias = f"_column{len(self._quoted)}_"
        self._quoted[alias] = name
        return f" {alias} " if match.start() else f"{alias} "

    def _name(self, node: ast.Name) -> str:
        name = self._quoted.get(node.id, node.id)
        self.names.add(name)
        return name

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as number):
                exact = Fraction(repr(number + 0)) if number < 1e308 else math.inf
                return lambda values: values.number(exact)
            case ast.Name():
                name = self._name(node)
                return lambda values: values.named(name)
            case ast.UnaryOp(op=ast.Not()):
                return self._test(np.equal, node.operand, ast.Constant(0))
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return _applied(_OPERATORS[type(op)], self._term(node.operand))
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return _applied(_OPERATORS[type(op)], self._term(node.left), self._term(node.right))
            case ast.BoolOp(op=op):
                tests = [self._test(np.not_equal, v, ast.Constant(0)) for v in node.values]
                return functools.reduce(functools.partial(_applied, _OPERATORS[type(op)]), tests)
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                links = zip(ops, [node.left, *node.comparators], node.comparators, strict=False)
                tests = [self._test(_OPERATORS[type(op)], a, b) for op, a, b in links]
                return functools.reduce(functools.partial(_applied, np.minimum), tests)
            case ast.IfExp():
                return _applied(np.where, *map(self._term, (node.test, node.body, node.orelse)))
            case ast.Call(func=ast.Name(id=called), keywords=[]) if called in _FUNCTIONS:
                function, count = _FUNCTIONS[called]
                if len(node.args) != (count or max(len(node.args), 2)):
                    raise InputError(f"{called} takes {count or 'two or more'} argument(s)")
                return _applied(function, *map(self._term, node.args))
        shown = re.sub(r"_column\d+_", lambda m: self._quoted.get(m[0], m[0]), ast.unparse(node))
        raise InputError(
            f"by cannot use {shown}; it takes numbers, columns, arithmetic, comparisons, "
            f"and, or, not, and the functions {', '.join(sorted(_FUNCTIONS))}"
        )

    def _test(self, compare: Callable[..., Rank], left: ast.expr, right: ast.expr) -> Term:
        """Returns the term for a comparison, whose value is 1 or 0."""
        match left, right:
            case (ast.Name() as column, ast.Constant(value=str() as label)) | (
                ast.Constant(value=str() as label),
                ast.Name() as column,
            ) if compare in (np.equal, np.not_equal):
                name = self._name(column)
                return lambda values: values.truth(compare(values.labelled(name, label), True))
        test = _applied(compare, *(_applied(_decimal, self._term(side)) for side in (left, right)))
        return lambda values: values.truth(test(values))


def _decimal(value: Rank) -> Rank:
    """Returns the values, with each that only rounding keeps from a short decimal made that.

    It comes before a step or a test, where the last digit would decide.
    """
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        return value
    shift = 10.0 ** (9 - np.floor(np.log10(np.abs(value))))
    near = np.rint(value * shift) / shift
    return np.where((shift > 10) & (np.abs(near - value) <= 1e-14 * np.abs(value)), near, value)


def _applied(function: Callable[..., Rank], *terms: Term) -> Term:
    return lambda values: function(*(term(values) for term in terms))


def names_in(text: str) -> set[str]:
    """Returns the names that an expression reads. Raises InputError if `text` is no expression."""
    return _Expression(text).names


def rank_of(text: str, jobs: Jobs, order: tuple[str, ...]) -> Rank:
    return _Expression(text).value(_Values(jobs, order))


class WaitingRanks:
    """This works out an expression for jobs that have had no service, given their waits so far."""

    def __init__(self, text: str, jobs: Jobs, order: tuple[str, ...]) -> None:
        self._value = _Expression(text).value
        self._values = _SomeValues(jobs, order)
        # A fault, such as an unknown column, must show even if no job ever waits.
        self._value(self._values)

    def of(self, some: Ints, waited: Rank) -> Rank:
        self._values.some = some
        self._values.waited = waited
        return self._value(self._values)


@attrs.frozen
class RankExpression(Discipline):
    """The lowest value of an expression first, as in by=service*remaining."""

    name = "rank"
    time_options = ("quantum",)

    by: str
    preempt: Literal["yes", "resume", "no"] = "yes"
    order: tuple[str, ...] = ()
    quantum: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.gt(0))
    )

    def __attrs_post_init__(self) -> None:
        _Expression(self.by)

    @property
    def traits(self) -> Traits:
        names = names_in(self.by)
        return Traits(
            preemptive=False if self.preempt == "no" else None,
            blind=None if names & {"service", "remaining"} else True,
            shift_invariant=None if names & {"arrival", "deadline"} else True,
            scale_invariant=None,
        )

    def rank(self, jobs: Jobs) -> Rank:
        return rank_of(self.by, jobs, self.order)


@hookimpl
def waitline_disciplines() -> list[type[Discipline]]:
    return [RankExpression]
