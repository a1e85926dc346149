"""The formulas for jobs that come back or come in batches, against known answers."""

import math
from fractions import Fraction

import attrs
import pytest

import waitline
from waitline import Discipline, JobClass, Means, Model, NoFormulaError, PluginError, predict

EXP, CONSTANT = "exp:1", "deterministic:value=1"
ONE_OR_THREE = "discrete:values=1,3:probs=0.5,0.5"
CLOSED = {"population": 6, "think": "exp:10"}
REDIALS = {"rate": 0.5, "retries": "inf", "backoff": "exp:2"}


def one(service=EXP, servers=1, limit=None, **keys):
    return Model([JobClass(service=service, **keys)], servers, limit=limit)


def overall(model, rule="fcfs", **options):
    return predict(model, rule, **options).overall


@pytest.mark.parametrize(
    ("model", "wait"),
    [
        (one(**CLOSED), 0.6395218),
        (one(CONSTANT, **CLOSED), 0.3682529),
        (one("exp:1.5", 2, population=20, think="exp:20"), 0.8288370),
        (one(limit=1, **REDIALS), 3),
        (one(CONSTANT, rate=0.3, batch=ONE_OR_THREE), 2.625),
        # Takács's sojourn, (rate b2 + 2 b1 (1 - rate b1)) / (2 (q - rate b1)), less two services.
        (one(CONSTANT, rate=0.25, return_chance=0.5), 1.75 / 0.5 - 2),
    ],
)
@pytest.mark.parametrize("rule", ["fcfs", "lcfs", "ros", "priority"])
def test_known_waits(model, wait, rule):
    assert overall(model, rule).wait.mean == pytest.approx(wait, abs=1e-7)


def test_the_figures_of_a_closed_class():
    found = overall(one(**CLOSED))
    assert (found.throughput, found.utilisation) == pytest.approx((0.5154851, 0.5154851))
    assert found.queue_length == pytest.approx(0.5154851 * 0.6395218)
    assert (found.goodput, found.wait.p99) == (None, None)


def test_a_client_that_is_turned_away_thinks_again():
    """By hand: 0, 1 and 2 jobs have the weights 1, 3 and 6, with 3, 2 and 1 clients thinking."""
    found = overall(one(limit=2, population=3, think=EXP), within=math.log(2))
    assert found.throughput == pytest.approx(1.5)
    assert (found.p_lost, found.p_wait, found.utilisation) == pytest.approx((0.4, 0.4, 0.9))
    assert (found.wait.mean, found.admitted.wait.mean) == pytest.approx((0.4, 2 / 3))
    assert found.service_level == pytest.approx(0.4)


def test_closed_classes_count_by_their_throughput():
    """By hand: none, a, b and both have the weights 1, 1, 3 and 6."""
    classes = [JobClass(population=1, think=EXP, service=size) for size in (CONSTANT, "exp:3")]
    found = predict(Model(classes), "ps")
    assert [c.throughput for c in found.classes.values()] == pytest.approx([4 / 11, 2 / 11])
    assert found.overall.sojourn.mean == pytest.approx(16 / 6)


@pytest.mark.parametrize("clients", [2, 50, 3000])
@pytest.mark.parametrize("load", [0.01, 1, 50])
def test_takacs_keeps_its_digits(clients, load):
    """A service that is all but exponential goes to his formula, and must have the same wait."""
    think = f"exp:{clients / load}"
    nearly = "hyperexponential:probs=0.5,0.5:means=0.9999,1.0001"
    his, exact = (overall(one(size, population=clients, think=think)) for size in (nearly, EXP))
    assert (his.wait.mean, his.p_wait) == pytest.approx((exact.wait.mean, exact.p_wait), rel=1e-6)


def test_a_closed_model_is_never_overloaded():
    found = predict(one("lognormal:mean=1:cv=2", population=500, think=EXP), "fcfs")
    assert (found.overall.wait.mean, found.overall.throughput) == pytest.approx((498, 1))
    assert not found.messages


def test_clients_whose_jobs_take_no_time_never_wait():
    found = overall(one("deterministic:value=0", **CLOSED))
    assert (found.wait.mean, found.throughput) == pytest.approx((0, 0.6))


def test_the_chain_of_redials_meets_the_closed_forms():
    nearly_all = overall(one(limit=1, retry_chance=1 - 1e-9, **REDIALS))
    assert (nearly_all.wait.mean, nearly_all.attempts_per_job.mean) == pytest.approx((3, 2.5))
    assert (nearly_all.goodput, nearly_all.queue_length) == pytest.approx((0.5, 0))
    assert nearly_all.admitted is None
    hardly_any = overall(one(servers=2, limit=2, retry_chance=1e-9, **REDIALS))
    assert hardly_any.p_lost == pytest.approx(Fraction(1, 13))  # Erlang B


def test_callers_who_hardly_ever_redial_wait_as_in_erlang_a():
    found = overall(one(patience=EXP, retry_chance=1e-9, **REDIALS))
    # With the patience of a service, the number present is Poisson.
    assert found.queue_length == pytest.approx(0.5 - 1 + math.exp(-0.5))


def test_callers_with_hardly_any_patience_redial_as_at_a_busy_signal():
    found = overall(one(patience="exp:1e-7", **REDIALS))
    assert (found.wait.mean, found.attempts_per_job.mean) == pytest.approx((3, 2.5), rel=1e-5)
    # Every job that does not give up is served.
    some = overall(one(patience=EXP, retry_chance=0.6, **REDIALS))
    assert some.goodput == pytest.approx(some.utilisation)


@pytest.mark.parametrize(
    "model",
    [
        one(limit=3, **REDIALS | {"rate": 1}),
        one(rate=0.5, return_chance=0.5),
        one(CONSTANT, rate=0.5, return_chance=0.5),
        one(rate=0.5, batch=2),
    ],
)
def test_an_open_model_may_be_overloaded(model):
    found = predict(model, "fcfs")
    assert found.overall.wait.mean == math.inf
    assert found.overall.goodput is None
    assert [message.code for message in found.messages] == ["overloaded"]


def test_batches_of_one_level_keep_their_wait_when_a_lower_is_overloaded():
    classes = [JobClass(rate=0.1, batch=2, service=CONSTANT), JobClass(rate=5, service=CONSTANT)]
    first, second = predict(Model(classes), "priority").classes.values()
    # Half a service is left of the job in service, and half a job is ahead in the batch.
    assert (first.wait.mean, second.wait.mean) == pytest.approx((1 / 0.8 * (0.5 + 0.5), math.inf))


def test_a_class_that_never_arrives_has_what_one_job_would_meet():
    classes = [JobClass(rate=0.3, batch=ONE_OR_THREE, service=CONSTANT)]
    found = predict(Model([*classes, JobClass(name="none", rate=0, service=EXP)]), "fcfs")
    assert found.overall.wait.mean == pytest.approx(2.625)
    assert found.classes["none"].wait.mean == pytest.approx(2.625 - 0.75)
    assert found.classes["none"].queue_length == 0


def test_no_retries_are_no_feature():
    assert overall(one(rate=0.5, retries=0, backoff=EXP), "sept", percentiles=False).wait.mean == 1


TWO_CLOSED = Model([JobClass(service=EXP, **CLOSED), JobClass(service="exp:2", **CLOSED)])
TWO_BATCHES = Model([JobClass(service=EXP, rate=0.1, batch=size) for size in (2, 3)])


@pytest.mark.parametrize(
    ("model", "rule", "need"),
    [
        (one(CONSTANT, 2, **CLOSED), "fcfs", "exponential service"),
        (one(CONSTANT, 2, **CLOSED), "lcfs-pr", "exponential service"),
        (one(CONSTANT, **CLOSED), "las", "exponential service"),
        (one(CONSTANT, limit=3, **CLOSED), "fcfs", "room for every client"),
        (one(CONSTANT, population=6, think=4), "fcfs", "an exponential think"),
        (one(CONSTANT, population=6, think=4), "ps", "stay in step"),
        (one(population=6, think=0), "lcfs", "think for some time"),
        (one(patience=EXP, **CLOSED), "fcfs", "never abandon"),
        (one(limit=3, return_chance=0.5, **CLOSED), "ps", "served only once"),
        (TWO_CLOSED, "fcfs", "the same mean service"),
        (TWO_CLOSED, "priority", "has a population"),
        (Model([*one(**CLOSED).classes, *one(name="b", rate=1).classes]), "ps", "in every class"),
        (one(limit=1, **REDIALS | {"retries": 2}), "fcfs", "retries of inf"),
        (one(limit=1, **REDIALS | {"backoff": 2}), "fcfs", "exponential backoff"),
        (one(limit=1, jitter=0.5, **REDIALS), "fcfs", "no jitter"),
        (one(CONSTANT, limit=2, **REDIALS), "fcfs", "exponential service"),
        (one(patience=EXP, **REDIALS), "ps", "no patience"),
        (one(**REDIALS), "fcfs", "no attempt fails"),
        (one("exp:3", 4, limit=1, **REDIALS), "fcfs", "grow without limit"),
        (one(servers=5000, limit=5000, **REDIALS), "fcfs", "60,000 states"),
        (one(CONSTANT, rate=0.2, return_chance=0.5, away=1), "fcfs", "no time away"),
        (one(CONSTANT, rate=0.2, batch=2), "ps", "exponential service"),
        (one(servers=2, rate=0.2, batch=2), "fcfs", "one server"),
        (one(rate=0.2, batch=2, return_chance=0.1), "fcfs", "one at a time"),
        (TWO_BATCHES, "lcfs", "only one class"),
        (TWO_BATCHES, "priority:preempt=resume:within=lcfs", "within=fcfs"),
        (TWO_BATCHES, "priority:preempt=loss", "one at a time"),
    ],
)
def test_a_formula_says_what_it_lacks(model, rule, need):
    with pytest.raises(NoFormulaError, match=f"{need}.*Use simulate"):
        predict(model, rule)


FEATURES = {
    "has batches": one(rate=0.2, batch=2),
    "has a population": one(**CLOSED),
    "has a return_chance": one(rate=0.2, return_chance=0.5, away=EXP),
    "has retries": one(limit=1, **REDIALS),
    "has a timeout": one(rate=0.2, timeout=3),
}
WITH_FORMULAS = {"fcfs", "lcfs", "ros", "lcfs-pr", "ps", "las", "priority"}


def spec_of(name):
    kind = waitline.disciplines()[name]
    example = "by=service" if name == "rank" else "".join(kind.examples[:1])
    return name if name in WITH_FORMULAS else f"{name}:{example}".rstrip(":")


@pytest.mark.parametrize("words", FEATURES)
def test_every_other_predictor_refuses(words):
    answering = set() if words == "has a timeout" else WITH_FORMULAS
    if words == "has batches":
        answering = answering | {"sept", "cmu"}
    for name in waitline.disciplines():
        if name in answering:
            assert overall(FEATURES[words], name).wait.mean > 0
            continue
        with pytest.raises(NoFormulaError, match=f"{words}.*Use simulate"):
            predict(FEATURES[words], spec_of(name))


@pytest.mark.parametrize("words", FEATURES)
@pytest.mark.parametrize("options", [{"number_in_system": 3}, {"until": 5}])
def test_only_means_are_predicted(words, options):
    for name in WITH_FORMULAS:
        with pytest.raises(NoFormulaError, match=words):
            predict(FEATURES[words], name, **options)


@pytest.mark.parametrize("words", ["has a return_chance", "has retries"])
def test_a_job_that_comes_back_has_no_wait_by_size(words):
    with pytest.raises(NoFormulaError, match="no wait by size"):
        predict(FEATURES[words], "fcfs", sizes=[1])


@pytest.mark.parametrize("words", FEATURES)
def test_a_subclass_inherits_no_newer_feature(words):
    class Reordered(waitline.disciplines()["fcfs"]):
        def rank(self, jobs):
            return jobs.service

    @attrs.frozen
    class Overriding(waitline.disciplines()["priority"]):
        def predict(self, model):
            return [Means(1.0)]

    for rule in (Reordered(), Overriding()):
        assert overall(one(servers=2, rate=1), rule).wait.mean > 0
        with pytest.raises(NoFormulaError, match=words):
            predict(FEATURES[words], rule)


def test_listing_a_feature_derives_no_formula_for_it():
    class Ranked(Discipline):
        name = "ranked"
        handles = ("batch",)

        def rank(self, jobs):
            return jobs.service

    with pytest.raises(NoFormulaError, match="has batches"):
        predict(FEATURES["has batches"], Ranked())


def test_a_predictor_of_a_closed_class_must_give_its_throughput():
    class Forgetful(Discipline):
        name = "forgetful"
        handles = ("population", "think")

        def predict(self, model):
            return [Means(1.0)]

    with pytest.raises(PluginError, match="throughput"):
        predict(FEATURES["has a population"], Forgetful())
