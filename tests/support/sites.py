"""Sites for tests, and a way to run one in this process."""

from contextlib import closing, contextmanager

import numpy as np

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode

MIXED = """
plant = "site"
duration = "20min"
grid = { import_kw = 900, export_kw = 150, sell_eur_per_mwh = 20 }

[inputs]
price.steps = [["0s", 50], ["5min", -30], ["8min", 400]]
pv.steps = [["0s", 0], ["3min", 1200], ["12min", 40]]
load.value = 30
demand.steps = [["0s", 100], ["10min", 0]]

[devices.Big]
kind = "electrolyzer"
stacks = 6
nominal_kw = 500

[devices.low]
kind = "tank"
capacity_kwh = 400
initial_kwh = 40

[devices.small]
kind = "electrolyzer"
count = 2
stacks = 1
nominal_kw = 20
overload.enabled = false

[devices.cell]
kind = "fuel_cell"
count = 2
nominal_kw = 30

[devices.high]
kind = "tank"
capacity_kwh = 100
initial_kwh = 60

[devices.buffer]
kind = "battery"
capacity_kwh = 100
"""

# For `bench.controller`. It holds each device at a share of its rating, and prints what it last read.
STEADY = """
from can_bus.client import CanClient, Request
briefing = json.load(open(os.environ["H2BENCH_BRIEFING"]))
options = {"electrolyzer": 0.6, "battery": 0.2, "fuel_cell": 0.5} | briefing["controller"]["options"]
devices = {name: each for name, each in briefing["devices"].items() if name != options.get("forget")}
buses = {name: CanClient(address=each["can_address"]) for name, each in devices.items() if "can_address" in each}
meter = MeterClient(connection, sum(each["kind"] == "tank" for each in devices.values()))
status = clock.read()
while not status.finished:
    seen = {"kind": "seen", "time_s": status.time_s, "tanks": meter.read().tanks_kwh}
    for name, each in devices.items():
        share = options.get(each["kind"])
        if each["kind"] == "electrolyzer":
            plc = ElectrolyzerClient(connection, each["unit_id"], wide=True)
            seen[name] = plc.read().power_dc_kw
            plc.set_power(share * each["limits"]["nominal_kw"])
        elif each["kind"] == "battery":
            BatteryClient(connection, each["unit_id"]).set_power(share * each["limits"]["power_kw"])
        elif each["kind"] == "fuel_cell":
            reading = buses[name].request(Request.RUN)
            buses[name].set_load(share * reading.allowed_a / (1 + each["can_address"]))
    print(json.dumps(seen), flush=True)
    status = clock.wait_until(status.time_s + 60)
"""


def played_rows(plant, seconds):
    """Advances the plant by so many seconds, and gives the recorded signals of each."""
    stepper = plant.stepper
    end_s = stepper.time_s + seconds
    rows = []
    while (first_s := stepper.time_s) < end_s:
        stepper.advance(end_s * plant.ticks_per_s - stepper.ticks)
        rows += stepper.rows(first_s)
    return rows


@contextmanager
def running(scenario, *settings):
    """Yields the experiment, and its plant at time 0."""
    experiment = read_experiment(str(scenario), list(settings))
    with closing(experiment.plant.start(experiment.inputs, RunMode(None, False, False, False))) as plant:
        yield experiment, plant


def advance(experiment, plant, seconds):
    """Each signal over those seconds."""
    rows = played_rows(plant, seconds)
    columns = np.array(rows, dtype=float).T
    return {signal.name: column for signal, column in zip(experiment.plant.signals, columns, strict=True)}
