"""The conservation law, on a discipline's predictor."""

import math

import hypothesis
from hypothesis import strategies as st

from waitline.analysis.predict import means_of
from waitline.data.model import JobClass, Model
from waitline.errors import InputError, NoFormulaError, PluginError
from waitline.laws.law import BreachError, ExemptError, law
from waitline.laws.strategies import models
from waitline.laws.subject import Subject
from waitline.laws.traits import bound, require
from waitline.maths import Sizes, residual_work, stretch
from waitline.maths.quadrature import TOLERANCE
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, Means


def require_predictor(subject: Subject) -> None:
    if type(subject.discipline).predict is Discipline.predict:
        raise ExemptError("it has no predictor")


@law("kleinrock-predicted", "Its predicted waits hold as much work as FCFS's.", after=())
def kleinrock_predicted(subject: Subject) -> None:
    require_predictor(subject)
    require(subject, "work_conserving")
    preempts = not bound(subject, "preemptive")
    blind = bound(subject, "blind")
    if preempts and not blind:
        raise ExemptError("it both preempts and looks at sizes")
    refusals: list[str] = []

    def test(model: Model) -> None:
        try:
            pairs = zip(
                model.classes, means_of(model, subject.label, subject.discipline), strict=True
            )
            with blaming(subject.label):
                work = [_work_held(model, c, means, preempts, blind) for c, means in pairs]
        except PluginError as error:
            raise BreachError(str(error), model=model) from None
        except (NoFormulaError, InputError) as error:
            refusals.append(str(error))
            hypothesis.reject()
        found = math.fsum(work)
        hypothesis.assume(not math.isnan(found))
        expected = model.load * stretch(residual_work(model.classes), model.load)
        if not math.isclose(found, expected, rel_tol=10 * TOLERANCE):
            what = "the work held by predicted waits, against load * W0 / (1 - load)"
            raise BreachError(what, found, expected, model=model)

    kinds = [
        models(classes=subject.classes, services=["exponential" if preempts else "deterministic"])
    ]
    try:
        subject.search(st.one_of(*kinds, models(classes=subject.classes)), test, effort=1 / 5)
    except ExemptError:
        raise ExemptError(refusals[0] if refusals else "it gives no wait by size") from None


def _work_held(model: Model, c: JobClass, means: Means, preempts: bool, blind: bool) -> float:
    """The work that a class's waiting adds to the system, or NaN if its means do not settle that.

    A job holds its remaining service for as long as it waits. Without preemption that is its whole
    size. Under a blind rule, it holds the slice of its service at age x while it waits to reach x.
    """
    curve, sizes = means.wait_by_size, Sizes(model, corners=means.corners)
    if curve:
        if preempts:
            return c.rate * sizes.mean_area(curve, c)
        return c.rate * sizes.mean(lambda x: x * curve(x), c)
    mean, second = c.service.moment(1), c.service.moment(2)
    if preempts:  # only an exponential job has a mean remainder that does not depend on its age
        return c.load * means.wait if type(c.service) is type(c.gaps) else math.nan
    return c.load * means.wait if blind or math.isclose(second, mean**2) else math.nan
