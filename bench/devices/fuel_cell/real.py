"""A real fuel cell and load on their own bus, which the bench watches, and may command.

A check holds them to what the bench has passed on to them.
"""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from bench.core.checks import Check, CheckResult
from bench.core.compiled.steps import Step, store
from bench.core.errors import BadInput
from bench.core.labels import CheckLabel
from bench.core.mode import RunMode
from bench.devices.fuel_cell.device import FuelCell
from bench.devices.fuel_cell.keys import FuelCellSetup
from bench.devices.fuel_cell.sample import NOISE_A, CellSample
from bench.scenario.can_maps import CanDescription, read_can_map
from bench.scenario.equipment import ExternalCanDevice
from can_bus import codec
from can_bus.foreign.can_map import SETPOINTS, CanMap, MapError
from can_bus.foreign.gateway import Gateway
from can_bus.foreign.listener import Listener
from can_bus.frames import FuelCellState, LoadMode, Request, is_in_use
from can_bus.link import CanUnreachable, Link
from can_bus.load import LoadSetting, asked_a
from can_bus.physics import hydrogen_kw

_TOLERANCE = 0.1  # of the setpoint, on top of the sensor's noise

_OUR_SIGNALS = {  # in the order of a `CellSample`
    "fc_current_a": "FuelCellDetail.Current",
    "fc_voltage_v": "FuelCellStatus.Voltage",
    "fc_temperature_c": "FuelCellStatus.Temperature",
    "fc_allowed_a": "FuelCellStatus.AllowedCurrent",
    "fc_state": "FuelCellStatus.State",
    "fc_trip": "FuelCellStatus.Trip",
    "load_watchdog_alarm": "LoadStatus.WatchdogAlarm",
}
_NEEDS = {
    "no_overdraw": "fc_allowed_a",
    "no_fuel_cell_trip": "fc_trip",
    "purge_after_use": "fc_state",
    "starts_per_day": "fc_state",
}
_LISTEN_FIRST_S = 0.5
_HIGHEST_V = 1500.0  # the top of the low-voltage range for DC
_HEARD = CheckLabel(
    "Real fuel cell is heard",
    "Check the bus, its bit rate and termination, and the signals and states in the CAN map.",
)
_FOLLOWS = CheckLabel(
    "Real fuel cell follows",
    "Check the commands, counters and checksums in the CAN map, and that no other node commands the device.",
)


class FollowingCheck:
    """A device that ignores its commands, say for a wrong checksum in the map, would otherwise pass every check."""

    def __init__(self, allowed_s: float, table: str) -> None:
        """`allowed_s` is the plant time for which the device may differ from its commands."""
        self.check = Check("fuel_cell_follows", "The real fuel cell and load get every command, follow it, and stop")
        self._allowed_s = allowed_s
        self._table = table
        self._differing_s: dict[str, int] = {}
        self._asked: set[str] = set()  # the parts that were told to work
        self._followed: set[str] = set()  # and those that were seen to do so

    def observe(self, time_s: int, request: Request, setting: LoadSetting, sample: CellSample) -> None:
        """Once a second."""
        self.check.observe()
        self._compare(time_s, "fuel cell", self._state_problem(request, sample))
        self._compare(time_s, "load", self._current_problem(setting, sample))

    def result(self) -> CheckResult:
        """It cannot pass unless the device was seen to act on a command."""
        result = self.check.result()
        if self.check.violated:
            return result
        if not self._asked:
            return replace(result, passed=None, detail="the fuel cell was never told to run")
        if unproven := sorted(self._asked - self._followed):
            return replace(result, passed=None, detail=f"the {unproven[0]} was never seen to follow a command")
        return result

    def _compare(self, time_s: int, part: str, problem: str | None) -> None:
        self._differing_s[part] = self._differing_s.get(part, 0) + 1 if problem else 0
        if self._differing_s[part] > self._allowed_s:
            self.check.violate(time_s, f"{problem}, for longer than {self._table}.follow_s")

    def _state_problem(self, request: Request, sample: CellSample) -> str | None:
        if request is not Request.RUN:
            return "the fuel cell stayed in use after a stop" if is_in_use(sample.state) else None
        self._asked.add("fuel cell")
        if is_in_use(sample.state):
            self._followed.add("fuel cell")
        return "the fuel cell stayed off after a run request" if sample.state == FuelCellState.OFF else None

    def _current_problem(self, setting: LoadSetting, sample: CellSample) -> str | None:
        """A load may hold the current down to the allowed one."""
        wanted_a = _wanted_a(setting, sample)
        if wanted_a > NOISE_A or math.isnan(wanted_a):
            self._asked.add("load")
        lowest_a = min(wanted_a, sample.allowed_a) * (1 - _TOLERANCE) - NOISE_A
        highest_a = wanted_a * (1 + _TOLERANCE) + NOISE_A
        if sample.current_a < lowest_a or sample.current_a > highest_a:
            return f"the load drew {sample.current_a:g} A, and not {wanted_a:.4g} A"
        if wanted_a > NOISE_A and sample.current_a > NOISE_A:
            self._followed.add("load")
        return None


def _wanted_a(setting: LoadSetting, sample: CellSample) -> float:
    """NaN for a power, if the voltage is not known."""
    if not setting.input_on:
        return 0.0
    if sample.state != FuelCellState.RUNNING:
        return sample.current_a
    if setting.mode is LoadMode.CURRENT:
        return setting.current_a
    return 1000 * setting.power_kw / sample.voltage_v if sample.voltage_v > 0 else math.nan


class RealFuelCell(FuelCell):
    """With a map and --allow-writes, a gateway passes commands on to the device. Otherwise the bench only listens."""

    emulated = False
    steps_in_python = True
    _gateway: Gateway | None = None

    def __init__(self, setup: FuelCellSetup) -> None:
        super().__init__(setup)
        self._settings = setup.real
        self._key = setup.real_table
        self._opened = ExitStack()
        self._time_s = 0
        self._heard = self.judge.check("fuel_cell_is_heard", _HEARD, "Every mapped signal keeps coming")
        self.judge.ruling("fuel_cell_follows", _FOLLOWS, lambda: self._following.result() if self._gateway else None)

    def connect(self, mode: RunMode) -> None:
        """Raises BadInput if the device may not take part, or is not heard. Nothing is sent yet."""
        setup = self.setup
        settings = self._settings
        speed = mode.permit_external(self._key)
        description = _describe(settings, self._key, mode)
        protocol = description.protocol
        self._states = protocol.states
        self._following = FollowingCheck(settings.follow_s * speed, self._key)
        self.judge.hidden.update(
            {check: f"no signal is mapped to {name}" for check, name in _NEEDS.items() if name not in protocol.signals}
        )
        drives = settings.map is not None and mode.allow_writes
        if drives:
            _require_drivable(description, setup, mode)
        elif setup.keys.can_map:
            raise BadInput(
                f"{setup.keys.can_map}: a real fuel cell can be served behind a map only if the bench commands it. "
                f"Give {self._key}.map and --allow-writes, or leave this map out."
            )
        link = self._attach()
        self._listener = Listener(link, protocol, _possible_ranges(setup), settings.timeout_s)
        self._opened.callback(self._listener.close)
        self._require_heard()
        if not drives:
            return
        self._require_sole_controller(max(message.cycle_s for message in protocol.command_messages))
        self._gateway = Gateway(
            link,
            protocol,
            self._readings,
            setup.cell,
            setup.load,
            cycle_s=setup.cycle_s(speed),
            ticks_per_s=self.ticks_per_s,
            address=setup.address,
            speed=speed,
        )
        self.notes += (
            f"{self._key}.map says nothing about {', '.join(each.undescribed)} in {each.name}. "
            "The bench sent the DBC's start value, or else zero."
            for each in protocol.command_messages
            if each.undescribed
        )
        self._serve(self._gateway, mode)

    @property
    def silence(self) -> str | None:
        """What is wrong with the signals that are heard, if anything is."""
        table = "the map's " if self._settings.map else f"{self._key}."
        values = self._listener.values
        state = values.get("fc_state")
        if state is not None and self._states.ours(state) is None:
            return f"its state {state:g} is not in {table}states"
        if (current_a := values.get("fc_current_a", 0)) < -NOISE_A:
            return f"its current reads {current_a:g} A: if it counts that way, make {table}scales.fc_current_a negative"
        return self._listener.silence

    def _sampling_steps(self) -> Iterator[Step]:
        return iter(())

    def tick(self) -> None:
        """Take the latest readings."""
        store(self.modules.sample, self._sample())

    def step(self, time_s: int) -> None:
        """Judge whether the device is heard, and follows its commands."""
        self._time_s = time_s
        self._heard.expect(time_s, self.silence)
        if (gateway := self._gateway) and not gateway.stopped:
            self._judge_transmission(gateway)
            if gateway.transmitter.started and not self.silence:
                self._following.observe(time_s, gateway.request, gateway.load.setting, self._sample())

    def make_safe(self) -> None:
        """Stop the fuel cell and the load, as far as the bench commands them."""
        latest = self.modules.sample
        if self._gateway:
            self._stop(self._gateway)
        elif latest.current_a > 0 or is_in_use(latest.state):
            still = f"THE REAL FUEL CELL WAS STILL IN USE, at {latest.current_a:g} A, when the run ended"
            self.notes.append(f"{still}. The bench only listens to it: see that it stops.")

    def at_rest(self) -> bool:
        """The bench does not wait for it."""
        return True

    def close(self) -> None:
        """Stop a device that was commanded, and leave its bus."""
        with self._opened:
            if gateway := self._gateway:
                if gateway.transmitter.started:
                    gateway.make_safe()
                gateway.transmitter.close()

    def _attach(self) -> Link:
        bus = self._settings.bus
        try:
            return Link.to_hub(bus) if isinstance(bus, str) else Link.to_interface(bus or {})
        except (CanUnreachable, ValueError) as error:
            raise BadInput(f"{self._key}: {error}. Check its hub, or its interface and channel.") from error

    def _require_heard(self) -> None:
        self._listener.wait_for_all()
        if silence := self.silence:
            cure = f"Check the bus, the bit rate and the mapping, or raise {self._key}.timeout_s."
            raise BadInput(f"{self._key}: {silence}. {cure}")

    def _require_sole_controller(self, cycle_s: float) -> None:
        time.sleep(min(max(_LISTEN_FIRST_S, 1.5 * cycle_s), self._settings.timeout_s))
        if name := self._listener.overheard_command:
            raise BadInput(
                f"{self._key}: another node sends {name} to the device. "
                "Take that controller off the bus, or only watch, with `h2bench serve` and no --allow-writes."
            )

    def _readings(self) -> Mapping[str, float] | None:
        return None if self.silence else self._listener.values

    def _sample(self) -> CellSample:
        heard = self._listener.values
        values = {name: heard.get(name, math.nan) for name in _OUR_SIGNALS}
        state = self._states.ours(values["fc_state"])
        values["fc_state"] = math.nan if state is None else state
        sample = CellSample(*values.values())
        if sample.current_a > 0:
            sample.h2_kw = hydrogen_kw(self.setup.cell.cells, sample.current_a)
            sample.net_kw = sample.current_a * sample.voltage_v / 1000
        if self._gateway:
            sample.load_cmd_a = asked_a(self._gateway.load, sample.voltage_v)
            sample.request = self._gateway.request
        return sample

    def _judge_transmission(self, gateway: Gateway) -> None:
        if problem := gateway.transmitter.problem:
            self._following.check.violate(self._time_s, problem)
        if name := self._listener.overheard_command:
            self._following.check.violate(self._time_s, f"another node also sent {name}")

    def _stop(self, gateway: Gateway) -> None:
        """Waits until readings that are newer than the stop show it."""
        stopped_at = time.monotonic()
        gateway.make_safe()
        while (problem := self._doubt_about_stop(stopped_at)) and (
            time.monotonic() < stopped_at + self._settings.timeout_s
        ):
            time.sleep(0.01)
        if problem:
            self._following.check.violate(self._time_s, problem)
            self.notes.append(f"THE REAL FUEL CELL MAY STILL BE RUNNING: {problem}. Stop it yourself.")
        self._judge_transmission(gateway)

    def _doubt_about_stop(self, stopped_at: float) -> str | None:
        later = f"{self._settings.timeout_s:g} s after the last stop"
        is_heard = all(self._listener.has_heard(name, stopped_at) for name in ("fc_state", "fc_current_a"))
        sample = self._sample()
        if not is_heard or math.isnan(sample.state):
            return f"{later}, it had not reported its state and its current"
        if is_in_use(sample.state) or abs(sample.current_a) > NOISE_A:
            return f"{later}, it was still in use, at {sample.current_a:g} A"
        return None


def _describe(settings: ExternalCanDevice, key: str, mode: RunMode) -> CanDescription:
    """From the map, or from the keys that stand for one in the scenario, or else from our own DBC."""
    if settings.map:
        return read_can_map(settings.map)
    dbc: Path = codec.DBC
    states = {state.name.lower(): [state.value] for state in FuelCellState}
    can_map = CanMap(dbc=str(dbc), signals=_OUR_SIGNALS, states=states)
    if settings.dbc:
        if mode.built_in_controller:
            raise BadInput(
                f"{settings.dbc}: the built-in controllers speak only our DBC, unless {key}.map describes the "
                "device's commands. Give that in place of dbc, or use --controller-cmd or `serve`."
            )
        dbc = settings.dbc
        scales = {name: scale for name, scale in settings.scales.items() if name != "fc_state"}  # it is a code
        can_map = CanMap(dbc=str(dbc), signals=settings.signals, scales=scales, states=settings.states)
    return CanDescription(can_map, dbc, lambda own: f"{key}.{own}", strict=False)


def _require_drivable(description: CanDescription, setup: FuelCellSetup, mode: RunMode) -> None:
    if setup.can.interface and (setup.can.interface, setup.can.channel) == (setup.real.interface, setup.real.channel):
        raise BadInput(
            f"can.channel is the bus of {setup.real_table}, which must carry only the device's own frames. "
            "Give the controller another channel, or the hub."
        )
    protocol = description.protocol
    with description.located():
        protocol.require_drivable()
        needed = {"signals": ("fc_allowed_a", "fc_temperature_c"), "commands": (SETPOINTS[setup.built_in_load_mode],)}
        for table, names in needed.items() if mode.built_in_controller and not setup.keys.can_map else ():
            if lacking := [name for name in names if name not in protocol.signals]:
                raise MapError(table, f"the built-in controllers of this plant need {' and '.join(lacking)}")


def _possible_ranges(setup: FuelCellSetup) -> dict[str, tuple[float, float]]:
    """Wide enough for any device of the scenario's size, so that only a broken or marked reading is outside."""
    most_a = 3 * max(setup.load.max_a, setup.cell.allowed.max_a)
    return {
        "fc_current_a": (-most_a, most_a),
        "fc_allowed_a": (-NOISE_A, most_a),
        "fc_voltage_v": (-0.1 * _HIGHEST_V, _HIGHEST_V),
        "fc_temperature_c": (-50, 300),
    }
