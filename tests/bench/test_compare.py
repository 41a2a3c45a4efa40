"""The ranks and the limit lines of `h2bench compare`."""

import pytest

from bench.core.summary import Summary, Verdict
from bench.results.report.comparison import ComparedRun, kpi_rows, limits_of, ranks


def run_with(label, **limits):
    lines = [{"label": name, "value": value} for name, value in limits.items()]
    panel = {"traces": [{"signal": "tank_kwh"}], "limits": lines}
    return ComparedRun(label, {"panels": [panel]}, None, 0, {}, {})


def test_runs_that_pass_are_ranked_by_their_total_cost_which_comes_first():
    def run(verdict, energy_eur, wear_eur):
        kpis = {"energy_cost_eur": energy_eur, "wear_cost_eur": wear_eur, "total_cost_eur": energy_eur + wear_eur}
        return ComparedRun("", {"signals": []}, Summary(verdict, "", [], kpis, []), 0, {}, {})

    runs = [run(Verdict.PASS, 1, 9), run(Verdict.FAIL, 0, 0), run(Verdict.PASS, 2, 1)]
    assert (ranks(runs), ranks(runs[:2])) == (["2", "none", "1"], [])
    assert [row[1] for row in kpi_rows(runs)] == ["total_cost_eur", "wear_cost_eur", "energy_cost_eur"]


def test_a_limit_that_differs_is_drawn_for_each_value_with_its_runs():
    runs = [run_with("a", full=100, empty=0), run_with("b", full=200, empty=0), run_with("c", full=100, empty=0)]
    assert limits_of(runs, "tank_kwh") == [
        {"label": "full", "value": 100, "runs": ["a", "c"]},
        {"label": "empty", "value": 0},
        {"label": "full", "value": 200, "runs": ["b"]},
    ]


@pytest.mark.long
def test_the_page_names_the_run_of_each_limit(bench, browser):
    runs = [bench.run("duration=2min", "--controller=baseline", f"site.temperature_limit_c={c}") for c in (65, 72)]
    assert bench.call("compare", *(run.folder for run in runs), "--out", "both.html").returncode == 0
    page = browser.new_page()
    page.goto((bench.folder / "both.html").as_uri())
    page.wait_for_selector(".annotation-text")
    notes = page.evaluate(
        "[...document.querySelectorAll('.js-plotly-plot')].flatMap(plot => plot.layout.annotations ?? [])"
    )
    assert {note["text"]: note["y"] for note in notes if note["text"].startswith("of ")} == {
        "of run0": 65,
        "of run1": 72,
    }
