"""The design questions. They are imported only when one is asked."""

from waitline import Question, hookimpl


@hookimpl
def waitline_questions() -> list[type[Question]]:
    from waitline_plugins.questions import (
        bribing,
        congestion,
        joining,
        order,
        rates,
        room,
        services,
        speed,
        staffing,
        threshold,
    )

    return [
        bribing.Bribes,
        congestion.Congestion,
        joining.Joining,
        order.Order,
        rates.Rates,
        room.Room,
        services.Services,
        speed.Speed,
        staffing.Staffing,
        threshold.Threshold,
    ]
