"""The controller of any site: it observes its devices, projects what a policy chose, sends it, and asks anew."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace

from mpc.forecast import window
from mpc.forecast_updates import take_forecast_update
from mpc.hydrogen_monitor import HydrogenMonitor
from mpc.loop import Controller, Wire
from mpc.messages import Estimates, say
from mpc.policies import Policy
from mpc.projection.project import project
from mpc.site import Site
from mpc.state import Command, Commands, SiteState
from plc_emulator.client import MeterClient, MeterMeasurement, PlcError


class SiteController(Controller):
    """A device that does not answer does not keep the others from being controlled."""

    def __init__(self, site: Site, policy: Policy, wire: Wire) -> None:
        super().__init__(site.briefing)
        self._site = site
        self._policy = policy
        self._clock = wire.clock
        for device in site.devices:
            device.connect(wire)
        self._hydrogen = HydrogenMonitor(site)
        has_meter = "meter_unit_id" in site.briefing.whole
        self._meter = MeterClient(wire.plc, len(self._hydrogen.capacities_kwh)) if has_meter else None
        self._meter_answers = True
        self._estimates = Estimates()
        self._shut_down: list[str] = []
        self._state = site.as_briefed()
        self._decide(0, self._state)

    def observe(self) -> int:
        site = self._site
        time_s = self._clock.read().time_s if self.woken_s is None else self.woken_s
        if updated := take_forecast_update(site.briefing, time_s):
            site.reserves.update(updated)
        meter = self._read_meter()
        for device in site.devices:
            device.observe(time_s)
        line = self._hydrogen.update(time_s, meter)
        self._state = SiteState(time_s, site.device_states(), *line, meter=meter if time_s else None)
        return time_s

    def command(self, time_s: int) -> None:
        """Project and send the commands that were chosen in the last period, and then choose the next."""
        site = self._site
        period = time_s // site.period_s
        if self._decided_period != period:  # as after an outage
            self._decide(period, self._state)
        expected = self._predict(self._send(self._decision.commands))
        self._decide(period + 1, expected)
        commands = self._decision.commands
        setpoints_kw = {  # of several devices with short names, only the first can go without its name
            f"{each.name}." * bool(place or each.prefix) + "next_kw": commands.get(each.name, Command()).power_kw
            for place, each in enumerate(site.commanded)
        }
        say(time_s, "decision", **setpoints_kw, **self._decision.details)
        signals = {"tank_kwh": expected.tank_kwh} if site.rating.capacity_kwh else {}
        estimates: dict[str, float] = {}
        for device in site.devices:
            signals |= {device.prefix + name: v for name, v in device.signals(expected.devices[device.name]).items()}
            estimates |= {device.prefix + name: value for name, value in device.estimates().items()}
        say(expected.time_s, "prediction", **signals)
        self._estimates.update(time_s, estimates)

    def make_safe(self) -> None:
        for device in self._site.devices:
            with suppress(PlcError):
                device.make_safe()

    def warnings(self) -> Sequence[str]:
        site = self._site
        return [
            *(f"does not know the kind {kind}, and leaves {name} alone" for name, kind in site.unknown.items()),
            *self._decision.warnings,
            *["distrusts the tank readings"] * self._hydrogen.distrusts_sensor,
            *(warning for device in site.devices for warning in device.warnings()),
            *(f"shuts {name} down, since the import limit has no room for its auxiliaries" for name in self._shut_down),
        ]

    def _decide(self, period: int, start: SiteState) -> None:
        self._decision = self._policy.decide(period, start)
        self._decided_period = period

    def _read_meter(self) -> MeterMeasurement | None:
        self._meter_answers = False
        with suppress(PlcError):
            reading = self._meter.read() if self._meter else None
            self._meter_answers = True
            return reading
        return None

    def _send(self, asked: Commands) -> Commands:
        """What makes hydrogen comes last, so that it can allow for a device that fails to take its command."""
        site = self._site
        projected = project(site, self._state, asked)
        sent = {}
        for device in sorted(site.commanded, key=lambda device: device.rating.nominal_kw > 0):
            sent[device.name] = projected.commands[device.name]
            if device.answers:
                device.send(sent[device.name])
                if not device.answers:
                    projected = project(site, replace(self._state, devices=site.device_states()), asked)
        self._shut_down = projected.shut_down
        if not self._meter_answers or any(device.needs_retry for device in site.devices):
            raise PlcError("a device does not answer")
        for change in projected.changes:
            say(self._state.time_s, "projection", **asdict(change))
        return sent

    def _predict(self, sent: Commands) -> SiteState:
        """The state at the start of the next period, which is where the next plan starts."""
        site = self._site
        now = self._state
        next_s = self.next_s(now.time_s)
        gain_kwh = -now.demand_kw * (next_s - now.time_s) / 3600
        states = dict(now.devices)
        for device in site.commanded:
            states[device.name], own_kwh = device.predict(sent[device.name], now.time_s, next_s - now.time_s)
            gain_kwh += own_kwh
        tank_kwh, fullest_kwh = (
            min(max(content_kwh + gain_kwh, 0.0), site.rating.capacity_kwh)
            for content_kwh in (now.tank_kwh, now.fullest_kwh)
        )
        demand_kw = float(window(site.forecast.h2_demand_kw, next_s // site.period_s, 1)[0])
        return SiteState(next_s, states, tank_kwh, fullest_kwh, demand_kw, now.surprise_kw)
