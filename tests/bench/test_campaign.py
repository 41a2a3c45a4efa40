import csv
import json
import pickle
import re
import signal
import subprocess
from contextlib import closing

import pytest

from bench.core.checks import Check
from bench.core.errors import BadInput
from bench.core.summary import Summary, Verdict
from bench.rig.options import Controller
from bench.rig.verdict import CutShort, completion
from bench.workflows.campaign.cases import Campaign, Sizing, builtin_campaigns
from bench.workflows.campaign.economics import sizing_kpis
from bench.workflows.campaign.job import Job
from bench.workflows.campaign.page import publish, ticks
from bench.workflows.campaign.ranking import Criterion, Outcome, Results
from bench.workflows.campaign.scheduler import run_job
from bench.workflows.campaign.study import Study
from tests.support.cluster import Cluster
from tests.support.command import H2BENCH, Run, alive, descendants, wait_for
from tests.support.needs import ROOT

QUICK = 'scenario = "station"\nset = { duration = "10min", plan.regret = false, inputs.demand.value = 0 }\n'


def study(bench, text, *commands):
    return Study(
        Campaign(str(bench.write("c.toml", text)), list(map(Controller.program, commands))), lambda count: None
    )


def start(bench, *words):
    process = subprocess.Popen(
        [H2BENCH, "campaign", *words], cwd=bench.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    bench._processes.append(process)
    return Run(bench, process, bench.folder / "runs/campaign-c")


def finished(run):
    return {
        path.parent.name: path.stat().st_mtime_ns
        for path in run.folder.glob("runs/*/summary.json")
        if '"verdict": "pass"' in path.read_text()
    }


def test_a_grid_and_a_sample_cross_and_each_point_gets_the_same_draws(bench):
    cases = study(
        bench,
        QUICK
        + """
        seeds = 2
        grid = { controller = ["threshold", "baseline"] }
        faults.leak = { kind = "tank_leak", flow_kw = 5 }
        sample = { runs = 3, uniform.initial.tank_kwh = [10.0, 50], choice."initial.temperature_c" = [20, 60] }
        """,
    ).cases
    scenarios = [case.experiment().scenario for case in cases.values()]
    assert (len(cases), sum(bool(each.faults) for each in scenarios)) == (24, 12)
    assert len(drawn := {each.value("initial.tank_kwh") for each in scenarios}) == 3
    assert 10 <= min(drawn) < max(drawn) <= 50


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds = 2", "name the scenario once"),
        (QUICK + "gird.seed = [1]", "line 3: gird: unknown key. Did you mean grid"),
        (QUICK + "grid.seed = 1", "line 3: grid.seed: write a list"),
        (QUICK + "grid.seed = [1, 1]", "a value twice"),
        (QUICK + "grid.seed = [1, -1]", "line 3: seed cannot be -1"),
        (QUICK + "grid.tank.capacity = [1]", "Did you mean tank.capacity_kwh"),
        (QUICK + 'grid.controller = ["./mine"]', "no controller './mine'"),
        (QUICK + 'grid.controller_cmd = ["./mine"]', "never names a program"),
        (QUICK + 'grid.duration = ["1h"]', "varies duration"),
        (QUICK + 'grid.faults = ["leak"]', r"no \[faults.leak\]"),
        (QUICK + 'grid.waive = ["no_such"]', "no_such"),
        (QUICK + 'rank_by = "objectiv_eur"', "Did you mean objective_eur"),
        (QUICK + "sample = { runs = 2, uniform.seed = [5, 1] }", "lowest and its highest"),
        (QUICK + "seeds = 1000\nsample = { runs = 1000, uniform.initial.tank_kwh = [1, 5] }", "1,000,000 runs"),
        (QUICK + "sizing.eur_per.tank.capacity = 5", "Did you mean tank.capacity_kwh"),
        (QUICK + "sizing.eur_per.description = 5", "a key that is a size"),
        (QUICK + 'sizing = { eur_per = {}, running_cost = "h2_made_kwh" }', "no sum of money"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_run(bench, text, message):
    with pytest.raises(BadInput, match=message):
        study(bench, text)


def results_of(study, *kpis):
    summaries = (Summary(Verdict.PASS, "", [completion(9, None)], each, []) for each in kpis)
    return study.results(dict(zip(study.cases, summaries, strict=True)), [])


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("", "the lowest mean total_cost_eur or the highest mean energy_used_fraction."),
        ('best = "lowest"', "the lowest mean total_cost_eur or the lowest mean energy_used_fraction."),
        ('rank_by = "fresh_made_m3"', "the highest mean fresh_made_m3."),
    ],
)
def test_each_scenario_ranks_by_a_kpi_that_it_has_and_by_its_better_end(bench, text, rule):
    both = study(bench, f'grid.scenario = ["house", "desalination"]\nset.duration = "1h"\n{text}')
    assert both.results({}, []).rule == f"By pass rate, and then by {rule}"


def test_an_axis_that_changes_nothing_is_pointed_out(bench):
    grid = study(bench, QUICK + "grid = { initial.tank_kwh = [50, 60], seed = [0, 1] }")
    results = results_of(grid, *({"objective_eur": n // 2, "solve_max_s": n} for n in range(4)))
    assert results.notes == ["seed changed no KPI of any run."]


@pytest.mark.parametrize("sizing", ["", "sizing.eur_per.tank.capacity_kwh = 20"])
def test_a_lower_bill_does_not_win_if_the_wear_costs_more(bench, sizing):
    grid = study(bench, f'{QUICK}grid.controller = ["mpc", "baseline"]\n{sizing}')
    harsh = {"objective_eur": 1, "energy_cost_eur": 1, "wear_cost_eur": 9, "total_cost_eur": 10, "stack_life_h": 900}
    gentle = {"objective_eur": 2, "energy_cost_eur": 2, "wear_cost_eur": 1, "total_cost_eur": 3, "stack_life_h": 9e4}
    results = results_of(grid, harsh, gentle)
    assert [rival.labels["controller"] for _, rival in results.ranking] == ["baseline", "mpc"]
    assert results.kpis[bool(sizing) :][:3] == ["total_cost_eur", "wear_cost_eur", "stack_life_h"]


def test_a_turbine_is_paid_for_on_each_platform(bench):
    text = 'scenario = "desalination"\nset.duration = "1h"\ngrid.supply.devices = [1, 3]\n'
    results = results_of(study(bench, text + "sizing.eur_per.supply.wind_kw = 2"), {"starts": 1}, {"starts": 2})
    assert [each.kpis["investment_eur"] for each in results.outcomes] == [1500, 4500]


def test_a_changed_input_or_program_is_another_run(bench):
    def identities(price, code):
        bench.write("price.csv", f"time_s,price_eur_per_mwh\n0,{price}\n3600,5\n")
        return set(
            study(bench, QUICK + 'grid.inputs.price.file = ["price.csv"]', f"sh {bench.write('mine.sh', code)}").cases
        )

    assert identities(1, "a") == identities(1, "a")
    assert len(identities(1, "a") | identities(2, "a") | identities(1, "b")) == 3


def test_safety_ranks_first_a_run_cut_short_has_no_cost_and_labels_stay_text(tmp_path):
    def outcome(name, verdict, cost, cut_short=None):
        checks = [completion(9, cut_short), *[Check("demand_met", "").result()] * (verdict == "fail")]
        summary = Summary(Verdict(verdict), "", checks, {"objective_eur": cost}, [])
        return Outcome.of(name[-1], {"scenario": "s", "controller": name}, summary)

    crash, nasty = CutShort(Verdict.FAIL, "crash"), "=1+<script>x"
    outcomes = [
        outcome("a", "fail", -9, crash),
        outcome("b", "fail", 1),
        outcome("c", "pass", 5),
        outcome(nasty, "pass", 3),
    ]
    results = Results(
        "n",
        "",
        ["scenario", "controller"],
        ["objective_eur"],
        {"s": Criterion("objective_eur", "lowest")},
        outcomes,
        [],
    )
    assert [(each.labels["controller"], each.mean("objective_eur")) for _, each in results.ranking] == [
        (nasty, 3),
        ("c", 5),
        ("b", 1),
        ("a", None),
    ]
    publish(results, tmp_path)
    assert (results.verdict, "<script>" in (tmp_path / "report.html").read_text()) == (Verdict.FAIL, False)
    assert list(csv.reader((tmp_path / "runs.csv").read_text().splitlines()))[-1][2] == "'" + nasty


@pytest.mark.parametrize(
    ("low", "span", "expected"), [(14.4, 3.84, [15, 16, 17, 18]), (-0.13, 0.25, [-0.1, -0.05, 0, 0.05, 0.1])]
)
def test_a_distribution_has_round_ticks(low, span, expected):
    assert ticks(low, span) == pytest.approx(expected)


def test_the_levelised_cost_by_hand():
    sizing = Sizing(eur_per={}, lifetime_years=10, discount_rate=0.08, upkeep_share=0.02)
    kpis = sizing_kpis(sizing, 100_000, 86400, {"energy_cost_eur": 100, "h2_made_kwh": 999.9})
    assert kpis["annual_cost_eur"] == pytest.approx(14902.95 + 2000 + 36500, abs=0.01)
    assert kpis["lcoh_eur_per_kg"] == pytest.approx(53402.95 / (30 * 365))
    kpis = sizing_kpis(sizing, 100_000, 86400, {"energy_cost_eur": 100, "h2_made_kwh": 999.9, "h2_served_kwh": 333.3})
    assert kpis["lcoh_eur_per_kg"] == pytest.approx(53402.95 / (10 * 365))


def test_it_resumes_after_an_interruption_and_a_failure_links_to_its_run(bench):
    bench.write("c.toml", QUICK + 'grid.controller = ["baseline"]\ngrid.initial.tank_kwh = [100, 4199.9]')
    run = start(bench, "c.toml", "--workers=1")
    before = wait_for(lambda: finished(run))
    children = descendants(run.process.pid)
    run.process.send_signal(signal.SIGINT)
    assert (run.finish().status, run.summary["verdict"], any(map(alive, children))) == (130, "aborted", False)
    again = start(bench, "c.toml").finish()
    assert (again.status, finished(again), [each["pass_rate"] for each in again.summary["ranking"]]) == (
        1,
        before,
        [1, 0],
    )
    links = set(re.findall(r'href="(runs/[^"]+)"', (again.folder / "report.html").read_text()))
    assert (len(links), all((again.folder / link).exists() for link in links)) == (2, True)


@pytest.mark.long
def test_deleted_files_come_back_and_no_other_campaign_replaces_the_report(bench):
    grid = 'grid.controller = ["baseline"]\ngrid.seed = [1, 2]'
    bench.write("c.toml", QUICK + grid)
    run = start(bench, "c.toml", "--workers=1").finish()
    files = sorted(run.folder.rglob("*"))
    before = finished(run)
    redrawn, repeated = before
    (run.folder / "runs" / redrawn / "report.html").unlink()
    (run.folder / "runs" / repeated / "recording.sqlite").unlink()
    after = finished(start(bench, "c.toml").finish())
    assert (sorted(run.folder.rglob("*")), [name for name in before if before[name] != after[name]]) == (
        files,
        [repeated],
    )

    report = (run.folder / "report.html").read_text()
    bench.write("other.toml", QUICK + grid)
    other = start(bench, "other.toml", f"--out={run.folder}").finish()
    assert (other.status, "it holds the campaign 'c'" in other.stderr) == (2, True)
    bench.write("c.toml", QUICK + grid.replace("1, 2", "1"))
    assert "kept as report-1.html" in start(bench, "c.toml").finish().stdout
    assert ((run.folder / "report-1.html").read_text(), len(run.summary["runs"])) == (report, 1)


@pytest.mark.long
def test_a_killed_run_is_repeated_and_an_old_pass_never_stands_for_a_program(bench):
    bench.write("c.toml", QUICK)
    mine = bench.controller("""
        if not os.path.exists("once"):
            open("once", "w").close()
            os.kill(os.getppid(), 9)
        while not (now := clock.read()).finished:
            plc.set_power(0)
            clock.wait_until(now.time_s + 60)
    """)
    assert (start(bench, "c.toml", mine).finish().status, (bench.folder / "once").exists()) == (0, True)
    again = start(bench, "c.toml", mine).finish()
    assert (again.status, "may have changed" in again.stderr, again.summary["verdict"]) == (2, True, "pass")


@pytest.mark.long
def test_two_dask_workers_need_no_shared_disk_and_one_may_be_lost(bench):
    price = bench.write("price.csv", "time_s,price_eur_per_mwh\n0,77\n3600,77\n")
    bench.write("c.toml", QUICK + 'seeds = 6\ngrid.controller = ["baseline"]\ngrid.inputs.price.file = ["price.csv"]')
    with closing(Cluster(bench.folder / "cluster")) as cluster:
        workers = [cluster.add_worker() for _ in range(2)]
        run = start(bench, "c.toml", f"--scheduler={cluster.address}")
        wait_for(lambda: finished(run))
        orphans = wait_for(lambda: descendants(workers[0].pid))
        workers[0].kill()
        assert (run.finish().status, len(finished(run))) == (0, 6), run.stdout + run.stderr
        wait_for(lambda: not any(map(alive, orphans)))
        local = start(bench, "c.toml", "--out=local").finish()
        costs = [
            [each["kpis"]["objective_eur"] for each in json.loads((f / "summary.json").read_text())["runs"]]
            for f in (run.folder, bench.folder / "local")
        ]
        assert (local.status, costs[0]) == (0, costs[1])
        price.unlink()
        assert bench.start("replay", next(run.folder.glob("runs/*"))).finish().status == 0

        bench.write("c.toml", QUICK + 'seeds = 9\ngrid.controller = ["baseline"]')
        orphaned = start(bench, "c.toml", f"--scheduler={cluster.address}")
        wait_for(lambda: len(finished(orphaned)) > 6)
        cluster.scheduler.kill()
        assert (orphaned.finish().status, orphaned.summary["verdict"]) == (3, "aborted"), orphaned.stdout


@pytest.mark.long
def test_a_job_carries_the_register_map_that_it_names(bench):
    path = bench.write("map.toml", (ROOT / "examples/external/their-map.toml").read_text())
    (case,) = study(bench, QUICK + 'grid.modbus.map = ["map.toml"]', "true").cases.values()
    job = pickle.dumps(Job.of(case.experiment(), case))
    path.unlink()
    run_job(job, bench.folder / "run", lambda: False)
    assert "before it connected" in json.loads((bench.folder / "run/summary.json").read_text())["reason"]


@pytest.mark.long
@pytest.mark.parametrize("name", builtin_campaigns())
def test_the_built_in_campaigns_are_sound(bench, name):
    assert bench.call("campaign", name, "--dry-run").returncode == 0


@pytest.mark.long
def test_a_sizing_study_prices_each_size(bench):
    run = bench.start("campaign", "house-sizes", "duration=3h", "start=2024-05-13T12:00+02:00").finish()
    invested = sorted(each["means"]["investment_eur"] for each in run.summary["ranking"])
    assert (run.status, len(invested), invested[0], invested[-1]) == (0, 9, 4400, 8000)


@pytest.mark.long
def test_a_campaign_names_checks_and_kpis_as_the_report_of_its_run_does(bench):
    bench.write("hot.toml", 'extends = "station"\nduration = "1min"\nplan.regret = false\ninitial.temperature_c = 78')
    bench.write("c.toml", 'scenario = "hot.toml"\ngrid.controller = ["baseline"]\nshow = ["temperature_max_c"]')
    run = start(bench, "c.toml").finish()
    (report,) = (run.folder / "runs").glob("*/report.html")
    assert "<h2>Stack temperature</h2>" in report.read_text()
    for text in (run.stdout, (run.folder / "report.html").read_text()):
        assert "Stack temperature (temperature_limit) × 1" in text
        assert "Highest stack temperature, mean in °C" in text
