"""An electrolyzer in a site's room. It has no unit of its own: the room's PLC commands its current."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bench.core.compiled.steps import Phase, Step, field, fields, record_of, store
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Catalogue, Fault
from bench.core.judge import rises
from bench.core.mode import RunMode
from bench.core.panels import CLEAR_RAISED, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import HEAT, HYDROGEN, POWER, Port
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.electrolyzer.display import GAS, gas_panel
from bench.devices.electrolyzer.efficiency import require_losses
from bench.devices.electrolyzer.faults import MembraneThinned, apply_damage
from bench.devices.electrolyzer.kpis import declare_hydrogen_made
from bench.devices.grid.market import stored_eur_per_kwh
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.room.kind import Room, declare_stored_gain
from bench.devices.shared_checks import declare_gas_purity
from bench.devices.tank.line import line_of
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from plc_emulator.constants import LHV_KWH_PER_KG
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import new_electrolyzer, produce, sense_tank, settle
from plc_emulator.devices.room_electrolyzer import (
    BalanceOfPlant,
    Compressors,
    LinearStack,
    compress_and_heat,
    compressors_kw,
    linear_electrolyzer,
)
from plc_emulator.parameters import ElectrolyzerStart, Gas, Wear
from plc_emulator.physics.gas import USUAL_MIN_LOAD, crossover_of, least_load
from plc_emulator.physics.polarisation import hydrogen_kw_per_a
from plc_emulator.served.room import WiredElectrolyzer

_SETPOINT = "electrolyzer_cmd_a"
_SIGNALS = (
    Signal(_SETPOINT, "A", "Electrolyzer setpoint"),
    Signal("electrolyzer_a", "A", "Electrolyzer current"),
    Signal("electrolyzer_v", "V", "Electrolyzer voltage"),
    Signal("electrolyzer_kw", "kW", "Electrolyzer power"),
    Signal("electrolyzer_heat_kw", "kW", "Electrolyzer heat"),
    Signal("compressors_kw", "kW", "Compressor power"),
    Signal("h2_kw", "kW", "Hydrogen made"),
    Signal("tank_full", "", "Tank full", whole=True, states=CLEAR_RAISED),
    GAS,
)


class RoomElectrolyzerKeys(DeviceKeys):
    """The table of an electrolyzer in a room. "Paper" is Sossan et al. (2014)."""

    stack: LinearStack = LinearStack()
    gas: Gas = Gas()
    compressors: Compressors = Compressors()

    def require_losses(self) -> None:
        require_losses(linear_electrolyzer(self.stack, self.gas, 0), "stack")


class RoomElectrolyzer(CompiledDevice):
    """It draws power, feeds the hydrogen line, and heats the room with its ohmic loss."""

    def __init__(self, keys: RoomElectrolyzerKeys, place: Place) -> None:
        super().__init__()
        self._keys = keys
        self._place = place
        self._room: Room = place.one("room")
        self._room.add_electrolyzer(_SETPOINT, keys.stack.max_a)
        self._tanks = place.scenario.keys_of("tank")
        self._parameters = linear_electrolyzer(keys.stack, keys.gas, self._room.keys.watchdog_s)
        crossover = crossover_of(keys.gas, USUAL_MIN_LOAD if keys.gas == Gas() else 0.0)
        self.emulator = record_of(
            new_electrolyzer(self._parameters, ElectrolyzerStart(), Wear(feedback=False), crossover)
        )
        self._around = record_of(BalanceOfPlant(keys.compressors, gas_c=0.0))
        self._hydrogen = Port.source(HYDROGEN, signal="h2_kw").carrying(self.emulator, "h2_kw")
        self.ports = (
            Port.sink(POWER).carrying(self._around, "drawn_kw"),
            self._hydrogen,
            Port.source(HEAT, signal="electrolyzer_heat_kw").carrying(self._around, "heat_kw"),
        )

        judge = self.judge
        declare_gas_purity(judge, keys.gas.limit_percent)
        judge.event("tank", rises("tank_full"), "a full tank blocks the electrolyzer")
        declare_hydrogen_made(judge)
        declare_stored_gain(judge, self._gain_kwh)

    def signals(self) -> Sequence[Signal]:
        return _SIGNALS

    def panels(self) -> Sequence[Panel]:
        making = Panel("Making hydrogen", "kW", tuple(map(Trace, ("electrolyzer_kw", "compressors_kw", "h2_kw"))))
        return (making, gas_panel(self._keys.gas))

    def symbols(self) -> Sequence[Symbol]:
        flows = (Flow(POWER, False, ("electrolyzer_kw", "compressors_kw")), *map(Flow.of, self.ports[1:]))
        readings = {_SETPOINT: "Setpoint", "compressors_kw": "Compressors"}
        return (Symbol("Electrolyzer", readings, alarms=("tank_full",), flows=flows),)

    def faults(self) -> Catalogue:
        physics = (self._place.key("stack"), self._place.key("compressors"))
        return Catalogue((MembraneThinned, WrongParameter), physics=physics, parts=1)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        keys = self._keys
        tank = self._tanks[0]
        made_kw = hydrogen_kw_per_a(self._parameters.polarisation)
        least_a = least_load(self.emulator.crossover) * keys.stack.max_a
        middle_bar = (tank.empty_bar + tank.full_bar) / 2
        return {
            "limits": {
                "electrolyzer_a": keys.stack.max_a,
                "electrolyzer_min_a": math.ceil(round(100 * least_a, 6)) / 100,
                "h2_in_o2_percent": keys.gas.limit_percent,
            },
            "model": {
                "electrolyzer_v": keys.stack.base_v,
                "electrolyzer_ohm": keys.stack.ohm,
                "hydrogen_kw_per_a": made_kw,
                "compressors_kw_per_a": compressors_kw(keys.compressors, tank.gas_c, made_kw, middle_bar),
            },
        }

    def playback(self) -> Playback:
        return replace(self._room.playback_of(_SETPOINT, 655.35), tolerances={"kW": 0.3})

    @property
    def _line(self) -> HydrogenLine:
        return line_of(self._hydrogen).record

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        """Where there is a demand for hydrogen, the tanks themselves say what theirs is worth."""
        scenario = self._place.scenario
        self._around.gas_c = self._tanks[0].gas_c
        sense_tank(self.emulator, self._line)
        self._room.served.electrolyzer = WiredElectrolyzer(self.emulator, self._around, self._line)
        self._initial_kwh = self._line.content_kwh
        self._eur_per_kwh = 0.0 if scenario.has("demand") else hydrogen_eur_per_kwh(scenario, inputs)

    def steps(self) -> Sequence[Step]:
        records = (self.emulator, self._line)
        return (
            Step(Phase.STEP, produce, *records),
            Step(Phase.STEP, compress_and_heat, self._around, *records),
            Step(Phase.SETTLE, settle, *records),
        )

    def probes(self) -> Probes:
        emulator = self.emulator
        return {
            **fields(emulator, "h2_kw", "tank_full", "power_dc_kw", GAS.name, electrolyzer_kw="power_dc_kw"),
            **fields(emulator.stacks[0], electrolyzer_a="current_a", electrolyzer_v="voltage_v"),
            **fields(self._around, "compressors_kw", electrolyzer_heat_kw="heat_kw"),
            _SETPOINT: field(emulator.sequencer, "setpoint_a"),
        }

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        keys = self._keys
        stack = with_wrong_parameters(keys.stack, self._place.key("stack"), active)
        store(self.emulator.parameters, linear_electrolyzer(stack, keys.gas, self._room.keys.watchdog_s))
        store(self._around.compressors, with_wrong_parameters(keys.compressors, self._place.key("compressors"), active))
        apply_damage(self.emulator, (1,), [fault for fault in active if isinstance(fault, MembraneThinned)])

    def at_rest(self) -> bool:
        return not self.emulator.power_dc_kw

    def cost_eur(self) -> float:
        return -self._eur_per_kwh * self._gain_kwh()

    def _gain_kwh(self) -> float:
        return self._line.content_kwh - self._initial_kwh


def hydrogen_eur_per_kwh(scenario: Any, inputs: Inputs) -> float:
    """The user's value of hydrogen, or else that of any stored energy."""
    own = scenario.hydrogen_eur_per_kg
    return stored_eur_per_kwh(scenario, inputs) if own is None else float(own / LHV_KWH_PER_KG)


KIND = DeviceKind(RoomElectrolyzerKeys, RoomElectrolyzer, most=1)
