"""The command that ends an answer must give that answer."""

import json
import shlex
from pathlib import Path

import pytest

import waitline

SWITCHING = """
[[class]]
rate = 0.3
service = "erlang:k=2:mean=1"
switchover = "uniform:low=0:high=2"
[[class]]
rate = 0.2
service = "exponential:mean=2"
switchover = "exponential:mean=0.5"
"""


def waits(result):
    return [own["wait"] for own in result["classes"].values()]


def order(answer, result):
    for row in answer["classes"]:
        yield row["wait"], result["classes"][row["class"]]["wait"]


def rates(answer, result):
    return zip(answer["waits"], waits(result), strict=True)


def threshold(answer, result):
    yield answer["wait"], result["overall"]["wait"]


def congestion(answer, result):
    yield answer["unfinished_work"], result["overall"]["wait"]  # which Poisson arrivals find


def speed(rate):
    def figures(answer, result):
        unit = answer["speed"] if "--scale-rates" in answer["commands"][0] else 1
        yield answer["of_sojourns"] / rate * unit, result["overall"]["sojourn"]

    return figures


def joining(answer, result):
    yield 5, result["overall"]["sojourn"]  # in equilibrium it costs just the reward


def bribes(answer, result):
    yield answer["fcfs_cost"] / 2, result["overall"]["wait"]  # bribes move no mean wait


def policy(answer, result):
    # To pay one step less is to let a further busy period by; lcfs's wait is load times that.
    yield 0.9 / answer["least_impatience"], result["overall"]["wait"]


def staffing(answer, result):
    for row in answer["targets"]:
        own = result["classes"][row["class"]]
        share = {"level": "service_level", "loss": "p_lost"}.get(row["figure"])
        yield row["found"], own["shares"][share] if share else own["wait"]


MM1, THREE = speed(0.9), "speed three-classes --server-cost 2 --cost 1"
CASES = {
    "order web-server": order,
    "rates three-classes --ratios 2,2": rates,
    "threshold mm1 --scale-rates 0.8": threshold,
    "congestion web-server": congestion,
    "speed mm1 --server-cost 1": MM1,
    "speed mm1 --server-cost 1 --servers 2": MM1,
    "speed mm1 --server-cost 1 --scale-rates 2 -d ps": speed(1.8),
    "speed mm1 --server-cost 1 -d rr:quantum=1": MM1,
    "speed mm1 --server-cost 1 -d split:threshold=1": MM1,
    f"{THREE} -d polling:switchover=1": MM1,
    f"{THREE} -d priority:preempt=repeat-different": MM1,
    "speed switching.toml --server-cost 3 -d polling:visit=gated": speed(0.5),
    "speed mm1 --server-cost 30 -d polling:visit=limited:switchover=0.6": MM1,
    "joining mm1 --scale-rates 2 --reward 5 --cost 1": joining,
    "bribes mm1 --impatience discrete:values=1,3:probs=1/2,1/2 --mean-bribe 1": bribes,
    "bribes mm1 --impatience 0.15 --policy 0,1,2": policy,
    "staffing --rate 4 --service exponential:mean=1 --servers 2 --level 0.8 --within 0.1": staffing,
    "staffing --rate 4 --service erlang:k=2:mean=1 --wait 0.2 --jobs 50000 --seed 3": staffing,
    "staffing --rate 10 --service erlang:k=2:mean=1 --loss 0.1 --places 0": staffing,
    "staffing --rate 4 --service exponential:mean=1 --limit 8 --loss 0.1": staffing,
    "room mm1 --loss 0.05": staffing,
    "room --rate 2 --service erlang:k=2:mean=1 --servers 2 --loss 0.1 --jobs 50000": staffing,
}


def asked(cli, line):
    answer = json.loads(cli(f"design {line} --format json").out)
    words = shlex.split(cli(f"design {line}").out.splitlines()[-1])[1:]
    words += ["--jobs", "400000"] * (words[0] == "simulate" and "--jobs" not in words)
    (result,) = cli("", *words, "--format", "json").results
    assert result["discipline"] == answer["spec"]
    assert cli(f"design {line} --format csv").out.startswith("spec")
    return answer, result


def test_every_question_is_covered():
    assert {line.split()[0] for line in CASES} == set(waitline.questions()) - {"services"}


@pytest.mark.slow
@pytest.mark.parametrize("line", CASES)
def test_a_simulation_gives_the_answer(line, cli):
    Path("switching.toml").write_text(SWITCHING)
    answer, result = asked(cli, line)
    pairs = list(CASES[line](answer, result))
    assert pairs
    for said, figure in pairs:
        low, high = figure["ci95"]
        assert high - low < 0.5 * said, "the run is too short to tell"
        # The interval's width is over four standard errors.
        error = 0 if answer.get("method") == "simulation" else high - low
        assert figure["mean"] == pytest.approx(said, abs=error)
        assert figure.get("predicted", said) == pytest.approx(said, rel=1e-6)


def test_a_replay_gives_the_answer(cli):
    answer, result = asked(cli, "staffing stallings --wait 1 -d srpt")
    assert result["overall"]["wait"]["mean"] == answer["targets"][0]["found"]
