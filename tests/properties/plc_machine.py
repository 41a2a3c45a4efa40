"""The PLC as a state machine, watched by a referee that has the sheet's rules written out once more."""

from contextlib import ExitStack

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from pytest import approx  # noqa: PT013

from plc_emulator.client import Command, Connection, ElectrolyzerClient, PlcRefused, State
from plc_emulator.devices.electrolyzer import give_command
from plc_emulator.logic.sequencer import write_setpoint
from tests.support.emulator import electrolyzer, served

ORDER = (0, 2, 3, 1)
TINY = 1e-6
OPENINGS = [  # a starting state, and the first power, seconds and demand
    ({}, 0, 1, 0),
    ({"overload_ah": 73.5}, 200, 120, 0),
    ({"overload_ah": 75}, 0, 880, 0),
    ({"temperature_c": 49}, 28, 400, 0),
    ({"temperature_c": 50.1}, 0, 4800, 0),
    ({"temperature_c": 80.5}, 200, 25, 0),
    ({"tank_kwh": 4199}, 150, 90, 0),
    ({"tank_kwh": 1}, 100, 25, 600),
    ({"running": False}, 60, 5, 0),
]


def close(a, b):
    return abs(a - b) <= TINY


def current_a(power_kw, temperature_c):
    slope = 10.9871 if power_kw <= 25 else 8.9992
    return max(0.6731 * temperature_c + 235.2359 + slope * (power_kw - 25), 0) if power_kw > 0 else 0


class Referee:
    def __init__(self, before):
        self.before = before
        self.counters_ah = list(before.overloads_ah)
        self.latched = [counter_ah >= 75 for counter_ah in self.counters_ah]
        self.on_c, self.off_c = 50, 40
        self.setpoint_kw = self.silent_s = self.steady_s = self.starting_s = 0
        self.full = before.tank_kwh >= 4200

    def commanded(self, power_kw):
        self.steady_s *= power_kw == self.setpoint_kw
        self.setpoint_kw, self.silent_s = power_kw, 0

    def see(self, now, demand_kw):
        for aspect in (self.sequence, self.distribution, self.overload, self.cooling):
            aspect(self.before, now)
        self.balances(self.before, now, demand_kw)
        self.before = now

    def sequence(self, before, now):
        self.silent_s += 1
        assert now.watchdog_alarm == (self.silent_s > 180), "watchdog"
        if now.watchdog_alarm and self.setpoint_kw:
            self.setpoint_kw = self.steady_s = 0
        if now.state is State.ON and before.state is State.STARTING and self.starting_s:
            assert self.starting_s == 300, "start-up time"
        self.starting_s = self.starting_s + 1 if now.state is State.STARTING else 0
        assert self.starting_s <= 300, "start-up time"
        assert (now.state is State.FAULT) >= (max(before.temperatures_c) >= 80), "overtemperature"

    def distribution(self, before, now):
        powers_kw = [now.powers_kw[stack] for stack in ORDER]
        active = sum(power_kw > 0 for power_kw in powers_kw)
        assert close(sum(powers_kw), now.power_dc_kw), "stack powers add up"
        assert all(power_kw > 0 for power_kw in powers_kw[:active]), "join order"
        assert max(powers_kw) <= 50 + TINY, "stack limit"
        if self.full or now.state not in (State.ON, State.STOPPING):
            assert now.power_dc_kw == 0, "interlock"
            self.steady_s = 0
            return
        self.steady_s = self.steady_s + 1 if now.state is State.ON else 0
        if any(now.cutoffs) or any(before.cutoffs):
            return
        assert abs(now.power_dc_kw - before.power_dc_kw) <= 5 + TINY, "ramp"
        assert powers_kw[0] >= max(powers_kw) - TINY, "stack 1 leads"
        if active < 4 and now.power_dc_kw >= before.power_dc_kw:
            assert max(now.currents_a) <= 300.2, "the next joins at 300 A"  # they warm while the newcomer ramps
        was_active = sum(power_kw > 0 for power_kw in before.powers_kw)
        if 0 < was_active < active:
            assert current_a(now.power_dc_kw / was_active, max(before.temperatures_c)) >= 300 - TINY, "not before"
            self.steady_s = min(self.steady_s, 30)
        if self.steady_s > 60:
            assert close(now.power_dc_kw, self.setpoint_kw), "the setpoint is reached"
            assert all(close(power_kw, powers_kw[0]) for power_kw in powers_kw[:active]), "equal shares"

    def overload(self, before, now):
        assert list(now.cutoffs) == self.latched, "the cutoff comes at 75 Ah, and holds until zero"
        for stack, drawn_a in enumerate(now.currents_a):
            assert close(drawn_a, current_a(now.powers_kw[stack], before.temperatures_c[stack])), "current fit"
            assert drawn_a <= 300 or not self.latched[stack], "a cut stack is held to 300 A"
            counter_ah = self.counters_ah[stack] = max(self.counters_ah[stack] + (drawn_a - 300) / 3600, 0)
            assert close(counter_ah, now.overloads_ah[stack]), "counter"
            self.latched[stack] = counter_ah > 0 if self.latched[stack] else counter_ah >= 75

    def cooling(self, before, now):
        hottest_c = max(before.temperatures_c)
        expected = hottest_c >= self.off_c if before.cooling_on else hottest_c > self.on_c
        assert now.cooling_on == expected, "the pump switches only at its thresholds"
        assert 0 <= now.valve <= now.cooling_on, "valve"

    def balances(self, before, now, demand_kw):
        power_kw, mean_c = now.power_dc_kw, sum(before.temperatures_c) / 4
        fit_kw = 0.1029 * mean_c + 51.4613 + (0.5521 if power_kw <= 100 else 0.4698) * (power_kw - 100)
        made_kw = min(max(fit_kw, 0), 0.83 * power_kw)
        lost_kw = 4 * (0.046 + 0.45 * now.valve) * (mean_c - 20)
        stored_kw = 600 * (sum(now.temperatures_c) - sum(before.temperatures_c))
        assert close(power_kw, 1.18 * made_kw + lost_kw + stored_kw), "energy balance"
        assert close(now.h2_kw, made_kw) or now.tank_kwh == 4200, "hydrogen fit"
        assert close(now.tank_kwh - before.tank_kwh, (now.h2_kw - now.served_kw) / 3600), "hydrogen balance"
        assert 0 <= now.tank_kwh <= 4200, "tank limits"
        assert close(now.served_kw, demand_kw) or now.tank_kwh == 0, "demand is served"
        powered = now.state not in (State.OFF, State.FAULT)
        assert close(now.power_ac_kw, (1.0675 * power_kw + 9.2578) * powered), "AC power"
        self.full = now.tank_kwh > 4199 if self.full else now.tank_kwh >= 4200


class PlcMachine(RuleBasedStateMachine):
    """Starts beside one threshold and heads for it, since drawn steps alone would seldom reach one."""

    @initialize(
        anywhere=st.fixed_dictionaries(
            {"temperature_c": st.floats(15, 70), "overload_ah": st.floats(0, 75), "tank_kwh": st.floats(0, 4200)}
        ),
        opening=st.sampled_from(OPENINGS),
    )
    def power_up(self, anywhere, opening):
        initial, power_kw, seconds, demand_kw = opening
        self.device = electrolyzer(**anywhere | initial)
        self.referee = Referee(self.device.latest)
        self.hold_setpoint(power_kw, seconds, demand_kw)

    @rule(
        power_kw=st.sampled_from([200, 0, 60, 100, 28]) | st.integers(0, 20000).map(lambda step: step / 100),
        seconds=st.sampled_from([90, 5, 25, 400, 950]),
        demand_kw=st.sampled_from([0, 600]),
    )
    def hold_setpoint(self, power_kw, seconds, demand_kw):
        for left_s in range(seconds, 0, -150):
            self.write_setpoint(power_kw)
            self.referee.commanded(power_kw)
            self.run(min(left_s, 150), demand_kw)

    @rule(seconds=st.sampled_from([200, 1]))
    def stay_silent(self, seconds):
        self.run(seconds, 0)

    @rule(off_c=st.integers(30, 60), band_k=st.integers(-2, 8))
    def move_thresholds(self, off_c, band_k):
        if self.write_cooling(off_c + band_k, off_c):
            self.referee.on_c, self.referee.off_c = off_c + band_k, off_c
            assert band_k > 0, "off at or above on is refused"

    @rule(command=st.sampled_from([Command.START, Command.STOP, Command.RESET]))
    def send_command(self, command):
        was = self.device.sequencer.state
        self.write_command(command)
        if (state := self.device.sequencer.state) is not was:
            self.referee.starting_s = self.referee.steady_s = 0
            if was is State.FAULT:
                assert (command, state) == (Command.RESET, State.OFF), "only a reset ends a fault"
                self.referee.setpoint_kw = 0

    def run(self, seconds, demand_kw):
        for _ in range(seconds):
            self.referee.see(self.device.step(demand_kw), demand_kw)

    def write_setpoint(self, power_kw):
        write_setpoint(self.device.sequencer, power_kw)

    def write_command(self, command):
        give_command(self.device, command)

    def write_cooling(self, on_c, off_c):
        if on_c > off_c:
            self.device.cooling.on_c, self.device.cooling.off_c = on_c, off_c
        return on_c > off_c


class ModbusMachine(PlcMachine):
    """The same through a real server and client. What the wire shows must be the truth, rounded."""

    def __init__(self):
        super().__init__()
        self.stack, self.client = ExitStack(), None

    def teardown(self):
        self.stack.close()

    @property
    def plc(self):
        if self.client is None:
            endpoint = self.stack.enter_context(served(self.device))
            self.client = ElectrolyzerClient(self.stack.enter_context(Connection(endpoint)))
        return self.client

    def run(self, seconds, demand_kw):
        super().run(seconds, demand_kw)
        seen, true, end_s = self.plc.read(), self.device.latest, self.device.time_s
        assert (seen.time_s, seen.state, seen.cooling_on) == (end_s, true.state, true.cooling_on)
        assert list(seen.cutoffs) == self.referee.latched
        assert seen.power_dc_kw == approx(true.power_dc_kw, abs=0.00501)
        assert seen.tank_kwh == approx(true.tank_kwh, abs=0.0501)
        assert seen.temperatures_c == approx(true.temperatures_c, abs=0.501)
        logged = self.plc.read_current_log(end_s - min(seconds, 30), end_s)
        for row, second in zip(logged, list(self.device.log)[-len(logged) :], strict=True):
            assert row == approx(second.currents_a, abs=0.501), "log"

    def write_setpoint(self, power_kw):
        self.plc.set_power(power_kw)

    def write_command(self, command):
        self.plc.send(command)

    def write_cooling(self, on_c, off_c):
        try:
            self.plc.set_cooling(on_c, off_c, 60)
        except PlcRefused:
            return False
        return True
