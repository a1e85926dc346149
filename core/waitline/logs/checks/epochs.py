"""Do the plain numbers count from the start of a calendar?"""

from fractions import Fraction

import attrs
import numpy as np

from waitline.logs.checks.units import ABSURD, bare_instants, bare_roles, load_as_written
from waitline.logs.draft import Draft
from waitline.messages import advice

_TICK = Fraction(1, 10**7)  # seconds
_YEAR_1 = -62_135_596_800  # seconds since 1970
_TICKS = 6.2e17, 6.6e17  # from 1965 to 2092


def count_of_ticks(draft: Draft) -> None:
    """Finds instants in .NET's ticks, which count from the year 1."""
    bare = [role for role in bare_instants(draft) if _are_ticks(draft, role)]
    if draft.first not in bare:
        return
    said = f"{draft.name(bare[0])} looks like .NET's ticks"
    lengths = [role for role in bare_roles(draft) if role not in bare]
    for role in bare:
        seconds = draft.times[role].times(_TICK)
        draft.times[role] = attrs.evolve(seconds, origin=seconds.origin + _YEAR_1, kind="stamp")
        del draft.units[role]
    draft.note(
        "unit-inferred",
        f"{said}, and is read so; {advice('unit', f'{bare[0]}=UNIT')} says otherwise",
    )
    if "service" in lengths and load_as_written(draft) > ABSURD:
        draft.units |= dict.fromkeys(lengths, _TICK)
        draft.doubt(
            "unit-doubtful",
            f"{draft.name('service')} is too long for seconds, so it is taken to be in ticks too; "
            f"{advice('unit', 'service=100ns')} confirms that, or give another unit, such as ms",
        )


def _are_ticks(draft: Draft, role: str) -> bool:
    times = draft.sample(role)
    times = times[times > 0]
    return bool(len(times) and np.all((times > _TICKS[0]) & (times < _TICKS[1])))
