"""A small controller: nominal power while the tank is low. It outlasts a bad link, and works on any clock.

h2bench run station --controller-cmd 'python examples/keep_tank_level.py'
"""

import json
import os
from pathlib import Path

from plc_emulator.client import ClockClient, Command, Connection, ElectrolyzerClient, PlcError, State

briefing = json.loads(Path(os.environ["H2BENCH_BRIEFING"]).read_text())
wanted_kwh = briefing["controller"]["options"].get("tank_kwh", 200)
period_s = briefing["control_period_s"]

with Connection(timeout_s=1) as to_plc, Connection() as to_clock:
    plc, clock = ElectrolyzerClient(to_plc), ClockClient(to_clock)
    status = clock.read()
    while not status.finished:
        try:
            measured = plc.read()
            if measured.state is State.OFF:
                plc.send(Command.START)
            plc.set_power(briefing["limits"]["nominal_kw"] if measured.tank_kwh < wanted_kwh else 0)
            wait_s = period_s
        except PlcError:  # the next request reconnects
            wait_s = period_s // 4 + 1
        status = clock.wait_until(status.time_s + wait_s)
