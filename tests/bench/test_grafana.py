"""The dashboards' files, against Grafana's published schema. Grafana's own server is not run."""

import json
import re
import subprocess

import yaml

from bench.results.influx.dashboards import dashboard_files
from tests.support.grafana import FOLDER, node_modules

BOARDS = {path.name: json.loads(path.read_text()) for path in (FOLDER / "dashboards").iterdir()}
PRELUDE = """
import type { AnnotationQuery, Dashboard, DataQuery } from "@grafana/schema";
import type * as timeseries
  from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
type InfluxQuery = DataQuery & Record<string, unknown>;
type Json<T> = T extends string ? `${T}` : T extends (infer E)[] ? Json<E>[]
  : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
"""


def test_the_committed_dashboards_are_current():
    assert {name: (FOLDER / "dashboards" / name).read_text() for name in BOARDS} == dashboard_files(), "run `make docs`"


def test_each_panel_lies_on_the_grid_and_covers_no_other():
    for name, board in BOARDS.items():
        places = [panel["gridPos"] for panel in board["panels"]]
        cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
        assert (max(cells)[0], len(set(cells))) == (23, len(cells)), name


def test_each_query_has_the_keys_that_the_data_source_needs():
    for board in BOARDS.values():
        annotations = [[annotation["target"]] for annotation in board["annotations"]["list"]]
        for targets in (*annotations, *(panel["targets"] for panel in board["panels"])):
            assert all(target["rawQuery"] and target["resultFormat"] for target in targets)
            assert len({target["refId"] for target in targets}) == len(targets)


def type_errors(folder, boards):
    modules = node_modules()
    lines = [PRELUDE]
    for board in boards:
        lines.append(f"({json.dumps(board | {'annotations': {}})}) satisfies Json<Dashboard>;")
        lines.append(f"({json.dumps(board['annotations']['list'])}) satisfies Json<AnnotationQuery<InfluxQuery>>[];")
        for panel in board["panels"]:
            custom = panel.get("fieldConfig", {}).get("defaults", {}).get("custom", {})
            lines.append(f"({json.dumps(panel.get('options', {}))}) satisfies Json<Partial<{panel['type']}.Options>>;")
            lines.append(f"({json.dumps(custom)}) satisfies Json<Partial<{panel['type']}.FieldConfig>>;")
    (folder / "boards.ts").write_text("\n".join(lines))
    if not (folder / "node_modules").exists():
        (folder / "node_modules").symlink_to(modules)
    flags = "--noEmit --strict --skipLibCheck --module preserve --moduleResolution bundler --target es2022 boards.ts"
    return subprocess.run([modules / ".bin/tsc", *flags.split()], cwd=folder, capture_output=True, text=True).stdout


def test_the_dashboards_fit_grafanas_schema_and_a_misspelt_one_does_not(tmp_path):
    assert type_errors(tmp_path, BOARDS.values()) == ""
    text = json.dumps(BOARDS["h2bench-stacks.json"])
    errors = type_errors(tmp_path, [json.loads(text.replace(key, f"{key}x")) for key in ("gridPos", "showPoints")])
    assert ("gridPosx" in errors, "showPointsx" in errors) == (True, True)


def test_the_compose_file_is_pinned_on_loopback_and_has_no_password():
    services = yaml.safe_load((FOLDER / "compose.yaml").read_text())["services"].values()
    for service in services:
        assert re.search(r":\d+\.\d+\.\d+$", service["image"])
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert all(re.match(r"\$\{\w+:\?", value) for key, value in service["environment"].items() if "PASSWORD" in key)
    (source,) = yaml.safe_load((FOLDER / "provisioning/datasources/h2bench.yaml").read_text())["datasources"]
    assert {panel["datasource"]["uid"] for board in BOARDS.values() for panel in board["panels"]} == {source["uid"]}


def test_grafana_does_not_replace_its_influxdb_plugin_at_the_start():
    settings = yaml.safe_load((FOLDER / "compose.yaml").read_text())["services"]["grafana"]["environment"]
    assert (settings["GF_PLUGINS_PREINSTALL_AUTO_UPDATE"], settings["GF_PLUGINS_PREINSTALL_DISABLED"]) == (
        "false",
        "true",
    )


def test_links_and_annotation_switches_stand_in_plain_view():
    controls = [each for board in BOARDS.values() for each in (*board["annotations"]["list"], *board["links"])]
    assert controls
    assert [each for each in controls if "placement" in each] == []


def test_an_annotation_names_its_columns_as_grafanas_back_end_does():
    """The plug-in compares titleColumn and timeEndColumn exactly with MEASUREMENT.COLUMN."""
    for board in BOARDS.values():
        for annotation in board["annotations"]["list"]:
            target = annotation["target"]
            selected, measurement = re.match(r'SELECT (.*) FROM "(\w+)"', target["query"]).groups()
            frames = [f"{measurement}.{column}" for column in json.loads(f"[{selected}]")]
            assert frames == [target[role] for role in ("titleColumn", "textColumn", "timeEndColumn") if role in target]
            assert ("timeEndColumn" in target) == (measurement != "events")
