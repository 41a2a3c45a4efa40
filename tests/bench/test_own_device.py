"""The example device, installed by its entry point."""

from tests.support.examples import install_example
from tests.support.needs import ROOT

DEVICE = ROOT / "examples" / "device"


def test_a_device_from_another_package_stands_on_a_site(bench, monkeypatch):
    install_example(bench, monkeypatch, DEVICE)
    settings = ["duration=15min", "devices.heater.count=2", "--controller=baseline"]
    fault = 'faults.out={kind="flame_out", device="heater2", at="1min"}'
    run = bench.run(*settings, fault, scenario=DEVICE / "burner.toml")
    assert run.failed == {"heater2.water_is_warm"}
    signals = run.signals()
    burnt_kw = [
        one + other for one, other in zip(signals["heater1.burner_kw"], signals["heater2.burner_kw"], strict=True)
    ]
    assert (signals["h2_used_kw"], max(burnt_kw)) == (burnt_kw, 40)
    assert run.kpis["heater1.burnt_kwh"] > run.kpis["heater2.burnt_kwh"] > 0
    assert "heater2: Water" in (run.folder / "report.html").read_text()
    assert bench.start("replay", run.folder).finish().status == 0
