"""Kleinrock's (3.22) and (3.23), and the externality in a remark of Haviv's (2015)."""

import math

from waitline import Design, InputError, Model, Question
from waitline.maths import residual_work, stretch
from waitline_plugins.questions.common import finite_wait, means, require_plain_station


class Congestion(Question):
    """The work that one server holds, and the waiting that one more job causes the others."""

    name = "congestion"

    def answer(self, model: Model) -> Design:
        require_plain_station(model)
        if model.servers > 1 or model.speeds or any(c.patience for c in model.classes):
            raise InputError("it needs one server of speed 1, and jobs that never abandon")
        usual, load = finite_wait(model), model.load
        found = means(model, "fcfs")
        waits = [float(own.wait.mean) for own in found.classes.values()]
        held = math.fsum(c.load * wait for c, wait in zip(model.classes, waits, strict=True))
        residual = residual_work(model.classes)
        figures: dict[str, object] = {"wait": usual, "residual_work": residual}
        figures |= {"load_times_wait": held, "unfinished_work": held + residual}
        if "approximation" in found.figures:
            figures["approximation"] = found.figures["approximation"]
        if not all(c.poisson for c in model.classes):
            return Design("fcfs", figures, notes=["the other figures need Poisson arrivals"])

        def costs(size: float, second: float) -> dict[str, float]:
            """The slope of all waiting by the rate of such jobs, less their own wait."""
            caused = model.rate * stretch(second / 2 + usual * size, load)
            return {"externality": caused, "social_cost": caused + usual + size}

        size = load / model.rate
        figures |= {"wait_until_empty": stretch(usual, load), "ratio_to_wait": stretch(1, load)}
        figures |= {"stand_by_sojourn": stretch(usual + size, load)}
        figures |= costs(size, 2 * residual / model.rate)
        rows = [
            {"class": c.name, **costs(c.service.moment(1), c.service.moment(2))}
            for c in model.classes
        ]
        return Design("fcfs", figures | ({"classes": rows} if len(rows) > 1 else {}))
