"""The rows of a table of shifts, and what is said of them. Importing this imports polars."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

import attrs

from waitline.errors import InputError
from waitline.logs.errors import DateOrderError, PlacedError
from waitline.logs.sheet import Sheet
from waitline.logs.table import is_value
from waitline.logs.totals import MEAN, TOTAL, Foot
from waitline.messages import note, warn

T = TypeVar("T")

_CALLED = re.compile(rf"(?i)(^|\s)({TOTAL}|{MEAN})(\s|:|$)")
# Some words for a total, such as Soma and Mean, are people's names too.
_SURELY_CALLED = re.compile(r"(?i)(grand |sub)?totals?:?|average:?")
_TALLY = re.compile(
    r"(?i)((total|paid|daily|staff|scheduled) )?(hours|hrs|stunden|heures|horas|head ?count|fte)"
    r"( worked| per day)?:?"
)
_FIGURE = re.compile(r"[\d.,]+ ?(h|hrs?)?")


@attrs.define
class Rows:
    sheet: Sheet
    name: str
    """The name of the file, with which each message starts."""
    columns: dict[str, list[str]] = attrs.field(init=False)
    _doubts: dict[tuple[str, str], dict[int, str]] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        cells = self.sheet.cells
        self.columns = {n: cells.text(n).fill_null("").to_list() for n in cells.frame.columns}

    def __len__(self) -> int:
        return self.sheet.cells.frame.height

    def cells_of(self, row: int) -> dict[str, str]:
        return {name: cells[row] for name, cells in self.columns.items()}

    def read(self, read_row: Callable[[int, dict[str, str]], T]) -> list[T]:
        """Returns what `read_row` makes of each row, but for totals. Any other fault is raised."""
        found: list[T] = []
        totals, faults = [], dict[int, InputError]()
        for row in range(len(self)):
            cells = self.cells_of(row)
            labels = [cell for cell in cells.values() if cell][:2]
            if len(self) > 1 and (_SURELY_CALLED.fullmatch(labels[0]) or _is_a_tally(cells)):
                totals.append(row)
                continue
            try:
                found.append(read_row(row, cells))
            except InputError as error:
                if any(map(_CALLED.search, labels)):
                    totals.append(row)
                else:
                    faults[row] = error
        foot = list(self._foot({*faults, *totals})) if faults and found else []
        for row in sorted(faults.keys() - foot):
            raise self.placed(row, faults[row])
        if not found:
            raise InputError("it has only totals; add a row for each shift")
        if totals or foot:
            self.note_rows("totals-left-out", sorted({*totals, *foot}), "of totals or remarks")
        return found

    def _foot(self, unread: set[int]) -> Iterator[int]:
        """Yields the last rows, if they cannot be read and hold figures or a remark."""
        known = Foot(self.sheet, range(len(self))).found()[0]
        for row in reversed(range(len(self))):
            label, *others = self.cells_of(row).values()
            figures = [cell for cell in others if cell]
            fewest = 2 if self._has_no_figures_above(row, unread) else 3
            are_counts = len(figures) >= fewest and all(map(_FIGURE.fullmatch, figures))
            is_a_remark = not figures and " " in label and not re.search(r"\d:\d", label)
            is_known = row >= len(self) - known and not any(":" in cell for cell in figures[:1])
            if row not in unread or is_value(label):
                return
            if not (is_known or are_counts or is_a_remark or _CALLED.search(label)):
                return
            yield row

    def _has_no_figures_above(self, row: int, unread: set[int]) -> bool:
        """Returns whether no row that was read has a bare number where this one has a cell."""
        filled = [cells for cells in self.columns.values() if cells[row]]
        above = (cells[other] for cells in filled for other in range(row) if other not in unread)
        return not any(map(_FIGURE.fullmatch, above))

    @contextlib.contextmanager
    def blamed(self, row: int) -> Iterator[None]:
        """Gives any error in the block this row's place."""
        try:
            yield
        except InputError as error:
            raise self.placed(row, error) from None

    def placed(self, row: int, error: InputError) -> PlacedError:
        """Returns the error with its row's place."""
        text = str(error)
        if isinstance(error, DateOrderError):
            text = f"{error.problem}; write its dates as in 2024-01-31"
        return PlacedError(f"{self.sheet.place(row)}: {text}")

    def note_rows(self, code: str, rows: list[int], kind: str) -> None:
        place = self.sheet.place(rows[0])
        note(code, f"{self.name}: passed over {len(rows):,} row(s) {kind}, as at {place}")

    def doubt(self, code: str, row: int, text: str, topic: str = "") -> None:
        """Keeps a doubt of a row. Those of one topic, or alike but for numbers, are told as one."""
        topic = topic or re.sub(r"[\d.]+", "", text)
        self._doubts.setdefault((code, topic), {}).setdefault(row, text)

    def tell_doubts(self) -> None:
        for (code, _), texts in self._doubts.items():
            first = min(texts)
            more = f" (and {len(texts) - 1:,} more)" if len(texts) > 1 else ""
            warn(code, f"{self.name}, {self.sheet.place(first)}{more} {texts[first]}")


def _is_a_tally(cells: dict[str, str]) -> bool:
    """Returns whether a row is called Hours or the like, and has only amounts beside that."""
    label, *figures = filter(None, cells.values())
    are_amounts = all(_FIGURE.fullmatch(figure.replace(":", "")) for figure in figures)
    return bool(_TALLY.fullmatch(label) and figures and are_amounts)
