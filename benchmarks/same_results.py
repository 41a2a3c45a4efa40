"""Whether each built-in scenario, driven by the commands that an earlier release recorded, gives that run's result.

`python -m benchmarks.same_results [SCENARIO ...]` exits with 1 if another check fails, or an energy is 1 % off.
"""

import json
import sys
from pathlib import Path
from typing import Any

from benchmarks.earlier import PRESENT, exported_release, python
from benchmarks.runs import print_row

_ENERGIES = ("_kwh", "_kg", "_nm3", "_m3")
_OF_THE_CONTROLLER = {"deadline_met", "commands_accepted", "run_completed", "matches_the_original"}
_TOLERANCE = 0.01
_NEGLIGIBLE = 1e-3  # an energy below this counts as this


def _summary(code: Path, out: Path, *words: object) -> dict[str, Any]:
    python(code, "-m", "bench", *words, f"--out={out}")
    return dict(json.loads((out / "summary.json").read_text(encoding="utf-8")))


def _broken(summary: dict[str, Any]) -> set[str]:
    return {check["name"] for check in summary["checks"] if check["spans_s"]} - _OF_THE_CONTROLLER


def main() -> int:
    """Prints a row for each scenario."""
    print_row("scenario", "same checks broken", "worst energy", "off by", "signals match")
    print_row(*["---"] * 5)
    differs = False
    with exported_release() as release:
        for name in sys.argv[1:] or sorted(path.stem for path in (release / "fixtures").glob("*.toml")):
            old = _summary(release, release / "old" / name, "run", name, "--set=plan.regret=false")
            new = _summary(PRESENT, release / "new" / name, "replay", release / "old" / name)
            errors = {
                kpi: abs(new["kpis"][kpi] - value) / max(abs(value), _NEGLIGIBLE)
                for kpi, value in old["kpis"].items()
                if kpi.endswith(_ENERGIES) and not kpi.startswith(("rmse_", "plan_"))
            }
            worst = max(errors, key=errors.__getitem__)
            same_checks = _broken(old) == _broken(new)
            differs |= not same_checks or errors[worst] > _TOLERANCE
            print_row(name, str(same_checks), worst, f"{errors[worst]:.4%}", str(new["verdict"] == "pass"))
    return int(differs)


if __name__ == "__main__":
    sys.exit(main())
