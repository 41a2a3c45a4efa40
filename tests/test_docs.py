import re
import subprocess
import sys
from importlib import import_module

import pytest

from bench import plug_in
from bench.cli.arguments import read_experiment
from bench.devices.kinds import kind_names
from bench.inputs.quantities import QUANTITIES
from bench.plants.loading import load_scenario
from bench.rig.kpis import KPIS
from bench.testing import HilRig
from bench.workflows.campaign import economics
from bench.workflows.fit.job import MODELS
from can_bus import client as can_client
from docs.generate.pages import PAGES, render
from plc_emulator import client
from plc_emulator.profile import names as profile_names
from plc_emulator.profile.interface import KEYS as REGISTER_KEYS
from plc_emulator.profile.interface import Interface
from tests.guides.pages import DOCS, blocks
from tests.support.needs import ROOT
from tests.support.station import briefing

STATION, HYBRID, BUILDING, DAY_AHEAD, OFFSHORE, MICROGRID, DESALINATION, HOUSE = (
    load_scenario(name)[0]
    for name in ("station", "hybrid", "building", "day-ahead", "offshore", "microgrid", "desalination", "house")
)
SITE = load_scenario("site-lab")[0]


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (DOCS / name).read_text() == render(name), "run `make docs`"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert target.startswith("https://") or (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference/results.md", [*KPIS, *STATION.kpis]),
        ("explanation/hybrid.md", [*HYBRID.controllers, *HYBRID.kpis.keys() - STATION.kpis.keys()]),
        ("reference/test-rig.md", [name for name in dir(HilRig) if not name.startswith("_")]),
        ("how-to/files.md", list(QUANTITIES)),
        ("how-to/fit.md", list(MODELS)),
        ("explanation/building.md", [*BUILDING.controllers, *BUILDING.kpis]),
        ("explanation/detailed.md", [*DAY_AHEAD.controllers, *DAY_AHEAD.kpis.keys() - HYBRID.kpis.keys()]),
        *(
            ("explanation/off-grid.md", [*plant.controllers, *plant.kpis])
            for plant in (OFFSHORE, MICROGRID, DESALINATION, HOUSE)
        ),
        ("how-to/campaigns.md", economics.KPIS),
        ("how-to/sites.md", [*SITE.controllers, *kind_names()]),
        ("reference/site-model.md", [name.rpartition(".")[2] for name in SITE.kpis]),
        ("how-to/plug-ins.md", plug_in.__all__),
        ("reference/can.md", can_client.__all__),
        (
            "reference/profiles.md",
            [*Interface.model_fields.keys() - {"description", "registers"}, *REGISTER_KEYS],
        ),
        ("reference/profiles.md", [*profile_names.WRITABLE, *profile_names.COUNTERS, *profile_names.SETTINGS_STATUS]),
        ("explanation/mpc.md", list(STATION.controllers)),
        ("reference/controllers.md", [*client.__all__, *briefing()]),
    ],
)
def test_the_docs_name_all_that_users_see(page, names):
    text = (DOCS / page).read_text()
    assert [name for name in names if f"`{name}" not in text] == []


@pytest.mark.long
def test_the_examples_of_faults_are_valid(bench):
    examples = [block.text for block in blocks(DOCS / "reference/faults.md") if block.language == "toml"]
    assert examples
    for text in examples:
        assert read_experiment(str(bench.write("example.toml", f'extends = "station"\n{text}')), []).faults


@pytest.mark.long
def test_the_example_of_an_off_grid_controller_works(bench):
    (example,) = [block.text for block in blocks(DOCS / "explanation/off-grid.md") if block.language == "python"]
    assert bench.run(bench.controller(example), "duration=5h", scenario="offshore").status == 0


@pytest.mark.long
def test_the_built_manual_shows_its_picture_and_examples_and_needs_no_other_host(tmp_path, browser):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path], cwd=ROOT, check=True)
    assert not (tmp_path / "generate").exists()
    page = browser.new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "index.html").as_uri())
    assert page.evaluate("document.querySelector('[role=main] img').naturalWidth") > 0
    page.click("[role=main] >> text=Connect my PLC")
    page.click("text=scan_master.py")
    assert page.inner_text("pre").strip() == (ROOT / "examples/plc/scan_master.py").read_text().strip()
    page.goto((tmp_path / "reference/api.html").as_uri())
    shown = set(page.eval_on_selector_all("h3.doc-heading", "all => all.map(heading => heading.id)"))
    modules = re.findall(r"^::: (.*)", (DOCS / "reference/api.md").read_text(), re.M)
    assert shown == {f"{module}.{name}" for module in modules for name in import_module(module).__all__}
    assert [url for url in requests if not url.startswith("file:")] == []
