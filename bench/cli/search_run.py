"""The counterexample search as the terminal shows it."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from bench.cli.suite_run import note_left_out, prepare_junit
from bench.cli.terminal import say
from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.hazards import Hazard
from bench.plants.experiment import load_experiment
from bench.plants.saving import scenario_text
from bench.rig.options import RunOptions
from bench.suites.search import Counterexample, Search
from bench.testing.failures import advice, command_to_repeat, explain_run
from bench.testing.starter import Choices
from bench.workflows.run import run_unwatched


def run_search(cases: int, choices: Choices, junit: Path | None) -> int:
    """Returns the exit status."""
    options = RunOptions(choices.verify(), choices.clock(real=False), opcua=choices.opcua(), fmus=choices.fmus)
    search = Search(choices, options)
    if junit:
        prepare_junit(junit)

    note_left_out(choices)

    def show(number: int, hazard: Hazard, outcome: str) -> None:
        say(f"Case {number} of {cases} for {options.label}: {hazard.name.removeprefix('test_')}, {outcome}")

    failure = None
    if found := search.find(cases, show):
        failure = _pursue(search, found, choices, options)
    elif not search.outcomes["passed"]:
        raise BadInput("No case was exercised, which is no pass. Draw more cases.")
    counts = ", ".join(f"{count} {outcome}" for outcome, count in search.outcomes.items())
    say(f"\n{failure or f'PASS  None of {cases} cases failed: {counts}. Another --seed draws others.'}")
    if junit:
        _write_junit(junit, cases, failure)
    return 1 if failure else 0


def _pursue(search: Search, found: Counterexample, choices: Choices, options: RunOptions) -> str:
    folder = choices.out
    path = folder / "counterexample.toml"
    folder.mkdir(parents=True, exist_ok=True)

    def save(smallest: Counterexample) -> None:
        description = f"Found by `h2bench test --search`: {smallest.check.name} fails"
        path.write_text(scenario_text(smallest.experiment.scenario, {"description": description}), encoding="utf-8")
        say(f"  {len(smallest.case)} settings, {format_duration(smallest.experiment.scenario.end_s)}")

    say(f"{found.check.name} fails. Shrinking it into {path}:")
    save(found)
    search.shrink(found, save)
    run = folder / "run"
    summary = run_unwatched(load_experiment(str(path)), replace(options, out=run))
    live_outputs = choices.live_outputs()
    for line in (*live_outputs.start(run), *live_outputs.finish()):
        say(line)
    outcome = (
        explain_run(summary)
        or f"{found.check.name} failed, though a plain run of the case passes: {found.check.detail}."
    )
    return (
        f"FAIL  {outcome}\n{advice(run)}\n\n{path.read_text(encoding='utf-8')}\n"
        f"Report: {run / 'report.html'}\nAgain: {command_to_repeat(path, options)}"
    )


def _write_junit(path: Path, cases: int, failure: str | None) -> None:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name="h2bench", tests="1", failures=str(int(bool(failure))))
    case = ElementTree.SubElement(suite, "testcase", classname="search", name=f"search[{cases}]")
    if failure:
        text = "".join(c if c.isprintable() or c == "\n" else " " for c in failure)
        ElementTree.SubElement(case, "failure", message=text.partition("\n")[0]).text = text
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
