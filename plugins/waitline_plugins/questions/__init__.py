"""The design questions. They are imported only when one is asked."""

from waitline import Question, hookimpl


@hookimpl
def waitline_questions() -> list[type[Question]]:
    from waitline_plugins.questions import (
        bribing,
        joining,
        order,
        rates,
        room,
        speed,
        staffing,
        threshold,
    )

    return [
        bribing.Bribes,
        joining.Joining,
        order.Order,
        rates.Rates,
        room.Room,
        speed.Speed,
        staffing.Staffing,
        threshold.Threshold,
    ]
