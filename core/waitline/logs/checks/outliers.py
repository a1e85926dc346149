"""Is a row far from all the others?"""

import numpy as np

from waitline.logs.draft import Draft
from waitline.messages import advice
from waitline.time.local_time import DAY
from waitline.types import Floats

FAR_NUMBERS = 1000  # times the span of the other rows
FEWEST_NUMBERS = 10  # rows; a textbook's last job may come when it likes

_FAR_DATES = 5  # times the span of the other rows
_YEAR = 300 * DAY  # or most of one, as when a year is mistyped
_FEW = 0.1  # of the rows


def far_rows(draft: Draft) -> None:
    """Doubts an instant that is far from the rest, as a slip or a placeholder such as 9999 is."""
    for role in ("arrival", "start", "end"):
        if role not in draft.roles or role not in draft.times or draft.count < 3:
            continue
        times = draft.times[role].data.astype(float, copy=False)
        if not draft.sheet.good.all():
            times = np.where(draft.sheet.good, times, np.nan)
        far = _far(draft, role, times)
        if len(far):
            text = draft.cells.frame[draft.roles[role]][int(far[0])]
            others = f", as it is in {len(far) - 1:,} more row(s)" if len(far) > 1 else ""
            draft.doubt(
                "far-row",
                f"{draft.sheet.place(int(far[0]))}: {draft.name(role)} is {text}, which is far "
                f"from the rest{others}. That distorts the load and any figure over time; correct "
                f"it, or leave it out with {advice('where')}",
            )
            return


def _far(draft: Draft, role: str, times: Floats) -> list[int]:
    """Returns the few rows that a vast gap parts from the others."""
    extremes = [np.fmin.reduce(times), np.fmax.reduce(times)]
    sample = times[:: len(times) // 5000 + 1]
    sample = np.sort(sample if len(sample) == len(times) else np.append(sample, extremes))
    sample = sample[np.isfinite(sample)]
    few = max(int(_FEW * len(sample)), 1)
    if len(sample) < 3:
        return []
    second = draft.sheet.second
    is_dated = draft.times[role].kind == "stamp" or bool(second and sample[-1] > 1e9 * second)
    if not is_dated and len(sample) < FEWEST_NUMBERS:
        return []
    gaps = np.diff(sample)
    early, late = int(gaps[:few].argmax()), len(gaps) - few + int(gaps[-few:].argmax())
    for gap, rest in ((late, sample[: late + 1]), (early, sample[early + 1 :])):
        span = float(np.ptp(rest if len(rest) < FEWEST_NUMBERS else sample[early + 1 : late + 1]))
        least = FAR_NUMBERS * span
        if is_dated:
            least = max(_FAR_DATES * span, _YEAR * float(second or 1))
        if gaps[gap] > least > 0:
            middle = sample[gap] + gaps[gap] / 2
            return np.flatnonzero(times > middle if gap == late else times < middle).tolist()
    return []
