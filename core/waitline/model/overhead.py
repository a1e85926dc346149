"""The time for which a job holds its server without being served."""

from collections.abc import Iterable
from fractions import Fraction

import attrs

from waitline.errors import InputError
from waitline.messages import advice, argument
from waitline.time.axis import TimeAxis
from waitline.time.exact import meant
from waitline.time.lengths import require_time, second_in
from waitline.time.units import WithUnit


@attrs.frozen
class Overhead:
    """Every job that is served has the same."""

    before: float = 0.0
    """It counts as waiting, as ringing does."""
    after: float = 0.0
    """The job has left by then, as in after-call work."""

    def __bool__(self) -> bool:
        return bool(self.before or self.after)

    def __str__(self) -> str:
        return f"{self.before:.12g},{self.after:.12g}"

    @property
    def total(self) -> Fraction:
        return Fraction(meant(self.before) + meant(self.after))

    def scaled(self, factor: Fraction) -> "Overhead":
        return Overhead(float(meant(self.before) * factor), float(meant(self.after) * factor))

    def on(self, axis: TimeAxis) -> "Overhead":
        """Returns it with any length that has a unit put into that of the axis."""

        def counted(time: float) -> float:
            has_unit = isinstance(time, WithUnit)
            return float(meant(time) * second_in(axis)) if has_unit else time

        return Overhead(counted(self.before), counted(self.after))


def read_overhead(given: object) -> Overhead:
    """Reads two lengths, as a pair or as text such as "6s,30s". A lone 0 stands for none."""
    if isinstance(given, Overhead):
        return given
    if isinstance(given, str):
        given = given.split(",")
    if isinstance(given, dict) and given.keys() <= {"before", "after"}:
        given = [given.get("before", 0), given.get("after", 0)]
    parts = list(given) if isinstance(given, Iterable) else [given]
    times = [require_time("overhead", part) or 0.0 for part in parts]
    if times == [0]:
        return Overhead()
    if len(times) != 2:
        raise InputError(
            f"{argument('overhead')} takes the time before service and the time after it, as in "
            f"{advice('overhead', '6s,0')} for ringing alone"
        )
    return Overhead(*times)
