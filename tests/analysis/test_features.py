"""A feature that nothing lists is refused by every predictor, and left to the general loop."""

import attrs
import pytest

import waitline
from engines import Replay
from waitline import Discipline, JobClass, Means, Model, NoFormulaError, Trace, maths, predict
from waitline.engine.columns import Columns
from waitline.model.features import features_of_model
from waitline.model.station_setup import StationSetup
from waitline.shortcuts.choose import quickest_loop
from waitline.simulation.carrying import carrier_for
from waitline.trace.features import features_of_replay
from waitline.trace.trace_data import TraceData

EXP = "exponential:mean=1"
MM1 = Model([JobClass(rate=0.5, service=EXP)])
SPECS = [
    f"{name}:{example}".rstrip(":")
    for name, kind in waitline.disciplines().items()
    for example in kind.examples[:1] or ["by=service" if name == "rank" else ""]
]
SHORT_LOOPS = {
    "fcfs": "InOrder",
    "ps": "Sharing",
    "srpt": "ByRank",
    "las": "LeastAttained",
    "rank:by=floor(age)": "ByAge",
}


class Older(Discipline):
    """A stranger's plugin, whose formulas look at nothing."""

    name = "older"

    def rank(self, jobs):
        return 0

    def predict(self, model):
        return [Means(1.0) for _ in model.classes]

    def number_in_system(self, model, most):
        return [0.5] * (most + 1)

    def predict_over_time(self, model, edges, within):
        return maths.erlang_over_time(MM1, edges, within)


@pytest.fixture
def haunted(monkeypatch):
    """Every station now has a property that no code has heard of."""
    stated = StationSetup.stated
    monkeypatch.setattr(StationSetup, "stated", lambda setup: stated(setup) | {"gremlins": 3})


@pytest.mark.usefixtures("haunted")
@pytest.mark.parametrize("rule", [*SPECS, Older()], ids=[*SPECS, "older"])
@pytest.mark.parametrize("options", [{}, {"until": 5}], ids=["steady", "over time"])
def test_every_predictor_refuses_a_new_property_of_the_station(rule, options):
    with pytest.raises(NoFormulaError, match="a model with no gremlins"):
        predict(MM1, rule, **options)


@pytest.mark.usefixtures("haunted")
@pytest.mark.parametrize(
    "formula",
    [
        maths.require_mg1,
        maths.Erlang.of,
        maths.OfferedWait,
        maths.waits_in_order,
        maths.approximate_waits,
        lambda model: maths.numbers_in_order(model, 3),
        lambda model: maths.waits_by_place(model, [0], False),
        lambda model: maths.erlang_over_time(model, [0, 1]),
    ],
)
def test_so_does_every_public_formula(formula):
    with pytest.raises(NoFormulaError, match="gremlins"):
        formula(MM1)


@pytest.mark.usefixtures("haunted")
@pytest.mark.parametrize("question", ["order", "threshold", "congestion", "services"])
def test_so_do_the_questions_that_need_a_formula(question):
    with pytest.raises(waitline.InputError, match="gremlins"):
        waitline.design(question, MM1)


def test_a_new_property_of_a_class_is_refused_only_where_it_is_used():
    @attrs.frozen(kw_only=True)
    class Haunted(JobClass):
        gremlins: int = 1

    assert predict(Model([Haunted(rate=0.5, service=EXP)]), "fcfs").overall.wait.mean == 1
    with pytest.raises(NoFormulaError, match="a model with no gremlins"):
        predict(Model([Haunted(rate=0.5, service=EXP, gremlins=4)]), Older())


def loop_for(spec):
    replay = Replay(Trace([0, 1, 2], [3, 2, 1]), spec, 1, "interpreted")
    loop = quickest_loop(replay.loop, Columns("interpreted"), replay.features)
    return type(loop).__name__, carrier_for(replay)


@pytest.mark.parametrize("spec", SHORT_LOOPS)
def test_every_short_loop_declines_a_new_property_of_the_station(spec, request):
    assert loop_for(spec)[0] == SHORT_LOOPS[spec]
    request.getfixturevalue("haunted")
    assert loop_for(spec) == ("Loop", None)


@pytest.mark.parametrize("spec", SHORT_LOOPS)
def test_every_short_loop_declines_a_new_column_of_a_trace(spec, monkeypatch):
    arguments = TraceData.arguments
    monkeypatch.setattr(TraceData, "arguments", lambda data: arguments(data) | {"bursts": [1]})
    assert loop_for(spec) == ("Loop", None)


def test_a_plugin_may_list_fewer_features():
    class Narrow(Older):
        handles = ("servers",)

    assert predict(attrs.evolve(MM1, servers=2), Narrow()).overall.wait.mean == 1
    impatient = Model([JobClass(name="a", rate=0.5, service=EXP, patience=EXP)])
    assert predict(impatient, Older()).overall.wait.mean == 1
    with pytest.raises(NoFormulaError, match=r"never abandon \(class 'a' has a patience\)"):
        predict(impatient, Narrow())


@pytest.mark.parametrize(
    ("jobs", "station", "features"),
    [
        ({"rate": 1, "cost": 2, "bribe": EXP, "width": 1}, {"period": 5}, set()),
        ({"interarrival": EXP}, {"shifts": [(0, 1)], "speeds": None}, set()),
        ({"interarrival": "deterministic:value=1"}, {"limit": 3}, {"interarrival", "limit"}),
        ({"rate": [(0, 1), (1, 2)]}, {"speeds": [2]}, {"changing_rates", "speeds"}),
        ({"rate": 1, "width": 2}, {"shifts": [(0, 2), (1, 3)]}, {"width", "shifts", "servers"}),
    ],
)
def test_the_features_of_a_model(jobs, station, features):
    assert set(features_of_model(Model([JobClass(service=EXP, **jobs)], **station))) == features


def test_the_features_of_a_replay():
    plain = Trace([0], [1], ["a"], id=["x"], deadline=[2], estimate=[1], width=[1])
    assert features_of_replay(plain, StationSetup()) == set()
    wide = Trace([0], [1], patience=[1], width=[2])
    setup = StationSetup(2, choose_first=True)
    assert features_of_replay(wide, setup) == {"patience", "width", "servers", "choose_first"}


@pytest.mark.parametrize("more", [{"shifts": [(0, 1), (1, 0)], "period": 2}, {"limit": 4}])
def test_mg1_is_no_model_with_shifts_or_a_limit(more):
    with pytest.raises(NoFormulaError):
        maths.require_mg1(Model(MM1.classes, **more))
