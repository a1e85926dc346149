"""Batches, populations, returns and retries: as options, in Kendall's notation and in files."""

import math
import pickle

import pytest

import waitline
from waitline import InputError, JobClass, Model, WaitlineWarning, read_model
from waitline.files.model_file import text_of
from waitline.model.kendall import left_open
from waitline.model.model import unit_of
from waitline.plugin.question import Posed
from waitline.reports.web.model_pages import design_body


def machines(count, servers=1, limit=None, think="exp:10", service="exp:1", **more):
    jobs = JobClass(population=count, think=think, service=service, **more)
    return Model([jobs], servers, limit=limit)


def batches(size, service="exp:1"):
    return Model([JobClass(rate=0.1, batch=size, service=service)])


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        ("M/M/1/6/6", {}, machines(6)),
        ("M/M/1/9/6", {}, machines(6)),
        ("M/M/2/4/6", {}, machines(6, 2, 4)),
        ("M/M/2/inf/20", {}, machines(20, 2)),
        ("M/M/2/∞/20", {}, machines(20, 2)),
        ("D/M/1//6", {}, machines(6, think=10)),
        ("M/G/1//N", {"population": 6, "service": "det:1"}, machines(6, service="det:1")),
        ("M/M/1/K/K", {"population": 6}, machines(6)),
        ("M/M/c/K/N", {"servers": 2, "limit": 4, "population": 6}, machines(6, 2, 4)),
        ("M/M/c/K/N", {"servers": 2, "limit": 6, "population": 6}, machines(6, 2)),
        ("M/M/c/c/6", {"servers": 2}, machines(6, 2, 2)),
        ("(M/M/2):(GD/4/6)", {}, machines(6, 2, 4)),
        ("M/M/1//6", {"rate": None, "think": 10}, machines(6)),
        (
            "M/M/1/6/6",
            {"timeout": 3, "no_cancel": True},
            machines(6, 1, 6, timeout=3, no_cancel=True),
        ),
        ("M^X/M/1", {"batch": 4}, batches(4)),
        ("M[X]/M/1", {"batch": "empirical:values=1,3"}, batches("empirical:values=1,3")),
        ("M^4/D/1", {}, batches(4, "det:1")),
        (None, {"rate": None, "population": 6, "think": "exp:10", "service": "exp:1"}, machines(6)),
    ],
)
def test_the_notation_gives_the_model(text, given, expected):
    assert read_model(text, **{"rate": 0.1, "service": 1} | given) == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("M/M/1//N --rate 1 --service 1", "give --population"),
        ("M/M/1//6 --rate 1 --service 1 --population 5", "leave --population out"),
        ("M/M/1//6 --rate 1 --service 1 --think 2", "leave one of them out"),
        ("M/M/1/6/6 --rate 1 --service 1 --limit 3", "follows the population"),
        ("G/M/1//6 --rate 1 --service 1", "give --think"),
        ("M/M/1 --service 1 --think 2", "--population 6"),
        ("M^X/M/1 --rate 1 --service 1", "--batch 4"),
        ("M^2/M/1 --rate 1 --service 1 --batch 3", "leave --batch out"),
        ("--rate 1 --service exp:1 --population 6", "in place of --rate"),
        ("--service exp:1 --population 6", "needs --think too"),
        ("mm1 --population 6 --think 1", "the model has none"),
        ("M/M/1//6 --rate 1 --service 1 --scale-rates 2", "no rate to scale"),
        ("mm1 --timeout 0", "error: --timeout must be above 0"),
        ("mm1 --batch 1.5", "error: --batch must be a whole number"),
        ("mm1 --return-chance 1", "error: --return-chance must be below 1"),
        ("mm1 --backoff 1", "give --retries"),
    ],
)
def test_what_has_no_meaning_is_refused(cli, line, words):
    assert words in cli("predict", "-d", "fcfs", *line.split()).error


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("M/M/2//20", ["--servers"], "M/M/c/inf/20"),
        ("M/M/2/5/N", ["--limit"], "M/M/2/inf/N"),
        ("M/M/2/5/20", ["--servers"], "M/M/c/5/20"),
        ("M[X]/M/2", ["--servers"], "M^X/M/c"),
    ],
)
def test_a_printed_command_keeps_the_population_and_the_batches(text, flags, expected):
    assert left_open(text, flags) == expected


MIXED = """
timeout = "10s"
retries = 2

[[class]]
population = 20
think = "exp:30s"
service = "exp:1s"

[[class]]
rate = "2/min"
batch = 4
service = "exp:500ms"
return_chance = 0.5
away = "2s"
no_cancel = true
retries = RETRIES
backoff = "exp:5s"
jitter = "50%"
"""


def written(tmp_path, text):
    path = tmp_path / "model.toml"
    path.write_text(text)
    return path


@pytest.fixture
def mixed(tmp_path):
    return written(tmp_path, MIXED.replace("RETRIES", "inf"))


@pytest.mark.parametrize("endless", ["inf", '"inf"'])
def test_a_class_overrides_the_keys_above_it(tmp_path, endless):
    model = read_model(written(tmp_path, MIXED.replace("RETRIES", endless)))
    assert [(c.timeout, c.retries) for c in model.classes] == [(10, 2), (10, math.inf)]
    assert model.classes[1].load == pytest.approx(2 / 60 * 4 * 2 * 0.5)
    assert unit_of(model) == "s"


def test_a_model_survives_its_text_and_a_pickle(mixed, tmp_path):
    model = read_model(mixed)
    assert read_model(written(tmp_path, text_of(model))) == model
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, unit_of(copy)) == (model, "s")


def test_options_go_to_every_class_and_a_population_to_the_closed_ones(mixed):
    model = read_model(mixed, timeout="1min", population=3)
    assert [(c.timeout, c.population) for c in model.classes] == [(60, 3), (60, None)]


@pytest.mark.parametrize("key", ["timeout", "backoff", "max_backoff", "think"])
def test_a_bare_time_beside_units_is_questioned(mixed, key):
    with pytest.warns(WaitlineWarning, match=f"the {key} of class '1' has none"):
        read_model(mixed, **{"backoff": "1s"} | {key: 5})


@pytest.mark.parametrize(
    ("top", "words"),
    [("timeout = 0", "class 1: timeout must be"), ("batch = 2", "move it under a [[class]]")],
)
def test_an_error_in_a_file_names_the_key(cli, tmp_path, top, words):
    path = written(tmp_path, f'{top}\n[[class]]\nrate = 1\nservice = "exp:1"')
    assert words in cli("predict", "-d", "fcfs", str(path)).error


def test_a_sample_keeps_its_clients_and_refuses_a_population():
    jobs = waitline.sample("M/D/1", 5, rate=0.01, service=4, timeout=3, retries=1)
    assert list(waitline.replay(jobs, "fcfs").attempts) == [2] * 5
    with pytest.raises(InputError, match="depend on the rule"):
        waitline.sample(machines(6), 5)


def test_a_page_describes_the_new_keys(mixed):
    posed = Posed(read_model(mixed))
    page = "".join(design_body(waitline.Design("fcfs", {"servers": 1}, inner=posed), []))
    for words in ("20 client(s)", "in batches of", "retries inf", "no_cancel", ">480<"):
        assert words in page
