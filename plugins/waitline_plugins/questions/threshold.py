"""The best split into short and long jobs (Kleinrock 1976, exercise 3.9)."""

from typing import Any

from waitline import Design, Model, Question
from waitline.maths import Sizes, require_mg1
from waitline_plugins.common.types import Floats
from waitline_plugins.questions.common import finite_wait, listed, means, require_plain_station


class Threshold(Question):
    """The size up to which jobs should go first, for the least mean wait."""

    name = "threshold"

    def answer(self, model: Model) -> Design:
        require_plain_station(model)
        require_mg1(model)
        usual, sizes, load = finite_wait(model), Sizes(model), model.load

        def reached(x: Floats) -> Any:
            """The exercise's equation, with the load that lies beyond x in the longer jobs."""
            beyond = load - sizes.load_up_to(x) - sizes.rate_above(x) * x
            return (1 - load) * (x - load / model.rate) >= beyond * load / model.rate

        best = sizes.threshold(reached)
        spec = f"split:threshold={listed([float(best)])}"
        wait = float(means(model, spec).overall.wait.mean)
        figures = {"threshold": float(best), "share_short": 1 - sizes.rate_above(best) / model.rate}
        saving = max(usual - wait, 0)
        figures |= {"wait": wait, "fcfs_wait": usual, "share_saved": saving and saving / usual}
        return Design(spec, figures)
