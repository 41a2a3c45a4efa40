"""Writes grafana/dashboards from the shipped scenarios' panels. `make docs` runs it, with the extra `dev`."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from string import ascii_uppercase
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models

from bench.core.panels import LimitLine, Panel
from bench.core.shipped import shipped_folder
from bench.plants.loading import load_scenario
from bench.results.influx.identity import dashboard_uid
from bench.results.influx.points import limit_field
from bench.results.influx.protocol import of_run, with_overflow
from bench.scenario.settings import builtin_scenarios

_SOURCE = kinds.DataSourceRef(type_val="influxdb", uid="h2bench")
_OF_RUN = of_run("$run")
_IN_RANGE = f"WHERE {_OF_RUN} AND $timeFilter"
_UNITS = {"kW": "kwatt", "kWh": "kwatth", "A": "amp", "Ah": "amph", "V": "volt", "°C": "celsius", "s": "s"}
_COLOURS = {"pass": "green", "fail": "red", "FAIL": "red", "error": "red", "no data": "red", "aborted": "orange"}
_COLOURS["caution"] = "orange"
_DOTS = {"custom.drawStyle": "points", "custom.pointSize": 4}
_HIDDEN_COLUMN = {"custom.hideFrom.viz": True, "custom.hidden": True}
_HIDDEN_LINE = {"custom.hideFrom": {"legend": True, "tooltip": True, "viz": True}}


class _Query(Builder[Dataquery]):
    """The SDK has no builder for InfluxDB."""

    def __init__(self, query: str, place: int = 0, **keys: object) -> None:
        self._data = {"refId": ascii_uppercase[place], "query": query, "rawQuery": True, "resultFormat": "time_series"}
        self._data |= keys

    def build(self) -> Dataquery:
        return UnknownDataquery(self._data)


@dataclass(frozen=True)
class _Line:
    """A line of a chart. With `{device}` or `{number}` in its key and label, it is a line for each in the run."""

    measurement: str
    key: str
    label: str
    statistic: str = "mean"

    @classmethod
    def of_signal(cls, name: str, label: str) -> "_Line":
        """The same line for every device, and for every numbered part such as a stack."""
        if "." in name:
            name = "{device}." + name.partition(".")[2]
            label = "{device}: " + label.partition(": ")[2]
        if number := re.search(r"\b\d+\b", label):
            name, is_numbered = re.subn(rf"(?<=[a-z]){number[0]}_", "{number}_", name, count=1)
            label = label.replace(number[0], "{number}", is_numbered)
        return cls("signals", name, label)

    def add_to(self, chart: timeseries.Panel, place: int) -> None:
        """A pattern gives columns that are named STATISTIC_FIELD, and Grafana renames each to its label."""
        selected, alias = f'"{self.key}"', self.label
        if "{" in self.key:
            pattern = self.key.replace(".", "[.]").format(device="(.+)", number="([0-9]+)")
            selected, alias = f"/^{pattern}$/", f"{self.measurement} $col"
            shown = self.label.format(device="$1", number="$2" if "{device}" in self.key else "$1")
            renaming = {"regex": f"{self.measurement} {self.statistic}_{pattern}", "renamePattern": shown}
            chart.with_transformation(models.DataTransformerConfig(id_val="renameByRegex", options=renaming))
        query = f"SELECT {self.statistic}({selected}) FROM {with_overflow(self.measurement)} {_IN_RANGE}"
        chart.with_target(_Query(f"{query} GROUP BY time($__interval) fill(none)", place, alias=alias))


@dataclass
class _PlantChart:
    """One panel, with each line that it has in any shipped scenario."""

    title: str
    unit: str
    signals: dict[str, _Line] = field(default_factory=dict)
    predictions: dict[str, _Line] = field(default_factory=dict)
    limits: dict[_Line, LimitLine] = field(default_factory=dict)

    def include(self, panel: Panel, labels: Mapping[str, str]) -> None:
        """`labels` are those of the scenario's signals."""
        for trace in panel.traces:
            line = _Line.of_signal(trace.signal, labels[trace.signal])
            self.signals.setdefault(line.key, line)
            if trace.predicted:
                self.predictions.setdefault(line.key, _Line("predictions", line.key, f"{line.label}, predicted"))
        for limit in panel.limits:
            key, label = limit_field(self.title, limit.label), limit.label
            if panel.title != self.title:
                key, label = "{device}_" + key, "{device}: " + label
            self.limits.setdefault(_Line("limits", key, label, "last"), limit)

    def drawn(self) -> timeseries.Panel:
        """Each interval shows its extreme on the side of a limit, so that zooming out hides no violation."""
        statistics = sorted({"min" if limit.below else "max" for limit in self.limits.values()}) or ["mean"]
        lines = [
            replace(line, statistic=statistic, label=line.label + f" ({statistic})" * (len(statistics) > 1))
            for line in self.signals.values()
            for statistic in statistics
        ]
        chart = _chart(self.title, self.unit, [*lines, *self.predictions.values(), *self.limits])
        legend = "; ".join(f"{line.label}: `{line.key}`" for line in self.signals.values())
        chart.description(legend.format(device="DEVICE", number="N"))
        for limit in self.limits.values():
            colour = {"mode": "fixed", "fixedColor": "red" if limit.hard else "gray"}
            style = {"color": colour, "custom.lineStyle": {"fill": "dash", "dash": [8, 8]}}
            chart.override_by_regexp(f"(.+: )?{re.escape(limit.label)}", _properties(style))
        return chart.override_by_regexp(".+, predicted", _properties(_DOTS)) if self.predictions else chart


def _properties(values: Mapping[str, object]) -> list[models.DynamicConfigValue]:
    return [models.DynamicConfigValue(id_val=name, value=value) for name, value in values.items()]


def _chart(title: str, unit: str, lines: Sequence[_Line]) -> timeseries.Panel:
    """A pattern also finds the fields of other runs. Their columns are empty, and are hidden."""
    is_empty = models.MatcherConfig(id_val="byValue", options={"reducer": "allIsNull", "op": "gte", "value": 0})
    chart = (
        timeseries.Panel()
        .title(title if unit in _UNITS or not unit else f"{title} ({unit})")
        .datasource(_SOURCE)
        .unit(_UNITS.get(unit, "none"))
        .span(12)
        .height(8)
        .show_points(kinds.VisibilityMode.NEVER)
        .tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI).sort(kinds.SortOrder.NONE))
        .legend(common.VizLegendOptions().show_legend(True).placement(kinds.LegendPlacement.BOTTOM))
        .with_override(is_empty, _properties(_HIDDEN_LINE))
    )
    for place, line in enumerate(lines):
        line.add_to(chart, place)
    return chart


def _table(title: str, query: str, span: int, height: int, coloured: str = "", timed: bool = False) -> table.Panel:
    panel = table.Panel().title(title).datasource(_SOURCE).span(span).height(height)
    panel.with_target(_Query(query, resultFormat="table"))
    if not timed:
        panel.override_by_name("Time", _properties(_HIDDEN_COLUMN))
    if coloured:
        colours = {"type": "value", "options": {word: {"color": colour} for word, colour in _COLOURS.items()}}
        style = {"custom.cellOptions": {"type": "color-text"}, "color": {"mode": "fixed", "fixedColor": "text"}}
        panel.override_by_name(coloured, _properties(style | {"mappings": [colours]}))
    return panel


def _rows(measurement: str, headings: Mapping[str, str]) -> str:
    """The query for the chosen run's rows, with each column under its heading."""
    columns = ", ".join(f'"{column}" AS "{heading}"' for column, heading in headings.items())
    return f'SELECT {columns} FROM "{measurement}" WHERE {_OF_RUN}'


def _runs(title: str, where: str, height: int) -> table.Panel:
    """Its links choose a run and its time range at once."""
    query = f'SELECT "run", "verdict", "reason", "scenario", "controller", "from_ms", "to_ms" FROM "runs" {where}'
    url = "?var-run=${__data.fields.run}&from=${__data.fields.from_ms}&to=${__data.fields.to_ms}"
    links = [{"title": "Show this run from start to end", "url": "/d/${__dashboard.uid}" + url}]
    panel = _table(title, query, 24, height, "verdict").override_by_name("run", _properties({"links": links}))
    for name in ("from_ms", "to_ms"):
        panel.override_by_name(name, _properties(_HIDDEN_COLUMN))
    return panel


def _annotation(name: str, measurement: str, title: str, colour: str, spans: bool = True) -> dashboard.AnnotationQuery:
    """Grafana knows each column as MEASUREMENT.COLUMN. It puts the time in place of one that it does not find."""
    columns = {"titleColumn": title, "textColumn": "what"} | ({"timeEndColumn": "end_ms"} if spans else {})
    overlapping = f'WHERE {_OF_RUN} AND time <= ${{__to}}ms AND "end_ms" >= ${{__from}}'  # it may have begun earlier
    where = overlapping if spans else _IN_RANGE
    query = f'SELECT {", ".join(map(json.dumps, columns.values()))} FROM "{measurement}" {where}'
    roles: dict[str, Any] = {role: f"{measurement}.{column}" for role, column in columns.items()}
    target = _Query(query, queryType="tags", fromAnnotations=True, **roles)
    return dashboard.AnnotationQuery().name(name).datasource(_SOURCE).icon_color(colour).enable(spans).target(target)


def _board(name: str, panels: Sequence[Builder[models.Panel]]) -> dashboard.Dashboard:
    selector = (
        dashboard.QueryVariable("run")
        .label("Run")
        .datasource(_SOURCE)
        .query('SHOW TAG VALUES FROM "runs" WITH KEY = "run"')
        .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(models.VariableSort.ALPHABETICAL_DESC)
    )
    others = dashboard.DashboardLink("h2bench").type(models.DashboardLinkType.DASHBOARDS).tags(["h2bench"])
    board = (
        dashboard.Dashboard(f"h2bench: {name}")
        .uid(dashboard_uid(name))
        .tags(["h2bench"])
        .time("now-12h", "now")
        .refresh("5s")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .with_variable(selector)
        .link(others.include_vars(True).keep_time(True))
        .annotation(_annotation("Trips and violations", "violations", "label", "red"))
        .annotation(_annotation("Faults", "faults", "fault", "orange"))
        .annotation(_annotation("Events", "events", "kind", "blue", spans=False))
    )
    for panel in (
        _runs("This run. Click it for its time range", f"WHERE {_OF_RUN} ORDER BY time DESC LIMIT 1", 4),
        *panels,
    ):
        board.with_panel(panel)
    return board


def _plant_boards() -> dict[str, dashboard.Dashboard]:
    charts: dict[str, dict[tuple[str, bool], _PlantChart]] = defaultdict(
        dict
    )  # by board, title, and whether a device's
    plants = (load_scenario(name)[0] for name in builtin_scenarios())
    for plant in sorted(plants, key=lambda plant: -len(plant.panels)):  # the fullest gives the order
        labels = {signal.name: signal.label for signal in plant.signals}
        for panel in plant.panels:
            device, _, title = panel.title.rpartition(": ")
            charts[panel.board].setdefault((title, bool(device)), _PlantChart(title, panel.unit)).include(panel, labels)
    signals = (
        dashboard.QueryVariable("signal")
        .label("Signal")
        .datasource(_SOURCE)
        .query(f'SELECT "json" FROM "meta" WHERE {_OF_RUN} AND "key" = \'signals\'')
        .regex(r'/"name": "([^"\\]+)"/g')
        .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(models.VariableSort.ALPHABETICAL_ASC)
    )
    boards = {}
    for name, own in charts.items():
        first, *others = (chart.drawn() for chart in own.values())
        chosen = _chart("The signal that is chosen above", "", [_Line("signals", "$signal", "$signal")])
        boards[name] = _board(name, [first.span(24), *others, chosen]).with_variable(signals)
    return boards


def _controller_board() -> dashboard.Dashboard:
    none = "The controller has reported no projection."
    moved = [_Line("projections", "asked_kw", "Asked"), _Line("projections", "sent_kw", "Sent")]
    reasons = f'SELECT "reason" FROM {with_overflow("projections")} {_IN_RANGE} LIMIT 1000'
    panels = [
        _chart("Controller time", "s", [_Line("solve_times", "wall_s", "Wall time in a period", "max")]).span(24),
        _chart("Projected commands", "kW", moved).override_by_regexp("(Asked|Sent)", _properties(_DOTS)).no_value(none),
        _table("Why they were projected", reasons, 12, 8, timed=True).no_value(none),
    ]
    return _board("controller", panels)


def _verdict_board() -> dashboard.Dashboard:
    checks = {"label": "Check", "outcome": "Outcome", "margin_words": "Worst margin", "rule": "Rule", "check": "Key"}
    failures = {
        "label": "Check",
        "first_violation": "When",
        "detail": "What happened",
        "commands": "Last commands",
        "cure": "Usual cure",
        "check": "Key",
    }
    kpis = {"label": "KPI", "value_words": "Value", "kpi": "Key"}
    violated = "\"first_violation\" != ''"
    panels = [
        _table("Failures and cautions", f"{_rows('checks', failures)} AND {violated}", 24, 8).no_value("None."),
        _table("Checks", _rows("checks", checks), 15, 14, "Outcome"),
        _table("KPIs", _rows("kpis", kpis), 9, 14),
        _runs("All runs", "ORDER BY time DESC LIMIT 500", 12),
    ]
    return _board("verdicts", panels)


def dashboard_files() -> dict[str, str]:
    """The text of each dashboard, by the name of its file."""
    boards = _plant_boards() | {"controller": _controller_board(), "verdicts": _verdict_board()}
    files = {}
    for name, board in boards.items():
        data = json.loads(JSONEncoder().encode(board.build()))
        for number, panel in enumerate(data["panels"], start=1):
            panel["id"] = number
            panel.get("options", {}).pop("footer", None)  # this and the next are the SDK's, but not in the schema
        for control in (*data["annotations"]["list"], *data["links"]):
            del control["placement"]  # the SDK's default, which would hide the control in a menu
        for variable in data["templating"]["list"]:
            for key in ("auto", "auto_count", "auto_min"):
                del variable[key]
        files[f"{dashboard_uid(name)}.json"] = json.dumps(data, indent=1, sort_keys=True, ensure_ascii=False) + "\n"
    return files


if __name__ == "__main__":
    folder = shipped_folder("grafana") / "dashboards"
    current = dashboard_files()
    for path in folder.glob("*.json"):
        path.unlink()
    for file_name, text in current.items():
        (folder / file_name).write_text(text, encoding="utf-8")
