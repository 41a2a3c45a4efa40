"""`h2bench registers`."""

import sys

from bench import flags
from bench.cli import arguments


def registers(
    scenario: flags.ScenarioName, assignments: flags.Assignments = None, allow_fmu: flags.AllowFmu = None
) -> None:
    """Print a scenario's Modbus registers as CSV, to import as PLC tags."""
    from bench.results.tag_table import TagTable

    table = TagTable(arguments.read_experiment(scenario, assignments), tuple(allow_fmu or ()))
    for unit_id in table.untagged_ids:
        print(f"Note: unit {unit_id} is left out, since its plug-in has no method `tags`.", file=sys.stderr)
    table.write_csv(sys.stdout)
