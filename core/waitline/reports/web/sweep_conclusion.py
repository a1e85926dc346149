"""The two sentences that open the report on a sweep."""

import collections
import math
from collections.abc import Sequence

from waitline.facade import inner
from waitline.model.clients import CLIENT_KEYS
from waitline.model.model import setup_of
from waitline.reports.cells import with_time
from waitline.reports.standing import alike, marked_rows
from waitline.reports.web.conclusion import joined
from waitline.results.figures import FIGURES, UNSERVED, Kind
from waitline.results.sweep import Sweep
from waitline.results.text import setting
from waitline.time.units import in_words
from waitline.types import Row

_SAME = 0.0005  # shares that differ by less are the same to a reader


def sweep_conclusion(sweep: Sweep, name: str) -> str:
    return _Verdict(sweep, name).text()


def _has_clients(sweep: Sweep) -> bool:
    model = inner(sweep).modelled.model
    varied = {key.rpartition(".")[2].replace("-", "_") for key in sweep.varied}
    return bool(varied.intersection(CLIENT_KEYS) or (model and setup_of(model).clients))


class _Verdict:
    def __init__(self, sweep: Sweep, name: str) -> None:
        figure = FIGURES[name]
        self._unit, self._figure = sweep.unit, figure
        self._sign = 1 if figure.lower_is_better else -1
        self._what = with_time(figure.words, sweep.within, sweep.unit)
        self._has_clients = _has_clients(sweep)
        self._points: dict[str, list[Row]] = {}
        self._classes: dict[tuple[str, str], dict[str, Row]] = {}
        self._unserved: dict[tuple[str, str], float] = collections.defaultdict(float)

        def place(row: Row, digits: int) -> str:
            return ", ".join(f"{key} {setting(row[key], digits)}" for key in sweep.varied)

        digits = min((4, 8, 17), key=lambda n: -len({place(row, n) for row in sweep.rows}))
        for row in marked_rows(sweep):
            key = place(row, digits), row["discipline"]
            if row["figure"] == name and row["class"]:
                self._classes.setdefault(key, {})[row["class"]] = row
            elif row["figure"] == name:
                self._points.setdefault(key[0], []).append(row)
            if FIGURES[row["figure"]] in UNSERVED and not row["class"]:
                if row["figure"] == name and not self._has_clients:
                    continue
                self._unserved[key] += row["mean"]

    def text(self) -> str:
        last = list(self._points)[-1]
        if len({row["discipline"] for rows in self._points.values() for row in rows}) == 1:
            return self._of_one_rule()
        winners = {
            at: self._winner([(at, row) for row in rows]) for at, rows in self._points.items()
        }
        won = {at: row for at, row in winners.items() if row}
        if not won:
            names = joined([row["discipline"] for row in self._points[last]])
            said = f"At no point is one of {names} clearly best for the {self._what}."
            return f"{said} {self._at(last)}."
        rules = [row["discipline"] for row in won.values()]
        best = max(dict.fromkeys(rules), key=rules.count)
        where = [at for at, row in won.items() if row["discipline"] == best][-1]
        count = f"{rules.count(best)} of the {len(self._points)} points"
        said = f"{best} is clearly best for the {self._what} at {count}."
        return f"{said} {self._at(where)}{self._payer(where, best)}{self._left(where, best)}."

    def _of_one_rule(self) -> str:
        rows = {where: row for where, (row,) in self._points.items()}
        (start, first), (end, last) = (list(rows.items())[i] for i in (0, -1))
        said = f"Under {first['discipline']}, the {self._what} is {self._said(first)} at {start}"
        if len(rows) > 1:
            said += f", and {self._said(last)} at {end}"
        best = self._winner(list(rows.items()))
        if not best:
            return f"{said}. No one point is clearly best."
        where = next(where for where, row in rows.items() if row is best)
        left = self._left(where, best["discipline"])
        return f"{said}. It is best at {where}: {self._said(best)}{left}."

    def _left(self, where: str, rule: str) -> str:
        """Returns a clause on any who leave unserved, since they flatter the others' figures."""
        share = self._unserved[where, rule]
        return f"; under {rule}, {share:.1%} of jobs then leave unserved" if share >= _SAME else ""

    def _at(self, where: str) -> str:
        rows = sorted(self._points[where], key=self._badness)[:4]
        if self._badness(rows[0]) == math.inf:
            return f"At {where} it is without limit under them all"
        each = [
            f"{self._said(row)} under {row['discipline']}{self._served(where, row)}" for row in rows
        ]
        return f"At {where} it is {joined(each)}"

    def _served(self, where: str, row: Row) -> str:
        share = self._unserved[where, row["discipline"]]
        return f" ({1 - share:.1%} served)" if self._has_clients and share >= _SAME else ""

    def _payer(self, where: str, best: str) -> str:
        rules = (row["discipline"] for row in self._points[where])
        base = next((rule for rule in rules if rule != best), None)
        if base is None:
            return "; the others have no steady figure there"
        after, before = (self._classes.get((where, rule), {}) for rule in (best, base))
        worse = [
            name for name in after if name in before and self._beats(before[name], after[name])
        ]
        if not worse:
            return "; no class clearly pays" if after else ""
        name = max(worse, key=lambda name: self._badness(after[name]) - self._badness(before[name]))
        both = f"{self._said(after[name])}, and under {base} {self._said(before[name])}"
        return f"; class {name} pays, since for it that is {both}"

    def _winner(self, entries: Sequence[tuple[str, Row]]) -> Row | None:
        """Returns the best of some rows, each at its point, unless it fails more clients."""
        rows = [row for _, row in entries]
        where, best = min(entries, key=lambda entry: self._badness(entry[1]))
        fewest = min(self._unserved[at, row["discipline"]] for at, row in entries)
        if self._has_clients and self._unserved[where, best["discipline"]] > fewest + _SAME:
            return None
        return best if all(self._beats(best, row) for row in rows if row is not best) else None

    def _beats(self, a: Row, b: Row) -> bool:
        """Returns whether `a` is better: by prediction, or by intervals that do not overlap."""
        if not self._badness(a) < self._badness(b):
            return False
        if a["predicted"] is not None and b["predicted"] is not None:
            ahead = self._sign * a["predicted"] < self._sign * b["predicted"]
            return bool(ahead and not alike(a["predicted"], b["predicted"]))
        if a["ci95_low"] is None or b["ci95_low"] is None:
            return False
        apart = a["ci95_high"] < b["ci95_low"] or b["ci95_high"] < a["ci95_low"]
        return bool(apart or b["predicted"] == math.inf)

    def _badness(self, row: Row) -> float:
        return math.inf if row["predicted"] == math.inf else self._sign * float(row["mean"])

    def _said(self, row: Row) -> str:
        if row["predicted"] == math.inf:
            return "without limit"
        if self._figure.is_time:
            return in_words(row["mean"], self._unit)
        if self._figure.is_share:
            return f"{100 * row['mean']:.3g}%"
        is_timed = self._figure.kind is Kind.RATE and self._unit
        return f"{row['mean']:.3g}{' a second' if is_timed else ''}"
