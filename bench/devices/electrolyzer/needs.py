"""What a run and its checks need of a profile."""

from collections.abc import Sequence

from bench.core.errors import BadInput
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from plc_emulator.profile.names import POWER_SETPOINT
from plc_emulator.profile_link import known_names
from plc_emulator.tables import stack_names


def require_registers(setup: ElectrolyzerSetup, commanded: bool, built_in_controller: bool) -> None:
    """Raises BadInput if the profile lacks a register without which the run cannot take place."""
    assert setup.interface
    parameters = setup.parameters
    needed = ["power_dc_kw"] if setup.real.address or built_in_controller else []
    if built_in_controller:
        if setup.tank is not None:
            needed.append("tank_kwh")
        if parameters.overload.enabled:
            needed += stack_names("current_a", parameters.stacks)
        needed += stack_names("temperature_c", parameters.stacks)
    lacking = _lacking(setup, needed)
    if commanded and not setup.interface.setpoint:
        lacking.append(POWER_SETPOINT)
    if lacking:
        other_cure = " Or give your own controller with --controller-cmd." if built_in_controller else ""
        raise BadInput(f"{setup.profile}: this run needs {', '.join(lacking)}. Add them under [registers].{other_cure}")


def hidden_checks(setup: ElectrolyzerSetup) -> dict[str, str]:
    """The checks that cannot be judged on a real device, each with the reason. Raises BadInput if that is all."""
    parameters = setup.parameters
    temperatures = stack_names("temperature_c", parameters.stacks)
    needs = {
        "temperature_limit": temperatures,
        "tank_limits": ("tank_full", POWER_SETPOINT),
        "no_plc_alarm": ("state", "watchdog_alarm"),
        "gas_purity": ("h2_in_o2_percent",),
    }
    if parameters.overload.enabled:
        needs["no_overload_cutoff"] = stack_names("cutoff", parameters.stacks)
    lacking = {check: ", ".join(_lacking(setup, names)) for check, names in needs.items()}
    if all(lacking.values()):
        cure = f"Add, for one, {lacking['temperature_limit']}."
        raise BadInput(f"{setup.profile}: no check can be judged from these registers. {cure}")
    if parameters.stacks > 1 and parameters.distribution.staged:
        lacking["cycling"] = ", ".join(_lacking(setup, stack_names("current_a", parameters.stacks)))
    hidden = {check: f"the device's map has no {names}" for check, names in lacking.items() if names}
    return hidden | {"demand_met": "what cars ask of a real tank is hidden"}


def _lacking(setup: ElectrolyzerSetup, names: Sequence[str]) -> list[str]:
    assert setup.interface
    known = known_names(setup.interface, setup.parameters)
    return [name for name in names if name not in known]
