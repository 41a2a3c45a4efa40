"""The page of the scenario keys, faults, checks and signals, from the scenarios' models."""

from collections.abc import Iterable

from bench.core.durations import format_duration
from bench.core.faults import Fault
from bench.core.keys import describe_keys, flatten, leaves
from bench.devices.kinds import device_kind
from bench.devices.off_grid_bus.loads import UnitLost
from bench.plants.loading import load_scenario
from bench.scenario.temporal.rules import RULES, Rule
from bench.workflows.campaign.schema import CampaignFile, Sample, Sizing
from plc_emulator import tables
from plc_emulator.parameters import Parameters

from .markup import NOTICE, names, paragraphs, table

Row = tuple[str, str, str]  # a key, its value and its meaning

STATION, HYBRID, BUILDING, DAY_AHEAD = (
    load_scenario(name)[0] for name in ("station", "hybrid", "building", "day-ahead")
)
OFF_GRID = ("offshore", "microgrid", "desalination", "house")
SITE_KINDS = {
    "electrolyzer": (
        "electrolyzer.",
        "An electrolyzer takes the keys below, and all that the station has under `electrolyzer` and `thermal_model`. "
        "Its table `initial` takes the station's `temperature_c`, `overload_ah` and `running`.",
    ),
    "tank": ("", "Values that scale with the tank's size are shown for the default capacity."),
    "fmu": ("", "[The guide to FMUs](fmu.md) has the keys of each setpoint, signal and port."),
    "battery": ("", "All values are assumed."),
    "fuel_cell": (
        "fuel_cell.",
        "A fuel cell takes the keys below, and all that `hybrid` has under `operation` and `load`. "
        "Its table `module` takes the keys that `hybrid` has under `fuel_cell`.",
    ),
}


def page() -> str:
    """The keys of each plant. A table leaves out the keys that an earlier table has."""
    station = scenario_keys("station")
    hybrid = scenario_keys("hybrid")
    building = scenario_keys("building")
    day_ahead = scenario_keys("day-ahead")
    of_the_site = (
        row for row in scenario_keys("site-5mw") if row[0].startswith(("grid.", "can.steps", "inputs.load.file"))
    )
    kinds = [
        f"### A site's {kind}\n\n{introduction}\n\n{key_table(device_keys(kind, table_name, hybrid))}"
        for kind, (table_name, introduction) in SITE_KINDS.items()
    ]
    signals = (f"`{name}` has {names(signal.name for signal in load_scenario(name)[0].signals)}." for name in OFF_GRID)
    faults: list[type[Fault]] = [*HYBRID.faults.kinds, UnitLost]

    return f"""# Scenario keys

{NOTICE}

This page lists every key that a [scenario](scenarios.md) or `--set` can give, with its default value.
`h2bench list --keys SCENARIO` prints the keys of one scenario, with that scenario's values.

Values marked *paper* are from the study that the [station](station.md) or the [fuel cell](hybrid.md) follows.
Values marked *assumed* are not in that study. The values of the [detailed devices](detailed.md) name their source.

## site

A [site](sites.md) takes the station's top-level keys, and the station's keys under `inputs`, `synthetic`, `plan`
and `can`. It also takes those under `controller`, except for `file` and `threshold_eur_per_mwh`. `control_period` is
1min unless it is given, and `synthetic.pv_peak_kw` and `synthetic.cars_per_day` are 0.
A site adds the keys below, which are shown with the values of `site-5mw`.

{key_table(of_the_site)}

{paragraphs(kinds)}

## station

Each series under `inputs` has the keys that `inputs.price` has.

{key_table(row for row in station if not is_reading_option(row[0]))}

## hybrid

`hybrid` takes all keys of the station. The keys below are new, or have other defaults.

{key_table(row for row in hybrid if row not in station)}

## building

`building` takes the keys below. It shares further keys with `hybrid`: {shared_tables(building, hybrid)}.

{key_table(row for row in building if row not in hybrid and not is_reading_option(row[0]))}

## day-ahead

`day-ahead` takes the keys below. It shares further keys with `hybrid`: {shared_tables(day_ahead, hybrid)}.

{key_table(row for row in day_ahead if row not in hybrid)}

## Off-grid plants

Each of these tables leaves out the keys that an earlier one has.

{paragraphs(off_grid_sections(station))}

## Campaigns

These are the keys of a [campaign's file](campaigns.md).

{key_table(campaign_keys())}

## Faults

Each [fault](faults.md) has the key `kind`, and takes these keys: {own_keys(Fault, Parameters)}.
The CAN faults need a plant with a fuel cell.

{table(("Kind", "Effect", "Further keys"), ((f"`{k.KIND}`", k.__doc__, own_keys(k, Fault)) for k in faults))}

A sensor fault names a sensor. The station's sensors are {names(STATION.faults.sensors)}.
`hybrid` adds {names(name for name in HYBRID.faults.sensors if name not in STATION.faults.sensors)}.

`building` has the sensors {names(BUILDING.faults.sensors)}. Of the faults that change the plant, it has only
`tank_leak`, `membrane_thinned` and `wrong_parameter`.

`wrong_parameter` takes the keys under
{names(dict.fromkeys((*HYBRID.faults.physics, *BUILDING.faults.physics)))}.

On a site, a sensor's name begins with that of its device, as in `big.power_dc_kw`, `store.tank_kwh` and
`buffer.battery_soc`. The meter's sensors are {names(tables.load("meter").sensors)}.

In the off-grid plants, each measurement among the [registers](registers.md) is a sensor,
and `wrong_parameter` takes the keys under `battery`. The house has `tank_leak`, and the others have `unit_lost`.
The plants with electrolyzers have `membrane_thinned`, whose `stack` is the unit's number.

## Checks

Each [check](testing.md#checks-that-speak-of-time) takes these keys: {own_keys(Rule, Parameters)}.

{table(("Kind", "Further keys"), ((f"`{name}`", own_keys(kind, Rule)) for name, kind in RULES.items()))}

## Signals

These are the signals that a run records. [The site model](site-model.md#signals-checks-and-kpis) has those of a site.

`station` has {names(signal.name for signal in STATION.signals)}.

`hybrid` adds {names(signal.name for signal in HYBRID.signals if signal not in STATION.signals)}.

`day-ahead` has the signals of `hybrid`, and
{names(signal.name for signal in DAY_AHEAD.signals if signal not in HYBRID.signals)}.

`building` has {names(signal.name for signal in BUILDING.signals)}.

{paragraphs(signals)}

`plc_state` is numbered as the [register](registers.md) `state`, and `fc_state` and `fc_trip` as in the
[frames](frames.md).
"""


def device_keys(kind: str, shared_table: str, named_plant: list[Row]) -> list[Row]:
    """A kind's keys with their defaults, less those that the named plants have alike under `shared_table`."""
    known = {(key.removeprefix(shared_table), value) for key, value, _ in named_plant} if shared_table else set()
    keys = device_kind(kind).keys
    table = keys.model_construct(kind=kind) if kind == "fmu" else keys(kind=kind)  # which needs a model
    values = dict(flatten(table.model_dump(mode="json")))
    rows = describe_keys(leaves(keys), dict.fromkeys(leaves(keys)) | values)
    return [row for row in rows if (row[0].removeprefix("module."), row[1]) not in known or row[0] == "nominal_kw"]


def is_reading_option(key: str) -> bool:
    """Whether the key says how to read the file of a series other than the price. Only the price's are listed."""
    return (
        key.startswith("inputs.")
        and key.count(".") == 2
        and not key.startswith(("inputs.price.", "inputs.pv_array."))
        and not key.endswith(".file")
    )


def scenario_keys(name: str) -> list[Row]:
    """The keys of a built-in scenario."""
    return describe_keys((scenario := load_scenario(name)[1]).shown_keys(), scenario.shown_values())


def key_table(rows: Iterable[tuple[str, object, object]]) -> str:
    """A row for each key."""
    return table(("Key", "Default", "Meaning"), ((f"`{key}`", value, meaning) for key, value, meaning in rows))


def shared_tables(rows: list[Row], other: list[Row]) -> str:
    """The top-level names under which two plants have keys in common."""
    return names(dict.fromkeys(row[0].partition(".")[0] for row in rows if row in other))


def off_grid_sections(station: list[Row]) -> list[str]:
    """A section for each off-grid plant, without the keys that every plant has."""
    station_keys = [row[0] for row in station]
    seen = {key for key in station_keys if "." not in key or key.startswith(("plan.", "controller."))}
    seen |= {"inputs.file", "inputs.timezone", "inputs.max_gap"}
    seen |= {key for key in station_keys if key.startswith("inputs.price.") and key != "inputs.price.file"}
    sections = []
    for name in OFF_GRID:
        rows = [row for row in scenario_keys(name) if not is_reading_option(row[0])]
        sections.append(f"### {name}\n\n{key_table(row for row in rows if row[0] not in seen)}")
        seen |= {row[0] for row in rows}
    return sections


def campaign_keys() -> list[tuple[str, object, object]]:
    """The keys of a campaign's file."""
    rows: list[tuple[str, object, object]] = []
    for prefix, model in (("", CampaignFile), ("sample.", Sample), ("sizing.", Sizing)):
        for name, field in model.model_fields.items():
            has_no_default = field.is_required() or field.default in (None, "", (), {})
            rows.append((prefix + name, "" if has_no_default else field.default, field.description))
    return rows


def own_keys(model: type[Parameters], base: type[Parameters]) -> str:
    """The keys that a model adds to its base, with their defaults and meanings."""
    parts = []
    for name, field in model.model_fields.items():
        if name not in base.model_fields or field.description != base.model_fields[name].description:
            default = (
                format_duration(field.default) if isinstance(field.default, int) and name != "code" else field.default
            )
            given = "" if field.is_required() or default is None else f" = {default}"
            parts.append(f"`{name}`{given} ({field.description})")
    return ", ".join(parts)
