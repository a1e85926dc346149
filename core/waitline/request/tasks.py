"""Questions the rules that periodic tasks are replayed under."""

from collections.abc import Iterable

from waitline.facade import inner
from waitline.messages import note
from waitline.plugin.registry import Labelled
from waitline.trace.trace import Trace


def question_preemption(trace: Trace, rules: Iterable[Labelled]) -> None:
    """Notes each rule that could preempt periodic tasks, as textbooks assume, and does not."""
    if not inner(trace).log.tasks:
        return
    for label, rule in rules:
        is_by_default = getattr(rule, "preempt", None) == "no" and "preempt=" not in label
        if is_by_default and rule.traits.preemptive is False:
            note(
                "tasks-not-preempted",
                f"{label} does not preempt, so an urgent job waits for the one in service; "
                f"textbooks on periodic tasks assume {label}:preempt=yes",
            )
