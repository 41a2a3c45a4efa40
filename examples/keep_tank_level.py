"""A small controller: nominal power while the tank is low. It works on any clock.

h2bench run station --controller-cmd 'python examples/keep_tank_level.py'
"""

import json
import os
from pathlib import Path

from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient

briefing = json.loads(Path(os.environ["H2BENCH_BRIEFING"]).read_text())
wanted_kwh = briefing["controller"]["options"].get("tank_kwh", 200)

with Connection() as connection:
    plc, clock = ElectrolyzerClient(connection), ClockClient(connection)
    status = clock.read()
    while not status.finished:
        low = plc.read().tank_kwh < wanted_kwh
        plc.set_power(briefing["limits"]["nominal_kw"] if low else 0)
        status = clock.wait_until(status.time_s + briefing["control_period_s"])
