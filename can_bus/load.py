"""A programmable DC load."""

from dataclasses import dataclass, field, fields

from can_bus.frames import LoadMode
from can_bus.parameters import TICKS_PER_S, Load


@dataclass
class LoadSetting:
    """What a command tells the load. `mode` says which of the three setpoints applies."""

    remote: bool = False
    input_on: bool = False
    mode: LoadMode = LoadMode.CURRENT
    current_a: float = 0.0
    power_kw: float = 0.0
    resistance_ohm: float = 0.0


@dataclass
class DcLoad:
    """A programmable DC load, with a slew limit and a watchdog that opens its input."""

    parameters: Load
    ticks_per_s: int = TICKS_PER_S
    setting: LoadSetting = field(default_factory=LoadSetting)
    watchdog_alarm: bool = False
    current_a: float = 0.0
    silent_ticks: int = 0


def command_load(load: DcLoad, setting: LoadSetting) -> str | None:
    """Take a setting, which feeds the watchdog. If it is refused, nothing changes and the reason is returned."""
    if setting.input_on and not (setting.remote and load.setting.remote):
        return "remote control must be taken, in a command of its own, before the input is closed"
    if setting.mode == LoadMode.CURRENT and setting.current_a > load.parameters.max_a:
        return f"{setting.current_a:g} A is above {load.parameters.max_a:g} A"
    if setting.input_on and setting.mode == LoadMode.RESISTANCE and setting.resistance_ohm <= 0:
        return "a resistance of zero is a short circuit"
    for each in fields(setting):
        setattr(load.setting, each.name, getattr(setting, each.name))
    load.watchdog_alarm = False
    load.silent_ticks = 0
    return None


def tick_load(load: DcLoad, voltage_v: float) -> None:
    """Set the current for this tick. Power and resistance are regulated on `voltage_v`, that at the last current."""
    setting = load.setting
    if setting.remote and load.silent_ticks >= load.parameters.watchdog_s * load.ticks_per_s:
        setting.remote = False
        setting.input_on = False
        setting.mode = LoadMode.CURRENT
        load.watchdog_alarm = True
    load.silent_ticks += 1
    if not setting.input_on or voltage_v <= 0:
        load.current_a = 0.0
    else:
        slew_a = load.parameters.slew_a_per_s / load.ticks_per_s
        load.current_a = min(max(asked_a(load, voltage_v), load.current_a - slew_a), load.current_a + slew_a)


def asked_a(load: DcLoad, voltage_v: float) -> float:
    """The current that the setting asks for at that voltage, in any mode. It is 0 while the input is open."""
    setting = load.setting
    if not setting.input_on or (setting.mode != LoadMode.CURRENT and voltage_v <= 0):
        return 0.0
    wanted_a = setting.current_a
    if setting.mode == LoadMode.POWER:
        wanted_a = 1000 * setting.power_kw / voltage_v
    elif setting.mode == LoadMode.RESISTANCE:
        wanted_a = voltage_v / setting.resistance_ohm
    return min(wanted_a, load.parameters.max_a)
