"""A controller with its own timer of 30 s. Its argument says how it waits. It prints its clocks beside the plant's."""

import asyncio
import json
import select
import sys
import threading
import time
from datetime import datetime

from plc_emulator.client import Connection, ElectrolyzerClient

CYCLE_S = 30
plc = ElectrolyzerClient(Connection(timeout_s=3600))


def scan():
    before = time.time()
    time_s = plc.read().time_s
    now = datetime.now()
    print(json.dumps({"kind": "clock", "plant_s": time_s, "from": before, "to": time.time(), "local": f"{now:%H:%M}"}))
    plc.set_power(80)


def repeat(wait):
    while True:
        scan()
        wait(CYCLE_S)


def wait_first():
    """By the monotonic clock, from before its first request."""
    due = time.monotonic()
    while True:
        due += CYCLE_S
        time.sleep(max(due - time.monotonic(), 0))
        scan()


def load_slowly():
    began = time.process_time()
    while time.process_time() < began + 0.7:
        pass
    repeat(time.sleep)


{
    "sleep": lambda: repeat(time.sleep),
    "event": lambda: repeat(threading.Event().wait),
    "select": lambda: repeat(lambda seconds: select.select([], [], [], seconds)),
    "asyncio": lambda: repeat(lambda seconds: asyncio.run(asyncio.sleep(seconds))),
    "wait_first": wait_first,
    "load_slowly": load_slowly,
}[sys.argv[1]]()
