"""What the short names of time zones stand for."""

from waitline.time.local_time import HOUR

_HOURS = {
    0: "z ut utc gmt wet",
    1: "west cet mez",
    2: "cest mesz eet sast",
    3: "eest",
    8: "awst hkt sgt",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
    -4: "edt",
    -5: "est",
    -6: "mdt",
    -7: "mst pdt",
    -8: "pst akdt",
    -9: "akst",
    -10: "hst",
}

OFFSETS = {name: int(hours * HOUR) for hours, names in _HOURS.items() for name in names.split()}
"""The seconds ahead of UTC for each name that is not in doubt, as CST and IST are."""

SEASONS = (
    {"cst": -6 * HOUR, "cdt": -5 * HOUR},
    {"gmt": 0, "bst": HOUR},
    {"ast": -4 * HOUR, "adt": -3 * HOUR},
    {"ist": 2 * HOUR, "idt": 3 * HOUR},
)
"""Names for winter and summer that are in doubt alone, and settle each other."""

REGIONS = {
    "et": "America/New_York",
    "ct": "America/Chicago",
    "mt": "America/Denver",
    "pt": "America/Los_Angeles",
}
"""The names that hold all year for a clock that changes."""

EXAMPLES = {
    "cst": "America/Chicago",
    "cdt": "America/Chicago",
    "bst": "Europe/London",
    "ist": "Asia/Kolkata",
    "ast": "America/Halifax",
    "adt": "America/Halifax",
    "msk": "Europe/Moscow",
}
"""A zone that a name in doubt may mean."""
