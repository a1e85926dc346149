"""What people type: other names, short options, Kendall's notation and units."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import waitline
from said import warns
from waitline import Discipline, InputError, predict, read_model, replay
from waitline.distributions import distribution
from waitline.plugin.registry import resolve
from waitline.specs import spell
from waitline.time.lengths import rate_with_unit, seconds_in


def built(spec):
    rule = resolve(spec).discipline
    return rule.name, rule


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(("FIFO", "fcfs"), ("Lifo", "lcfs"), ("SPN", "sjf"), ("SRTF", "srpt"), ("SRT", "srpt")),
        *(("round-robin:2", "rr:quantum=2"), ("Round Robin:Q=2", "rr:quantum=2")),
        *(("FB", "las"), ("FB:q=2", "feedback:quantum=2"), ("rr:20ms", "rr:quantum=0.02")),
        *(("sjf:preempt=yes", "srpt"), ("SJF:preemptive", "srpt"), ("sjf:preempt=no", "sjf")),
        *(("srpt:preempt=no:w=yes", "sjf:weighted=yes"), ("lcfs:preempt=YES", "lcfs-pr")),
        ("priority:preempt=yes", "priority:preempt=resume"),
        ("priority:Resume:lcfs", "priority:preempt=resume:within=lcfs"),
        ("edf:2,5:preempt=true", "edf:due=2,5:preempt=resume"),
        ("rank:service*age", "rank:by=service*age"),
    ],
)
def test_a_discipline_by_another_spelling(typed, meant):
    assert spell(*built(typed)) == spell(*built(meant))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(("exp:3", "exponential:mean=3"), ("EXP:m=3min", "exponential:mean=180")),
        *(
            ("exponential:rate=2", "exponential:mean=0.5"),
            ("exp:rate=20/h", "exponential:mean=180"),
        ),
        *(("det:1h 30min", "deterministic:value=5400"), ("uniform:1:2", "uniform:low=1:high=2")),
        ("erlang:mean=4:2", "erlang:k=2:mean=4"),
    ],
)
def test_a_distribution_by_another_spelling(typed, meant):
    assert distribution(typed) == distribution(meant)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("replay stallings -d sprt", r"did you mean 'srpt'\?$"),
        ("replay stallings -d zzzz", "`waitline disciplines` lists them"),
        ("replay stallings -d rr:quantom=1", "did you mean 'quantum'"),
        ("replay stallings -d priority:resme", "did you mean 'resume'"),
        ("replay stallings -d priority:3", "say which option '3' is for"),
        ("replay stallings -d priority:t=1", "could be then or tail"),
        ("replay stallings -d rr:1:q=2:0:5", "unknown option|say which"),
        ("replay stallings -d rr:2furlongs", "or a time such as 20ms"),
        ("predict --rate 1 --service gamma:1:2min", "cv must be a number"),
        ("predict --rate 1 --service 0.5", "exp:0.5 .* det:0.5"),
        ("predict --rate 1/fortnight --service exp:1", "a rate such as 100/h"),
        ("predict M/D/1", "needs its numbers"),
        ("predict M/G/1 --rate 1 --service 0.5", "G needs a whole distribution"),
        ("predict G/M/1 --rate 1 --service 0.5", "how G arrivals vary"),
        ("predict M/D/1 --rate 1 --service exp:0.5", "is not D"),
        ("predict M/M/c --rate 1 --service 0.5", "give --servers"),
        ("predict M/M/2 --rate 1 --service 0.5 --servers 3", "leave --servers out"),
        ("predict M/M/2 --rate 1 --service 0.5 --patience 2", r"write M/M/2\+M"),
        ("predict mm1 -d ps:preempt=no", "ps has no form without preemption"),
        ("predict M/M/2+M --rate 1 --service 0.5", "--patience"),
    ],
)
def test_what_cannot_be_taken(line, message, cli):
    assert re.search(message, cli(f"{line} -d fcfs").error.strip())


@pytest.mark.parametrize(
    ("model", "wait"),
    [
        ("M/D/1 --rate 0.5 --service 1", 0.5),
        ("m/d/5 --rate 4 --service 1", 0.2890600),
        ("D/M/1 --rate 0.8 --service 1", 1.692731),
        ("E2/E2/1 --rate 0.8 --service 1", 1.865268),
        ("M/M/c/K --rate 4.5 --service 1 --servers 5 --limit 10", 0.3169638 * (1 - 0.07569938)),
        ("M/M/1/inf/inf --rate 0.5 --service 1", 1),
        ("M/M/1 --rate 1/h --service 1/2h", 1800),
        ("M|M|1 --rate 10/h --service 15/h", 480),
        ("(M/M/1):(GD/∞/∞) --rate 0.5 --service 1", 1),
        ("M/G/1 --rate 0.5 --service uniform:0:2", 2 / 3),
        ("M/M/14+M --rate 200/h --service 3min --patience 5min", 60 * 0.0699187),
    ],
)
def test_kendall_s_notation(model, wait, cli):
    outcome = cli(f"predict {model} -d fcfs --format json")
    assert outcome.results[0]["overall"]["wait"]["mean"] == pytest.approx(wait, rel=1e-6)
    assert outcome.err == ""


def test_the_notation_may_name_the_discipline(cli):
    (found,) = cli("predict M/D/1-PS --rate 0.5 --service 1 --format json").results
    assert (found["discipline"], found["overall"]["sojourn"]["mean"]) == ("PS", 2)
    assert cli("predict M/M/1/∞/∞/FIFO --rate 0.5 --service 1").err == ""
    assert "names a discipline" in cli("predict M/M/1/LIFO --rate 0.5 --service 1 -d sjf").error


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("predict M/M/1/5/N --rate 0.5 --service 1", "give --population"),
        ("predict M/M/5/3 --rate 4 --service 1", "for 3 places to wait in, write 8"),
        ("predict M/M/1 --rate 3 --service 4", "the load is 12, .* not its rate"),
        ("predict M/M/c/c --servers 5 --limit 8 --rate 4 --service 1", "write K for it"),
        ("predict M/M/2 --speeds 1,2,3 --rate 1 --service 1", "--speeds lists 3"),
        ("replay stallings --model mm1 --within 2min", "the jobs' times are plain numbers"),
        ("predict M/X/1 --rate 3 --service 4", "nor notation such as"),
        ("replay stallings -d sjf:yes", "weighted=yes or preempt=yes"),
        ("predict three-classes -d priority:order=desc", "did you mean 'descending'"),
        ("replay stallings -d rr:", "add :quantum=VALUE"),
        ("predict mm1 -d sjf:weighted=no -d boost:2min", "among its time_options"),
    ],
)
def test_a_slip_gets_its_cure(line, said, cli):
    assert re.search(said, cli(line).err)


@pytest.mark.parametrize(
    ("typed", "spec"),
    [
        ("Shortest Remaining Time First", "srpt"),
        ("preemptive-SJF", "srpt"),
        ("non-preemptive srpt", "sjf"),
        ("rr:2:preempt=yes", "rr:2"),
    ],
)
def test_a_name_in_full(typed, spec):
    assert list(replay("stallings", typed).wait) == list(replay("stallings", spec).wait)


def swept(cli, line):
    outcome = cli(f"sweep {line} --jobs 2000 --workers 1 --format json")
    return json.loads(outcome.out)["rows"]


def test_a_loss_system_keeps_its_room_as_large_as_its_servers(cli):
    rows = swept(cli, "M/M/c/c --rate 2 --service 1 --vary servers=2:4")
    lost = [row["predicted"] for row in rows if row["figure"] == "p_lost"]
    assert lost == pytest.approx([2 / 5, 4 / 19, 2 / 21])  # Erlang B
    assert "servers: 7" in cli("design staffing M/M/c/c --rate 2 --service 1 --loss 0.01").out


def test_a_letter_needs_no_number_where_the_command_finds_it(cli):
    # In M/M/1/K at a load of 1, a share 1 / (K + 1) is lost.
    assert "limit: 3" in cli("design room M/M/1/K --rate 1 --service 1 --loss 0.3").out
    rows = swept(cli, "M/M/1/K --rate 1 --service 1 --vary LIMIT=2:3")
    assert [r["predicted"] for r in rows if r["figure"] == "p_lost"] == pytest.approx(
        [1 / 3, 1 / 4]
    )


def test_a_sweep_takes_short_names_and_units(cli):
    rows = swept(cli, "M/M/1 --rate 15/h --service 3min -d rr --vary q=1min:3min:3")
    assert [row["quantum"] for row in rows if row["figure"] == "wait"] == [60, 120, 180]
    rows = swept(cli, "M/D/1 --rate 0.5 --service 1 -d lcfs --vary preempt=no,yes")
    assert [row["predicted"] for row in rows if row["figure"] == "wait"] == pytest.approx([0.5, 1])


def test_a_program_hears_once_which_rule_was_taken():
    code = "import waitline\nfor _ in 'ab': waitline.replay('stallings', 'FB')"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert said.count("FB is taken as las") == 1


def test_a_misspelt_time_option_is_refused():
    @attrs.frozen
    class Mine(Discipline):
        name = "mine"
        time_options = ("cutof",)
        cutoff: float = 1

        def rank(self, jobs):
            return jobs.service > self.cutoff

    with pytest.raises(waitline.PluginError, match="did you mean 'cutoff'"):
        waitline.register(Mine)


def test_units():
    assert [seconds_in(t) for t in ("90s", "1.5 h", "1/2min", "2w", "3", "3x", "s")] == [
        *(90, 5400, 30, 1209600, None, None, None)
    ]
    assert [rate_with_unit(t) for t in ("90/h", "6 per minute", "100/50s", "10/3", "1/0s")] == [
        *(0.025, 0.1, 2, None, None)
    ]


def test_results_are_in_seconds_in_json_and_readable_in_tables(cli):
    Path("m.toml").write_text('[[class]]\nrate = "15/h"\nservice = "exp:3min"')
    (found,) = cli("predict m.toml -d fcfs --within 1min --format json").results
    assert (found["unit"], found["within"]) == ("s", 60)
    assert found["overall"]["wait"]["mean"] == pytest.approx(540)
    assert "9 min" in cli("predict m.toml -d fcfs").out
    assert " min" in cli("simulate m.toml -d fcfs --jobs 1e4").out
    assert "unit" not in cli("predict mm1 -d fcfs --format json").results[0]


@pytest.mark.parametrize(
    ("line", "code", "named"),
    [
        ("predict --rate 15/h --service exp:3", "mixed-units", ["the rate", "the service"]),
        ("predict mm1 --within 20s", "mixed-units", ["--within", "the rate"]),
        ("predict M/M/1 --rate 15/h --service 3min -d rr:1", "mixed-units", ["rr:1's quantum"]),
        ("design staffing M/M/c --rate 9/h --service 3min --wait 1", "mixed-units", ["--wait"]),
        ("replay stallings -d rr:2s", "unit-assumed", ["quantum", "--unit"]),
    ],
)
def test_bare_numbers_among_units_are_questioned(line, code, named, cli):
    text = cli(f"{line} --format json").messages[code]
    assert [name for name in named if name not in text] == []


@pytest.mark.parametrize(
    ("call", "bare"),
    [
        (lambda model: waitline.predict(model, "rr:1"), "rr:1's quantum"),
        (lambda model: waitline.predict(model, within=20), "within"),
        (lambda model: waitline.predict(model, "sjf", sizes=["1min", 5]), "a size"),
        (lambda model: waitline.simulate(model, jobs=1e5, within=20), "within"),
        (lambda model: waitline.design("staffing", model, wait=1), "wait"),
        (
            lambda model: waitline.sweep(
                model, "split:1s", {"threshold": [1, 2]}, jobs=1e5, workers=1
            ),
            "split:threshold=1's threshold",
        ),
    ],
)
def test_python_questions_them_once(call, bare):
    with warns("mixed-units", bare) as caught:
        call(waitline.Model([waitline.JobClass(rate="10/h", service="exp:3min")]))
    assert len(caught) == 1


def test_a_cost_with_a_unit_needs_one_on_all(cli):
    table = '[[class]]\nrate = "5/h"\nservice = "exp:3min"\n'
    Path("m.toml").write_text(f'{table}cost = "30/h"\n{table}')
    assert "cost of class '2'" in cli("design order m.toml --format json").messages["mixed-units"]


def test_a_day_written_with_units(cli):
    text = 'period = {}\n[[class]]\nrate = [[0, "6/h"], [{}, "12/h"]]\nservice = "exp:3min"'
    Path("a.toml").write_text(text.format('"1d"', '"12h"'))
    assert (read_model("a.toml").period, read_model("a.toml").load) == (86400, pytest.approx(0.45))
    Path("b.toml").write_text(text.format(24, 12))
    with warns("mixed-units", "the period"):
        read_model("b.toml")


def test_the_command_that_a_design_prints_runs_in_silence(cli):
    asked = cli("design staffing M/M/1 --rate 200/h --service 3min --level 0.8 --within 20s")
    tried = cli(
        "", *shlex.split(asked.out.splitlines()[-1])[1:], "--jobs", "1e5", "--format", "json"
    )
    assert tried.results[0]["overall"]["service_level"] == pytest.approx(0.888, abs=0.02)
    assert tried.err == ""


def test_it_says_which_rule_it_took(cli):
    assert "srpt" in cli("replay stallings -d sjf:preempt=yes --format json").messages["spelling"]
    assert "las" in cli("replay stallings -d FB --format json").messages["spelling"]
    plain = cli("replay stallings --format json")
    assert (plain.results[0]["discipline"], "-d srpt" in plain.messages["default-rule"]) == (
        "fcfs",
        True,
    )


def test_a_plugin_wins_over_an_alias():
    @waitline.register
    class Newest(Discipline):
        name = "fifo"

        def rank(self, jobs):
            return -jobs.position

    assert list(replay("stallings", "FIFO").wait) == list(replay("stallings", "lcfs").wait)


def test_python_takes_names_and_paths(tmp_path):
    assert len(waitline.sample("mm1", 5)) == 5
    (tmp_path / "a.csv").write_text("arrival,service\n0,2\n0,1\n")
    assert list(replay(tmp_path / "a.csv").wait) == [0, 2]
    assert predict("mm1").overall.wait.mean == pytest.approx(9)
    assert waitline.simulate("mm1", "sjf", jobs=10**5).overall.wait.predicted < 4
    with pytest.raises(InputError, match="a Model, a path or a bundled name"):
        predict(3)


def test_the_table_of_jobs(cli):
    # Stallings' figures for round robin with a quantum of 4. The order is A B C D B E D.
    (found,) = cli("replay stallings -d rr:4 --per-job --format json").results
    assert [job["completion"] for job in found["per_job"]] == [3, 17, 11, 20, 19]
    assert [job["turnaround"] for job in found["per_job"]] == [3, 15, 7, 14, 11]
    assert [job["response"] for job in found["per_job"]] == [0, 1, 3, 5, 9]
    assert found["context_switches"] == 6
    lines = cli("replay stallings -d rr:4 --per-job --exact").out.splitlines()
    assert (lines[9].split(), lines[10]) == (
        ["mean", "4", "10", "6", "18/5"],
        "context switches: 6",
    )
    assert "not counted" in cli("replay stallings -d ps --per-job").out


def test_the_table_of_jobs_on_two_servers_with_one_that_gives_up(cli):
    Path("a.csv").write_text("arrival,service,patience\n0,4,\n0,4,\n1,1,1\n1,1,\n")
    (found,) = json.loads(cli("replay a.csv --servers 2 --per-job --format json").out)["results"]
    assert (found["per_job"][2]["start"], found["context_switches"]) == (None, 1)
    assert "abandoned" in cli("replay a.csv --servers 2 --per-job").out.splitlines()[5]


def test_a_sweep_varies_an_option_that_was_given_without_its_name(cli):
    line = "sweep M/M/c --rate 3 --service 1 -d RR:5 --jobs 2000 --workers 1 --format json"
    rows = json.loads(cli(f"{line} --vary quantum=1,2 --vary servers=4").out)["rows"]
    assert {(row["discipline"], row["quantum"]) for row in rows} == {("RR", 1), ("RR", 2)}


@pytest.mark.parametrize("impatience", ["exp:2", "exp:m=2", "exponential:rate=0.5"])
def test_bribes_scale_a_distribution_however_it_is_written(impatience):
    answer = waitline.design("bribes", "mm1", impatience=impatience, mean_bribe=1)
    assert answer["bribes"] == "exponential:mean=1"
