"""The logs of batch systems. Each writer here follows its format's own manual."""

import collections
import datetime
import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from said import codes, said
from waitline import InputError, inspect, read_trace

T0 = 1712656800  # 2024-04-09 10:00 UTC
Job = collections.namedtuple("Job", "number submit start end cpus limit")
JOBS = [
    Job(1, T0, T0 + 5, T0 + 605, 4, 3600),
    Job(2, T0 + 60, T0 + 605, T0 + 905, 8, 1800),
    Job(3, T0 + 120, T0 + 905, T0 + 965, 2, 90000),
]
IDLE = Job(99, T0 + 30, 0, 0, 1, 60)


def read(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        path.write_bytes(content.encode("latin-1"))
        return (inspect if options.pop("inspect", False) else read_trace)(path, **options)


def date(seconds, form="%Y-%m-%dT%H:%M:%S"):
    return datetime.datetime.fromtimestamp(seconds, datetime.UTC).strftime(form)


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def sacct(jobs, variant):
    rows = ["JobID|Submit|Start|End|AllocTRES|TimelimitRaw"]
    for j in jobs:
        times = "|".join(date(time) if time else "Unknown" for time in j[1:4])
        cpus = f"{j.cpus / 1024}K" if variant and j.cpus % 512 == 0 else j.cpus
        rows.append(f"{j.number}|{times}|billing=1,cpu={cpus},node=1|{j.limit // 60}")
    return "\n".join(rows)


def slurm_job(j, variant=0, state=None, **time):
    def wrapped(n):
        return {"set": True, "infinite": False, "number": n} if variant else n

    state = state or ("COMPLETED" if j.start else "PENDING")
    times = {"submission": j.submit, "eligible": j.submit, "start": j.start, "end": j.end}
    times = {key: wrapped(n) if variant == 2 else n for key, n in times.items()}
    return {
        "array": {"job_id": 0, "task_id": None},
        "job_id": j.number,
        "required": {"CPUs": 1},
        "state": {"current": [state] if variant and isinstance(state, str) else state},
        "steps": [{"time": {"elapsed": 1, "start": j.start}}] * 3,
        "time": times | {"elapsed": j.end - j.start, "limit": wrapped(j.limit // 60)} | time,
        "tres": {"allocated": [{"type": "cpu", "name": "", "count": j.cpus}] if j.start else []},
    }


def sacct_json(jobs, variant):
    records = [slurm_job(job, variant) for job in jobs]
    if variant == 2:
        return "\n".join(map(json.dumps, records))
    return json.dumps({"meta": {}, "jobs": records, "errors": []}, indent=variant or None)


def pbs_record(j, kind="E", more="", ahead=0, name=None):
    times = f"ctime={j.submit} qtime={j.submit} etime={j.submit} start={j.start} end={j.end}"
    head = (
        f"{date((j.end or j.submit) + ahead, '%m/%d/%Y %H:%M:%S')};{kind};{name or j.number}.head"
    )
    asked = f"Resource_List.walltime={clock(j.limit)}"
    return f'{head};user=u group="a b" queue=work {more} {times} {asked} Exit_status=0\n'


def pbs(jobs, variant):
    lines = [f"{date(j.submit, '%m/%d/%Y %H:%M:%S')};Q;{j.number}.head;queue=work\n" for j in jobs]
    for j in sorted((j for j in jobs if j.start), key=lambda j: j.end):
        hosts = [
            f"exec_host=a/0*{j.cpus} Resource_List.ncpus={j.cpus}",
            "Resource_List.ncpus=1 exec_host=" + "+".join(f"n-1/{i}" for i in range(j.cpus)),
            f"exec_host=a/1-{j.cpus} Resource_List.nodes=1:ppn={j.cpus}",
        ]
        lines.append(pbs_record(j, more=hosts[variant], ahead=(0, 7200, -19800)[variant]))
    lines += [f"04/09/2024 11:00:00;D;{j.number}.head;requestor=u\n" for j in jobs if not j.start]
    return "".join(lines)


def grid_record(j, variant=0, task=0, part="NONE"):
    times = ":".join(str(time * (1000 if variant == 1 else 1)) for time in j[1:4])
    limit = (j.limit, clock(j.limit).replace(":", "\xff"), clock(j.limit))[variant]
    return (
        f"all.q:n1:g:u:run.sh:{j.number}:sge:0:{times}:0:0:{j.end - j.start}{':0.0' * 17}:NONE:"
        f"dept:smp:{j.cpus}:{task}:1.0:0.0:0.0:-l h_rt={limit},h_vmem=1G:0.000000:{part}:0.0:0:0\n"
    )


def grid_engine(jobs, variant):
    return "# Version: 8.1.9\n# \n" + "".join(grid_record(job, variant) for job in jobs)


def qacct(jobs, variant):
    form = ("%a %b %e %H:%M:%S %Y", "%m/%d/%Y %H:%M:%S.000", "%Y-%m-%d %H:%M:%S.000000")[variant]
    blocks = []
    for j in jobs:
        submit, start, end = (date(time, form) if time else "-/-" for time in j[1:4])
        blocks.append(
            f"{'=' * 62}\nqname        all.q   \njobnumber    {j.number}\ntaskid       undefined\n"
            f"qsub_time    {submit}\nstart_time   {start}\nend_time     {end}\n"
            f"slots        {j.cpus}   \ncategory     -l h_rt={j.limit}\n"
        )
    return "".join(blocks) + "Total System Usage\n"


def lsf(jobs, variant):
    lines = []
    for j in jobs:
        hosts = f'1 "{j.cpus}*a"' if variant else str(j.cpus) + ' "a"' * j.cpus
        lines.append(
            f'"JOB_FINISH" "10.1" {j.end or j.submit} {j.number} 500 33554434 {j.cpus} {j.submit} '
            f'0 0 {j.start} "u" "normal" "span[hosts=1]" "" "" "login" "/home" "" "o" "e" "1.2" '
            f'1 "big" {hosts} 64 60.0 "name" "echo ""a b"" 3"{" -1" * 19} "" "default" 0 1 "" "" 0 '
            "2048 0\n"
        )
    return "".join(lines)


def ad(j, **more):
    known = {"ClusterId": j.number, "ProcId": 0, "Owner": "u", "QDate": j.submit}
    known |= {"JobStatus": 4 if j.start else 3, "CompletionDate": j.end, "RequestCpus": j.cpus}
    known |= {"JobCurrentStartDate": j.start} if j.start else {}
    return known | {"AllowedExecuteDuration": j.limit} | more


def condor(jobs, variant):
    ads = [job if isinstance(job, dict) else ad(job) for job in reversed(jobs)]
    if variant == 2:
        return json.dumps(ads, indent=2)
    ending = "*** Offset = 0 ClusterId = 1 ProcId = 0\n" if variant else "\n"
    texts = ("".join(f"{name} = {json.dumps(v)}\n" for name, v in one.items()) for one in ads)
    return "".join(text + ending for text in texts)


def event(code, number, time, form="%Y-%m-%d %H:%M:%S", body=""):
    return f"{code:03} ({number:03}.000.000) {date(time, form)} Something happened.\n{body}...\n"


def condor_events(jobs, variant):
    events = [(j.submit, 0, j) for j in jobs]
    events += [(t, code, j) for j in jobs if j.start for t, code in ((j.start, 1), (j.end, 5))]
    form = ("%Y-%m-%d %H:%M:%S", "%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S")[variant]
    return "".join(
        event(
            code, j.number, time, form, f"\t   Cpus   :   0.93   {j.cpus}   {j.cpus}\n" * (code > 1)
        )
        for time, code, j in sorted(events)
    )


WRITERS = {
    sacct: {"width": "AllocTRES", "estimate": "TimelimitRaw"},
    sacct_json: {"width": "AllocTRES", "estimate": "TimelimitRaw"},
    pbs: {"width": "processors", "estimate": "requested_time"},
    grid_engine: {"width": "processors", "estimate": "requested_time"},
    qacct: {"width": "processors", "estimate": "requested_time"},
    lsf: {"width": "processors"},
    condor: {"width": "processors", "estimate": "requested_time"},
    condor_events: {"width": "processors"},
}


def is_read_back(writer, jobs, variant, ending="\n"):
    trace = read(writer([*jobs, IDLE], variant).replace("\n", ending), **WRITERS[writer])
    assert list(trace.arrival - trace.arrival[0]) == [j.submit - jobs[0].submit for j in jobs]
    assert list(trace.service) == [j.end - j.start for j in jobs]
    assert list(trace.logged_wait) == [j.start - j.submit for j in jobs]
    assert list(trace.width) == [j.cpus for j in jobs]
    if "estimate" in WRITERS[writer]:
        assert list(trace.estimate) == [j.limit for j in jobs]
    assert said(trace, "rows-left-out", " 1 job(s) that never started")


@pytest.mark.thinned
@pytest.mark.parametrize("variant", range(3))
@pytest.mark.parametrize("writer", WRITERS)
def test_known_jobs_are_read_back(writer, variant):
    is_read_back(writer, JOBS, variant)


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.sampled_from([*WRITERS]),
    st.integers(0, 2),
    st.sampled_from(["\n", "\r\n"]),
    st.lists(
        st.tuples(
            *(st.integers(least, 200_000) for least in (1, 0, 1)),
            st.sampled_from([1, 3, 48, 1536]),
            st.integers(1, 9000),
        ),
        min_size=1,
        max_size=8,
    ),
)
def test_any_jobs_are_read_back(writer, variant, ending, draws):
    jobs, now = [], T0
    for number, (gap, wait, run, cpus, minutes) in enumerate(draws, 1):
        now += gap
        jobs.append(Job(number, now, now + wait, now + wait + run, cpus, 60 * minutes))
    is_read_back(writer, jobs, variant, ending)


LIMITS = (
    "JobID|Submit|ElapsedRaw|Partition|Timelimit|TimelimitRaw\n"
    "1|2024-03-05T09:00:00|600|short|00:20:00|20\n"
    "2|2024-03-05T09:01:00|300|long|1-00:00:00|1440\n"
)
OPEN = (
    "3|2024-03-05T09:02:00|60|short|Partition_Limit|Partition_Limit\n"
    "4|2024-03-05T09:03:00|90000|long|UNLIMITED|UNLIMITED\n"
)


@pytest.mark.parametrize(
    ("options", "estimates"),
    [
        ({"estimate": "timelimitraw"}, [1200, 86400]),
        ({"estimate": "TimelimitRaw/2"}, [600, 43200]),
        ({"estimate": "(TimelimitRaw + ElapsedRaw)/2"}, [900, 43350]),
        ({"estimate": "TimelimitRaw*60"}, [1200, 86400]),
        ({"estimate": "TimelimitRaw", "unit": "estimate=min"}, [1200, 86400]),
        ({"estimate": "TimelimitRaw", "where": "TimelimitRaw < 30"}, [1200]),
        ({"estimate": "case when TimelimitRaw > 30 then 1 else TimelimitRaw end"}, [1200, 1]),
    ],
)
def test_a_raw_limit_is_in_minutes(options, estimates):
    assert list(read(LIMITS, **options).estimate) == estimates


@pytest.mark.parametrize("name", ["Timelimit", "TimelimitRaw"])
def test_a_job_with_no_limit_gets_the_longest_in_its_partition(name):
    trace = read(LIMITS + OPEN, estimate=name)
    assert list(trace.estimate) == [1200, 86400, 1200, 90000]
    assert said(trace, "blank-times", "2 job(s)", "partition")
    assert len(read(LIMITS + OPEN, estimate=name, where=f"{name} != 'UNLIMITED'")) == 3


def test_the_counts_in_sacct():
    log = (
        "JobID|Submit|Elapsed|NNodes|ReqTRES\n"
        "1|2024-03-05T09:00:00|00:10:00|1.50K|cpu=4,gres/gpu:a=1,gres/gpu:b=2,node=1\n"
        "2|2024-03-05T09:01:00|00:10:00|2|cpu=2K,gres/gpu:a=2,gres/gpu=2,gres/gpumem=8G,node=2\n"
        "3|2024-03-05T09:02:00|00:10:00|3|cpu=1,node=3\n"
    )
    trace = read(log, width="ReqTRES")
    assert list(trace.width) == [4, 2048, 1]
    counts = [list(trace.columns[name]) for name in ("ReqTRES_gpu", "ReqTRES_node", "NNodes")]
    assert counts == [[3, 2, 0], [1, 2, 3], [1536, 2, 3]]
    with pytest.raises(InputError, match="line 4: width is missing"):
        read(log.replace("cpu=1,node=3", "cpu=1+"), width="ReqTRES")


def test_the_states_in_sacct_json():
    first, second, third = JOBS
    jobs = [
        slurm_job(first, 1, ["PENDING", "REQUEUED"]),
        slurm_job(third._replace(number=1), 1, limit={"set": False, "infinite": True, "number": 0}),
        slurm_job(second, 1, eligible=T0 + 600),
        slurm_job(second._replace(number=4), 1, "RUNNING", end=0),
        slurm_job(second._replace(number=5, start=second.end), 1, "CANCELLED"),
    ]
    trace = read(json.dumps({"jobs": jobs}), estimate="TimelimitRaw")
    assert [list(trace.id), list(trace.logged_wait)] == [["1", "1", "2"], [5, 785, 5]]
    assert list(trace.estimate) == [3600, 3600, 1800]
    assert codes(trace).count("rows-left-out") == 2
    assert said(trace, "job-parts", "1 row(s)")
    assert said(trace, "roles", "1 job(s) were held")


def test_sacct_json_keeps_its_own_keys():
    trace = read(sacct_json(JOBS, 0), arrival="time.submission", service="time.elapsed")
    assert list(trace.service) == [600, 300, 60]


def test_the_records_of_pbs():
    first, second, third = JOBS
    log = (
        "04/09/2024 09:00:00;L;license;floating license hour:0 day:0\n"
        + pbs_record(first, "R")
        + pbs_record(first._replace(start=T0 + 700, end=T0 + 800))
        + pbs_record(second, name="2[1]") * 2
        + pbs_record(second, name="2[]")
        + pbs_record(third, "S")
    )
    trace = read(log)
    assert list(trace.id) == ["1.head", "2[1].head", "1.head"]
    assert list(trace.logged_wait) == [5, 545, 95]
    for reason in ("1 record(s) that sum up", "1 repeat(s)", "1 job(s) whose end"):
        assert said(trace, "rows-left-out", reason)
    with pytest.raises(InputError, match="line 8: it is no record of PBS"):
        read(log + "04/09/20")


def test_a_file_of_pbs_for_each_day(tmp_path):
    first, second, _ = JOBS
    (tmp_path / "20240408").write_text("04/08/2024 10:00:00;Q;1.head;queue=work\n")
    (tmp_path / "20240409").write_text(pbs_record(first, more="Resource_List.mem=1gb"))
    (tmp_path / "20240410").write_text(pbs_record(second, more="Resource_List.ngpus=1"))
    trace = read_trace(tmp_path, estimate="Resource_List.walltime")
    assert [list(trace.logged_wait), list(trace.estimate)] == [[5, 545], [3600, 1800]]


def test_the_clock_of_a_cluster():
    assert read(pbs(JOBS, 1), inspect=True)["first_arrival"] == "2024-04-09 12:00"
    log = grid_engine(JOBS, 1)
    assert said(read(log), "log-format", "UTC", "timezone")
    assert read(log, inspect=True, timezone="Asia/Tokyo")["first_arrival"] == "2024-04-09 19:00"


def test_the_tasks_of_grid_engine():
    first, second, _ = JOBS
    log = grid_record(first, task=1) + grid_record(first, task=2) + grid_record(second)
    trace = read(log + grid_record(second._replace(submit=0), part="1.n2"))
    assert list(trace.id) == ["1.1", "1.2", "2"]
    assert said(trace, "rows-left-out", "1 task(s)")
    assert list(read(log, arrival="9", service="14", width="35").width) == [4, 4, 8]


def test_the_jobs_of_htcondor():
    first, second, third = JOBS
    removed = {"JobStatus": 3, "CompletionDate": 0, "EnteredCurrentStatus": T0 + 9999}
    ads = [ad(first, **removed, RemoteWallClockTime=50.0), ad(second, JobUniverse=7)]
    trace = read(condor([*ads, ad(third, JobStatus=2)], 0))
    assert list(trace.service) == [50]
    assert codes(trace).count("rows-left-out") == 2


def test_a_job_of_htcondor_that_is_evicted_over_new_year():
    eve = 1704067140  # 2023-12-31 23:59
    steps = [(0, 0), (1, 10), (6, 20), (4, 70), (12, 80), (13, 90), (1, 100), (5, 130)]
    trace = read("".join(event(code, 7, eve + time, "%m/%d %H:%M:%S") for code, time in steps))
    assert [list(trace.service), list(trace.logged_wait)] == [[60, 30], [10, 10]]
    assert said(trace, "clock-inferred", "no year")


@pytest.mark.parametrize(
    ("report", "cure"),
    [
        ("\nAccounting information about jobs that are: \n  - submitted by all", "lsb.acct"),
        ("JOBID USER STAT QUEUE FROM_HOST EXEC_HOST JOB_NAME SUBMIT_TIME\n", "lsb.acct"),
        ("Job <12>, User <u>, Project <default>\n", "lsb.acct"),
        (" ID  OWNER  SUBMITTED  RUN_TIME  ST COMPLETED  CMD\n", "condor_history -long"),
        ("Job Id: 12.head\n    Job_Name = x\n", "server_priv/accounting"),
    ],
)
def test_a_report_for_people_is_named(report, cure):
    with pytest.raises(InputError, match=cure):
        read(report)


@pytest.mark.parametrize("kind", [float, str])
def test_sacct_json_whose_numbers_were_rewritten(kind):
    trace = read(json.dumps(json.loads(sacct_json(JOBS, 1), parse_int=kind)), width="AllocTRES")
    assert [list(trace.id), list(trace.width)] == [["1", "2", "3"], [4, 8, 2]]


WAITS_AND_SERVICES = [[5, 545, 785], [600, 300, 60]]


def sacct_of(header, mark="|"):
    rows = [header.split()]
    for j in JOBS:
        wait = clock(j.start - j.submit)
        cells = {"JobID": str(j.number), "Submit": date(j.submit), "Start": date(j.start)}
        cells |= {"End": date(j.end), "Elapsed": clock(j.end - j.start)}
        rows.append([cells.get(name, wait) for name in header.split()])
    return "\n".join(map(mark.join, rows))


@pytest.mark.parametrize("mark", "|,")
@pytest.mark.parametrize(
    "fields", ["Start End Elapsed Reserved", "End Elapsed Planned", "Submit Planned Elapsed"]
)
def test_the_time_that_sacct_calls_planned_is_the_wait(fields, mark):
    trace = read(sacct_of(f"JobID {fields}", mark))
    assert [list(trace.logged_wait), list(trace.service)] == WAITS_AND_SERVICES
    assert list(trace.arrival - T0) == [0, 60, 120]
    assert not said(trace, "role-doubtful")


def test_sacct_with_no_sign_of_the_arrivals_is_doubted():
    assert said(read(sacct_of("JobID Start End")), "role-doubtful", "Submit")


def grid_engine_json(j, **keys):
    times = {"submission_time": j.submit, "start_time": j.start, "end_time": j.end}
    record = {"job_number": j.number, "task_number": 0, "qname": "all.q", "slots": j.cpus}
    record |= {key: time * 10**6 for key, time in times.items()}
    return json.dumps(record | {"usage": {"usage": {"cpu": 1.0}}} | keys) + "\n"


@pytest.mark.parametrize("keys", [{}, {"category": "-l h_rt=3600", "pe_taskid": "NONE"}])
def test_grid_engines_accounting_in_json(keys):
    log = "".join(grid_engine_json(j, **keys) for j in [*JOBS, IDLE])
    log += grid_engine_json(JOBS[0], pe_taskid="1.node")
    trace = read(log, width="slots")
    assert [list(trace.logged_wait), list(trace.service)] == WAITS_AND_SERVICES
    assert list(trace.width) == [4, 8, 2]
    with pytest.raises(InputError, match="line 6"):
        read(log + log[:50])
    assert list(read(log + log[:50], skip_bad_rows=True).service) == WAITS_AND_SERVICES[1]


def bjobs(form="%b %e %H:%M:%S %Y"):
    running = Job(4, T0 + 130, T0 + 965, T0 + 9000, 1, 0)
    return [
        {
            "JOBID": str(j.number),
            "STAT": {running: "RUN", IDLE: "PEND"}.get(j, "DONE"),
            "SUBMIT_TIME": date(j.submit, form),
            "START_TIME": date(j.start, form) if j.start else "-",
            "FINISH_TIME": date(j.end, form) + " L" if j.end else "-",
            "RUN_TIME": f"{j.end - j.start} second(s)",
        }
        for j in [IDLE, *JOBS, running]
    ]


def delimited(records, mark):
    return "\n".join(map(mark.join, [records[0], *(record.values() for record in records)]))


@pytest.mark.parametrize("mark", [",", "^", "|", "\t", None])
def test_bjobs_with_a_delimiter_or_in_json(mark):
    document = {"COMMAND": "bjobs", "JOBS": 5, "RECORDS": bjobs()}
    trace = read(delimited(bjobs(), mark) if mark else json.dumps(document, indent=2))
    assert [list(trace.logged_wait), list(trace.service)] == WAITS_AND_SERVICES
    assert said(trace, "log-format", "LSF")
    assert codes(trace).count("rows-left-out") == 2
    assert not said(trace, "coarse-clock")


def test_bjobs_in_minutes_is_doubted_and_with_spaces_refused():
    trace = read(delimited(bjobs("%b %e %H:%M"), ","))
    assert [list(trace.arrival - trace.arrival[0]), list(trace.service)] == [
        [0, 60, 120],
        [600, 300, 60],
    ]
    assert said(trace, "coarse-clock", "lsb.acct")
    with pytest.raises(InputError, match="delimiter"):
        read(delimited(bjobs(), " "))


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize("first", ["JobID", "NNodes"])
@pytest.mark.parametrize("mark", "|,")
def test_slurms_fields_in_any_letter_case(case, first, mark):
    rows = [case(f"{first}|Submit|ElapsedRaw|NCPUS|TimelimitRaw")]
    rows += [
        f"{j.number}|{date(j.submit)}|{j.end - j.start}|{j.cpus}|{j.limit // 60}" for j in JOBS
    ]
    trace = read("\n".join(rows).replace("|", mark), width="ncpus", estimate="timelimitraw")
    assert trace.estimate.tolist() == [3600, 1800, 90000]


def test_common_names_in_lower_case_are_not_slurms():
    assert len(read("jobid|submit|elapsed|state\n1.1|0|5|R\n1.2|2|4|S\n")) == 2
