"""The keys of every plant. Those under `devices` and `inputs` depend on the devices that its files give."""

import itertools
import keyword
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from pydantic import create_model, model_validator

from bench.core.errors import BadInput
from bench.core.keys import Conflict, did_you_mean, key, nearest
from bench.core.series import Inputs
from bench.devices.electrolyzer.briefing import nominal_flows_kw
from bench.devices.fuel_cell.keys import CanBus
from bench.devices.grid.keys import GridKeys
from bench.devices.grid.market import stored_eur_per_kwh
from bench.devices.kinds import DeviceKeys, ModbusDeviceKeys, Place, device_kind, kind_names
from bench.inputs.settings import InputFiles, SeriesSource
from bench.plants.plant_file import PlantFile, plant_file
from bench.plants.realistic_forecasts import ForecastKeys
from bench.plants.studies import Study, find_study
from bench.plants.synthetic_days import Synthetic
from bench.scenario.schema import Scenario
from bench.scenario.settings import Setting
from plc_emulator.constants import LHV_KWH_PER_KG
from plc_emulator.parameters import ElectrolyzerParameters, Parameters, Tank, Wear, paper
from plc_emulator.tables import METER_UNIT_ID

MOST_DEVICES = 150
PART_INPUTS = {"grid": "price", "pv": "pv", "demand": "demand", "load": "load"}  # the key under `inputs` of each part
_OF_THE_LINE = ("pressure_effects", "empty_bar", "full_bar", "dispenser_exponent")
_MADE_TABLES = ("devices", "inputs")  # whose classes are made at run time
_EXAMPLE = 'Write [devices.my_name], and below it a kind, as in: kind = "electrolyzer".'


class SiteKeys(Parameters):
    """The keys under `site`: how the hydrogen of all tanks together is judged and valued."""

    reserve_kwh: float | None = key(
        None, "Content of all tanks with which a plan must end. If unset, the sum of the tanks' own reserves", ge=0
    )
    typical_temperature_c: float = paper(50.0, "Temperature at which stored hydrogen is valued", ge=0, le=100)


class DeviceTables(Parameters):
    """The table `devices`. A subclass has a field for each table in it."""


@dataclass(frozen=True)
class PlacedDevice:
    """One device of a site. A table with a `count` stands for several."""

    name: str
    keys: Any  # the `DeviceKeys` of its kind
    place: Place


class SiteScenario(Scenario):
    """All keys of a site. `site_scenario` makes the subclass for a plant and its devices."""

    hydrogen_eur_per_kg: float | None = key(
        None, "Value of stored hydrogen. If unset, what it costs to make at the run's mean price, or zero", ge=0
    )
    wear: Wear = Wear()
    inputs: InputFiles = InputFiles()
    synthetic: Synthetic = Synthetic()
    forecasts: ForecastKeys = ForecastKeys()
    grid: GridKeys = GridKeys()
    site: SiteKeys = SiteKeys()
    can: CanBus = CanBus()
    devices: DeviceTables = DeviceTables()

    @property
    def plant_file(self) -> PlantFile:
        """That of its `plant`."""
        return plant_file(self.plant)

    @property
    def study(self) -> Study:
        """That of its built-in controllers."""
        return find_study(self.plant_file.study)

    def has(self, part: str) -> bool:
        """Whether the plant has that one of the parts outside `devices`."""
        return part in self.plant_file.parts

    def keys_of(self, kind: str) -> list[Any]:
        """The keys of each device of that kind."""
        return [each.keys for each in self.placed_devices(kind)]

    @property
    def reserve_kwh(self) -> float:
        """The content of all tanks with which a plan must end."""
        own = self.site.reserve_kwh
        return sum(tank.reserve_kwh for tank in self.keys_of("tank")) if own is None else own

    def hydrogen_eur_per_kwh(self, inputs: Inputs) -> float:
        """The user's value of a kWh in the tanks, or else what it costs to make at nominal power, but at least zero.

        The latter is the paper's equation 9. A site with no electrolyzer reckons with the paper's.
        """
        if self.hydrogen_eur_per_kg is not None:
            return self.hydrogen_eur_per_kg / LHV_KWH_PER_KG
        electrolyzers = self.keys_of("electrolyzer") or [ElectrolyzerParameters()]
        drawn_kw, made_kw = nominal_flows_kw(electrolyzers, self.site.typical_temperature_c)
        return stored_eur_per_kwh(self, inputs) * drawn_kw / made_kw

    @property
    def is_external(self) -> bool:
        """Whether the scenario names real equipment."""
        return any(keys.count and keys.is_external for _, keys in self.devices)

    def pressurised_tank(self) -> Tank | None:
        """One of the tanks, if their pressure acts on the plant. They then all have the same pressures."""
        return next((keys for keys in self._tanks().values() if keys.pressure_effects), None)

    def _tanks(self) -> dict[str, Tank]:
        return {f"devices.{name}": keys for name, keys in self.devices if keys.count and isinstance(keys, Tank)}

    @model_validator(mode="after")
    def _tanks_share_their_pressure(self) -> Self:
        tanks = self._tanks()
        for name in _OF_THE_LINE if self.pressurised_tank() else ():
            if len({getattr(keys, name) for keys in tanks.values()}) > 1:
                problem = f"the tanks are on one line, so with pressure_effects they must all have the same {name}"
                raise Conflict(problem, *(f"{table}.{name}" for table in tanks))
        return self

    @model_validator(mode="after")
    def _hard_limits_are_watched(self) -> Self:
        if self.grid.hard_limits and not self.placed_devices("off_grid_bus"):
            raise Conflict('hard limits need a device with kind = "off_grid_bus" to shed the loads', "grid.hard_limits")
        return self

    def placed_devices(self, kind: str | None = None) -> list[PlacedDevice]:
        """All devices, or those of one kind, in the order of the files."""
        return [each for each in self._place_devices() if kind in (None, each.keys.kind)]

    def _place_devices(self) -> Iterator[PlacedDevice]:
        """Raises Conflict for two devices with one name or one unit id."""
        names: dict[str, str] = {}  # each in lower case, as a recording's columns are compared, with its table
        units: dict[int, str] = {}
        numbers: dict[str, int] = {}
        for table_name, keys in self.devices:
            table = f"devices.{table_name}"
            for index in range(keys.count):
                name = table_name if keys.count == 1 else f"{table_name}{index + 1}"
                if (other := names.setdefault(name.lower(), table)) != table:
                    raise Conflict(f"{other} and {table} both make a device named {name}: rename one", table)
                unit_id = _unit_id(table, keys, index, name, units) if isinstance(keys, ModbusDeviceKeys) else 0
                number = numbers.get(keys.kind, 0)
                numbers[keys.kind] = number + 1
                yield PlacedDevice(name, keys, Place(table, unit_id, number, self, "" if keys.short_names else name))

    @model_validator(mode="after")
    def _devices_fit_together(self) -> Self:
        tables: dict[str, DeviceKeys] = {f"devices.{name}": keys for name, keys in self.devices}
        _require_few_enough(tables)
        self.placed_devices()
        for table, keys in tables.items():
            for name, timeout_s in keys.watchdogs_s().items():
                if keys.count and self.control_period >= timeout_s:
                    problem = f"keep control_period below {table}.{name} ({timeout_s:g} s), or raise that"
                    raise Conflict(problem, "control_period", f"{table}.{name}")
        self.study.verify(self)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Its class is made at run time, so another process must make it again."""
        return _restore, (dict(self) | {name: dict(getattr(self, name)) for name in _MADE_TABLES},)


def _unit_id(table: str, keys: ModbusDeviceKeys, index: int, name: str, taken: dict[int, str]) -> int:
    """That of its first unit, or 0 if it has none. Also enters all its units in `taken`."""
    offsets = keys.unit_offsets
    if not offsets:
        return 0
    if keys.wanted_unit_id is None:
        first = next(number for number in itertools.count(1) if all(number + offset not in taken for offset in offsets))
    else:
        first = keys.wanted_unit_id + index * (offsets[-1] + 1)
    for offset in offsets:
        unit_id = first + offset
        if unit_id in taken:
            problem = f"{taken[unit_id]} and {name} both have the unit id {unit_id}: give each its own"
            raise Conflict(problem, f"{table}.unit_id")
        if unit_id >= METER_UNIT_ID and (offset or not keys.short_names):
            problem = f"{name} would have the unit id {unit_id}, and those from {METER_UNIT_ID} are the bench's own"
            raise Conflict(problem, f"{table}.unit_id")
        taken[unit_id] = name
    return first


def _require_few_enough(tables: dict[str, DeviceKeys]) -> None:
    counts = [f"{table}.count" for table in tables]
    total = sum(keys.count for keys in tables.values())
    if not total:
        raise Conflict(f"a site needs at least one device. {_EXAMPLE[:-1]}", *counts)
    if total > MOST_DEVICES:
        raise Conflict(f"the site would have {total} devices, and the limit is {MOST_DEVICES}", *counts)
    for kind in {keys.kind for keys in tables.values()}:
        count = sum(keys.count for keys in tables.values() if keys.kind == kind)
        if count > (most := device_kind(kind).most or MOST_DEVICES):
            raise Conflict(f"the site would have {count} devices of the kind {kind}, and the limit is {most}", *counts)


def site_scenario(plant: PlantFile, settings: Sequence[Setting]) -> type[SiteScenario]:
    """The class with a table for each device of the plant and the settings. Raises BadInput for a bad name or kind."""
    first: dict[str, Setting] = {}
    kinds: dict[str, Setting] = {}
    for setting in (*plant.settings, *settings):
        group, _, rest = setting.key.partition(".")
        if group != "devices" or (not rest and setting.value == {}):
            continue
        name, _, own_key = rest.partition(".")
        if not own_key and setting.value != {}:
            raise BadInput(f"{setting.origin}: each device needs a table with a name of its own. {_EXAMPLE}")
        first.setdefault(name, setting)
        if own_key == "kind":
            kinds[name] = setting
    for name, setting in first.items():
        _require_usable_name(name, setting)
        _require_known_kind(name, setting, kinds)
    return _scenario_class(plant.name, tuple((name, kinds[name].value) for name in first))


def _require_usable_name(name: str, setting: Setting) -> None:
    """It must stand in a check's expression, and be a field of the scenario."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise BadInput(
            f"{setting.origin}: a device cannot be named {name!r}. "
            "Begin with a letter, and use up to 40 letters, digits and _."
        )
    if keyword.iskeyword(name) or hasattr(DeviceTables, name) or name.startswith("model_") or name == "Config":
        raise BadInput(f"{setting.origin}: a device cannot be named {name!r}, which is a reserved word. Rename it.")


def _require_known_kind(name: str, first: Setting, kinds: dict[str, Setting]) -> None:
    known = kind_names()
    if name not in kinds:
        close = nearest(name, list(kinds))
        hint = f"Did you mean devices.{close}? If not, give" if close else "Give"
        raise BadInput(f"{first.origin}: devices.{name} has no kind. {hint} it one of {', '.join(known)}.")
    if (kind := kinds[name].value) not in known:
        hint = did_you_mean(str(kind), known) or f"Choose from {', '.join(known)}."
        raise BadInput(f"{kinds[name].origin}: devices.{name}.kind: there is no kind {kind!r}. {hint}")


@cache
def _scenario_class(plant_name: str, kinds: tuple[tuple[str, str], ...]) -> type[SiteScenario]:
    plant = plant_file(plant_name)
    devices: dict[str, Any] = {name: (device_kind(kind).keys, ...) for name, kind in kinds}
    tables = create_model("Devices", __base__=DeviceTables, **devices)
    series = [name for part, name in PART_INPUTS.items() if part in plant.parts]
    series += (name for _, kind in kinds for name in device_kind(kind).inputs)
    sources: dict[str, Any] = dict.fromkeys(series, (SeriesSource, SeriesSource()))
    inputs = create_model("Inputs", __base__=InputFiles, **sources)
    controller = find_study(plant.study).controller
    model = create_model(
        "Site",
        __base__=SiteScenario,
        controller=(controller, controller()),
        inputs=(inputs, inputs()),
        devices=(tables, ... if kinds else tables()),
    )
    model.short_keys = plant.key_names()
    model.plant_settings = plant.settings
    return model


def _restore(values: dict[str, Any]) -> SiteScenario:
    model = _scenario_class(values["plant"], tuple((name, keys.kind) for name, keys in values["devices"].items()))
    classes: dict[str, Any] = {name: model.model_fields[name].annotation for name in _MADE_TABLES}
    return model.model_construct(
        **values | {name: each.model_construct(**values[name]) for name, each in classes.items()}
    )
