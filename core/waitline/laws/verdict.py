"""What checking a law yields."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs

from waitline.laws.breach import BreachError
from waitline.laws.schedule import Case, options_of
from waitline.messages import Message
from waitline.model.model import Model
from waitline.model.station_setup import StationSetup
from waitline.trace.trace import Trace
from waitline.types import Options


@attrs.frozen
class Verdict:
    """How one discipline fared under one law."""

    discipline: str
    law: str
    status: Literal["held", "broken", "does not apply"]
    reason: str = ""
    """Why it does not apply, or what broke it."""
    _inner: BreachError | None = attrs.field(default=None, repr=False)
    unreached: Mapping[str, tuple[int, ...]] | None = attrs.field(
        default=None, repr=False, eq=False
    )
    """The lines of the plugin that no example ran, by file, once every law has been passed."""
    messages: tuple[Message, ...] = attrs.field(default=(), repr=False, eq=False)
    """The notes and warnings of the whole check."""

    @property
    def broken(self) -> bool:
        return self.status == "broken"

    @property
    def found(self) -> Any:
        """Returns the figure that breaks the law, if the breach is a matter of two figures."""
        return self._inner and self._inner.found

    @property
    def expected(self) -> Any:
        return self._inner and self._inner.expected

    @property
    def model(self) -> Model | None:
        """Returns the model on which a predictor fails."""
        return self._inner.model if self._inner else None

    @property
    def traces(self) -> tuple[Trace, ...]:
        """Returns the shrunk trace on which a rule fails, and then any changed copy of it."""
        return tuple(dict.fromkeys(case.trace for case in self._cases))

    @property
    def servers(self) -> int:
        """Returns the number of servers on which `traces` were replayed."""
        return self._setup.servers

    @property
    def speeds(self) -> tuple[float, ...] | None:
        return self._setup.speeds

    @property
    def station(self) -> Options:
        """Returns the arguments of `replay` that give the first trace's station and clients."""
        return options_of(self._setup)

    @property
    def seed(self) -> int:
        return self._cases[0].seed if self._cases else 0

    @property
    def _setup(self) -> StationSetup:
        return self._inner.setup if self._inner else StationSetup()

    @property
    def _cases(self) -> list[Case]:
        return [schedule.shown for schedule in self._inner.schedules] if self._inner else []
