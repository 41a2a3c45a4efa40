import re
import runpy

import pytest

from bench.kpis import KPIS
from bench.plants.hybrid.plugin import HYBRID
from bench.plants.station.plugin import STATION
from can_bus import client as can_client
from plc_emulator import client
from tests.support.needs import ROOT
from tests.support.station import briefing

DOCS = ROOT / "docs"
PAGES = runpy.run_path(str(DOCS / "generate.py"))["PAGES"]


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (DOCS / name).read_text() == PAGES[name](), "run `make docs`"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("results.md", [*KPIS, *STATION.kpis]),
        ("hybrid.md", [*HYBRID.controllers, *HYBRID.kpis.keys() - STATION.kpis.keys()]),
        ("can.md", can_client.__all__),
        ("mpc.md", list(STATION.controllers)),
        ("controllers.md", [*client.__all__, *briefing()]),
    ],
)
def test_the_docs_name_all_that_users_see(page, names):
    text = (DOCS / page).read_text()
    assert [name for name in names if f"`{name}" not in text] == []
