"""The best rate of service for its cost (Kleinrock 1976, exercise 3.18)."""

import math

import attrs

from waitline import Design, InputError, Model, Question, Trace, replay
from waitline_plugins.common.checks import positive
from waitline_plugins.questions.common import listed, means, one_discipline, option


@attrs.frozen
class Speed(Question):
    """The speed of the servers at which their cost and that of the sojourns add up to least."""

    name = "speed"

    server_cost: float = option(
        "What a server costs, per unit of time, for each unit of its rate of service.",
        "C",
        validator=positive,
    )
    cost: float | None = option(
        "What a unit of sojourn costs, in place of each class's cost.",
        "A",
        default=None,
        validator=positive,
    )
    disciplines: tuple[str, ...] = one_discipline()

    def answer(self, model: Model) -> Design:
        from scipy.optimize import minimize_scalar

        (spec,) = self.disciplines
        size = model.load * model.capacity / model.rate
        if any(c.patience or c.switchover for c in model.classes) or model.speeds:
            raise InputError("it needs a model with no patience, switchover or speeds")
        weights = [c.rate * (self.cost or c.cost) for c in model.classes]
        if not (size and any(weights)):
            raise InputError("it needs jobs that have a size and a cost above 0")

        def costs(speed: float) -> tuple[float, float]:
            # Faster servers are slower arrivals, with the clock running faster too.
            found = means(model.scaled(1 / speed), spec).classes.values()
            stays = (w * float(s.sojourn.mean) for w, s in zip(weights, found, strict=True) if w)
            return self.server_cost * model.servers * speed / size, math.fsum(stays) / speed

        # The spare speed of M/M/1 is the scale to search around.
        spare = math.sqrt(math.fsum(weights) / self.server_cost) * size / model.servers

        def speed_at(x: float) -> float:
            return model.load + spare * math.exp(x)

        if sum(costs(speed_at(8))) == math.inf:
            raise InputError("the mean sojourn is infinite at every speed; it needs a lighter tail")
        best = minimize_scalar(
            lambda x: math.log(min(sum(costs(speed_at(x))), 1e300)),
            bounds=(-8, 8),
            options={"xatol": 1e-8},
        )
        speed = speed_at(best.x)
        servers, sojourns = costs(speed)
        figures = {"service_rate": speed / size, "speed": speed, "load": model.load / speed}
        figures |= {"cost": servers + sojourns, "of_servers": servers, "of_sojourns": sojourns}
        if _takes_speeds(spec, model):
            words = ["-d", spec, "--speeds", listed([speed] * model.servers)]
            return Design(spec, figures, commands=[words])
        note = f"this rule refuses speeds, so divide the times that simulate gives by {speed:.6g}"
        words = ["-d", spec, "--scale-rates", listed([1 / speed])]
        return Design(spec, figures, commands=[words], notes=[note])


def _takes_speeds(spec: str, model: Model) -> bool:
    try:
        replay(Trace([0], [1], model.names[:1], model=model), spec, speeds=[2])
    except InputError:
        return False
    return True
