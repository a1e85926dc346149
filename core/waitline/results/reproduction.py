"""How well a replay reproduces a log's own waits."""

import attrs

from waitline.types import Json


@attrs.frozen
class Reproduction:
    """How near a replay's waits are to the log's, over the jobs that have a logged wait."""

    jobs: int
    logged_wait: float
    wait: float
    error: float | None
    """The error of the mean wait, as a share of the logged one. None if that is 0."""
    median_error: float | None
    """The median size of the same error over the log's parts, if it is long enough to have any."""
    parts: str
    """What the log's parts are: "hours of the day", "hours" or "equal stretches"."""
    exact: bool
    """Whether every job has its logged wait."""
    doubt: str | None
    """If they are far apart: the likely cause, and the option to try."""
    checks: tuple[Json, ...] = attrs.field(default=(), hash=False)
    """Each has a `figure`, what it is `of`, its values, and whether it `passed`."""
    gap: Json | None = attrs.field(default=None, hash=False)
    """If they are far apart: a group `of` jobs, and its shares of the `jobs` and of the `gap`."""

    @property
    def passed(self) -> bool:
        """Whether it passes every check."""
        return all(check["passed"] for check in self.checks)

    def to_dict(self) -> Json:
        known = {name: value for name, value in attrs.asdict(self).items() if value is not None}
        known |= {"checks": list(self.checks), "passed": self.passed}
        return {k: v for k, v in known.items() if k != "parts" or self.median_error is not None}
