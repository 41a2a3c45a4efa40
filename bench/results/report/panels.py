"""Which panels a page draws, and which of them shows each violated check best."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from bench.core.checks import CheckResult
from bench.results.glossary import Glossary

_Meta = Mapping[str, Any]  # of a recording
StoredPanel = dict[str, Any]

_MOST_IN_DETAIL = 8  # devices, above which each shows only its first panel
_MOST_TRACES = 12  # of a panel that is made for a check


def overview_panels(meta: _Meta) -> list[StoredPanel]:
    """All of the recording's panels. Of a large site: the site's own, and the first of each device."""
    panels: list[StoredPanel] = meta["panels"]
    firsts = {_device(panel): panel for panel in reversed(panels) if _device(panel)}
    if len(firsts) <= _MOST_IN_DETAIL:
        return panels
    return [panel for panel in panels if firsts.get(_device(panel), panel) is panel]


def run_panels(meta: _Meta, violated: Sequence[CheckResult]) -> list[StoredPanel]:
    """The overview, each violated check's own panel, and those that draw the signals of such a check.

    A panel's `own_checks` names the checks that it shows best.
    """
    panels: list[StoredPanel] = list(meta["panels"])
    own_checks: dict[int, list[str]] = {}
    for check in violated:
        if panel := _own_panel(meta, panels, check):
            if panel not in panels:
                panels.append(panel)
            own_checks.setdefault(id(panel), []).append(check.name)
    named = {signal for check in violated for signal in check.signals}
    shown = {*map(id, overview_panels(meta)), *own_checks, *(id(panel) for panel in panels if _draws(panel, named))}
    return [panel | {"own_checks": own_checks.get(id(panel), [])} for panel in panels if id(panel) in shown]


def is_about(panel: StoredPanel, check: CheckResult) -> bool:
    """Whether the panel names the check, or draws one of its signals."""
    return check.name in panel["checks"] or _draws(panel, check.signals)


def _own_panel(meta: _Meta, panels: Sequence[StoredPanel], check: CheckResult) -> StoredPanel | None:
    """One that is about the check, if possible in the unit of its margin. Else a new one, or its device's first."""
    if about := [panel for panel in panels if is_about(panel, check)]:
        return max(about, key=lambda panel: panel["unit"] == check.unit)
    device = check.name.rpartition(".")[0]
    if signals := _signals_of(meta, check, device):
        return {
            "title": Glossary(meta).check(check).text,
            "unit": ", ".join(dict.fromkeys(signal["unit"] for signal in signals if signal["unit"])),
            "traces": [{"signal": signal["name"], "planned": None} for signal in signals[:_MOST_TRACES]],
            "limits": [],
            "checks": [check.name],
        }
    return max(panels, key=lambda panel: _device(panel) == device, default=None)


def _signals_of(meta: _Meta, check: CheckResult, device: str) -> list[dict[str, Any]]:
    """Those that the check names, or else those of its device in the unit of its margin."""
    if check.signals or not (device and check.unit):
        return [signal for signal in meta["signals"] if signal["name"] in check.signals]
    return [each for each in meta["signals"] if each["name"].startswith(f"{device}.") and each["unit"] == check.unit]


def _draws(panel: StoredPanel, signals: Collection[str]) -> bool:
    return any(trace["signal"] in signals for trace in panel["traces"])


def _device(panel: StoredPanel) -> str:
    """It is empty for a panel of the whole plant."""
    return str(panel["traces"][0]["signal"].rpartition(".")[0])
