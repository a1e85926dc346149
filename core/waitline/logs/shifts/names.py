"""What the columns of a table of shifts are usually called."""

import re

from waitline.logs.shifts.cells import is_day

_KINDS = {
    "start": "start|starts|starting|begin|begins|from|in|on|login|logon|since|open|opens"
    "|von|beginn|anfang|début|debut|inicio|entrada|desde|inizio|van",
    "end": "end|ends|ending|finish|finishes|stop|to|until|till|out|off|logout|logoff|close|closes"
    "|bis|ende|fin|fim|salida|saída|hasta|fine|tot|eind|einde",
    "break": "breaks?|lunch|meal|pause|pausa|pauze|unpaid",
    "count": "servers|agents|count|headcount|heads|people|persons|employees|workers|operators"
    "|nurses|doctors|cashiers|tellers|staffing|manpower|personnel|staffed|qty|quantity|n|anzahl",
    "day": "dates?|days?|weekdays?|dow|datum|tage?|wochentag|jours?|fecha|d[ií]as?|giorno|dag",
    "length": "hours|hrs|duration|length|dauer|stunden",
    "status": "status|state|activity|type|code",
    "weighty": "team|skills?|queue|role|position|job|department|dept|group|site|location|store"
    "|branch|unit|ward|channel|language|fte|capacity|speed|zone|timezone|tz|week|rotation"
    "|valid|effective|absence|leave|sick|shrinkage|overtime|active|deleted|cancell?ed|number|num|required",
    "person": "agent|name|surname|employee|emp|staff|person|user|username|operator|worker|nurse"
    "|doctor|cashier|teller|server|member|who|id|email|resource|technician|advis[eo]r|rep"
    "|mitarbeiter|nom|nombre|empleado|naam",
    "shift": "shifts?|time|times|schicht",
}


def words_of(name: str) -> list[str]:
    """Returns the words and numbers in a name, without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*\)$|\[.*\]$", " ", name).casefold()
    joined = r"\b(start|end|begin|finish|shift|break|lunch|clock|time|agent|first|last)"
    spaced = re.sub(rf"{joined}(?=(time|date|start|end|in|out|id|name)\b)", r"\1 ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def is_called(name: str, kind: str) -> bool:
    """Returns whether a word of the name is usual for this kind of column."""
    return any(re.fullmatch(_KINDS[kind], word) for word in words_of(name))


def is_a_head_count(name: str) -> bool:
    """Returns whether it names a number of people, and not of calls or of anything else."""
    others = (
        "no|num|number|of|total|staff|agent|head|server|on|duty|shift|required|needed|scheduled"
    )
    are_about_staff = (re.fullmatch(f"{_KINDS['count']}|{others}", word) for word in words_of(name))
    return is_called(name, "count") and all(are_about_staff)


def is_usual(name: str) -> bool:
    """Returns whether a cell could be in the header. OFF alone is no name."""
    is_named = any(is_called(name, kind) for kind in _KINDS) and name.casefold() != "off"
    return is_day(name) or (is_named and len(words_of(name)) < 5)


def stem_of(name: str) -> tuple[str, ...]:
    """Returns what the names of a start and its end have in common."""
    apart = f"{_KINDS['start']}|{_KINDS['end']}|{_KINDS['shift']}|date|day|at"
    return tuple(word for word in words_of(name) if not re.fullmatch(apart, word))


def day_in(name: str) -> str:
    """Returns the day that a name such as "Mon" or "5 Mar start" has, or nothing."""
    edge = f"(?i)[ _]*(?:time[ _]?)?(?<![a-z])(?:{_KINDS['start']}|{_KINDS['end']})(?:[ _]?time)?$"
    bare = re.sub(edge, "", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)).replace("_", " ")
    return bare if is_day(bare) else ""
