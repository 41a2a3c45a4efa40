"""The page of the scenario keys, faults, checks and signals, from the scenarios' models."""

from collections.abc import Iterable

from bench.core.durations import format_duration
from bench.core.faults import Fault
from bench.core.keys import describe_keys, flatten, leaves
from bench.devices.kinds import device_kind, kind_names
from bench.devices.off_grid_bus.kind import UnitLost
from bench.plants.loading import load_scenario
from bench.plants.plant_file import plant_file, plant_names
from bench.scenario.schema import Scenario
from bench.scenario.settings import builtin_scenarios, typed_setting
from bench.scenario.temporal.rules import RULES, Rule
from bench.workflows.campaign.cases import CampaignFile, Sample, Sizing
from plc_emulator import tables
from plc_emulator.parameters import Parameters

from .markup import NOTICE, names, paragraphs, table

Row = tuple[str, str, str]  # a key, its value and its meaning

STATION, HYBRID, BUILDING, DAY_AHEAD = (
    load_scenario(name)[0] for name in ("station", "hybrid", "building", "day-ahead")
)
OFF_GRID = ("offshore", "microgrid", "desalination", "house")
REMARKS = {
    "electrolyzer": "The values are those of the paper's size. They [scale](station.md#other-sizes) with yours.",
    "tank": "Values that scale with the tank's size are shown for the default capacity.",
    "fmu": "[The guide to FMUs](fmu.md) has the keys of each setpoint, signal and port.",
}


def page() -> str:
    """The keys that all plants have, then those of each kind of device, and then what each plant adds."""
    site = load_scenario(None, [typed_setting(each) for each in ("plant=site", "duration=1h", "devices.a.kind=tank")])[
        1
    ]
    common = [row for row in scenario_keys(site) if not row[0].startswith("devices.")]
    kinds = [
        paragraphs(filter(None, (f"### A site's {kind}", REMARKS.get(kind), key_table(device_keys(kind)))))
        for kind in kind_names()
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

Every plant is a [site](sites.md), and takes these keys. A scenario must give `plant` and `duration`.
Each series under `inputs` has the keys that `inputs.price` has.

{key_table(row for row in common if not is_reading_option(row[0]))}

## Devices

These are the keys of a table `[devices.NAME]`, by its `kind`.

{paragraphs(kinds)}

## Plants

A built-in plant has devices of its own, and short names for their keys. A short key sets the long one beside it, and
so does each key below a short table. The second table of a plant has the keys that it adds, and the values in which
its scenario of the same name differs from the tables above.

{paragraphs(plant_section(name, common) for name in plant_names() if name in builtin_scenarios())}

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


def device_keys(kind: str) -> list[Row]:
    """A kind's keys with their defaults."""
    keys = device_kind(kind).keys
    values = dict(flatten(keys.model_construct(kind=kind).model_dump(mode="json")))
    return describe_keys(leaves(keys), dict.fromkeys(leaves(keys)) | values)


def plant_section(name: str, common: list[Row]) -> str:
    """A plant's short keys, the keys that it lacks, and those that the tables above do not have alike."""
    scenario = load_scenario(name)[1]
    short_keys = scenario.short_keys
    known = {(key, value) for key, value, _ in common}
    for device, keys in getattr(scenario, "devices", ()):
        known |= {(f"devices.{device}.{key}", value) for key, value, _ in device_keys(keys.kind)}
    own = [row for row in scenario_keys(scenario) if (short_keys.long(row[0])[0], row[1]) not in known]
    parts = [f"### {name}"]
    if short_keys.prefixes:
        rows = ((f"`{short}`", names(longs)) for short, longs in short_keys.prefixes.items())
        parts.append(table(("Short key", "Stands for"), rows))
    if unused := [key for key in plant_file(name).unused if key not in short_keys.prefixes]:
        parts.append(f"It does not take {names(map(short_keys.short, unused))}.")
    return paragraphs([*parts, key_table(row for row in own if not is_reading_option(row[0]))])


def is_reading_option(key: str) -> bool:
    """Whether the key says how to read the file of a series other than the price. Only the price's are listed."""
    return (
        key.startswith("inputs.")
        and key.count(".") == 2
        and not key.startswith(("inputs.price.", "inputs.pv_array."))
        and not key.endswith(".file")
    )


def scenario_keys(scenario: Scenario) -> list[Row]:
    """The keys that a user can set in that scenario."""
    return describe_keys(scenario.shown_keys(), scenario.shown_values())


def key_table(rows: Iterable[tuple[str, object, object]]) -> str:
    """A row for each key."""
    return table(("Key", "Default", "Meaning"), ((f"`{key}`", value, meaning) for key, value, meaning in rows))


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
