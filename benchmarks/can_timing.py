"""A served plant's 10 Hz frames, with ten stock listeners, against a bare timer loop in the same run.

    python -m benchmarks.can_timing [--seconds N]

Jitter is how far a time is from a perfect 100 ms grid, whose phase is the median. The frames' times are those at which
the hub sent them; their arrival at the listeners is shown too.
"""

import argparse
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import can
import numpy as np

from can_bus import codec

LISTENERS = 10
PERIOD_S = 0.1
TARGET = 2
MOST_DRIFT_S = 0.001


def listen(endpoint: str, frames: int) -> list[tuple[float, float, int]]:
    """Time sent, time received and counter of each FuelCellStatus, after a second of settling."""
    host, port = endpoint.split(":")
    status = codec.database().get_message_by_name("FuelCellStatus")
    heard: list[tuple[float, float, int]] = []
    with can.Bus("can0", "socketcand", host=host, port=int(port), tcp_tune=True) as bus:
        while len(heard) < frames + 10 and (message := bus.recv(5)):
            if message.arbitration_id == status.frame_id:
                heard.append((message.timestamp, time.time(), message.data[6] >> 4))
    return heard[10:]


def bare_timer(frames: int) -> list[float]:
    origin, times = time.monotonic(), []
    for tick in range(1, frames + 11):
        time.sleep(max(origin + tick * PERIOD_S - time.monotonic(), 0))
        times.append(time.time())
    return times[10:]


def offsets_s(times: list[float]) -> np.ndarray:
    offsets = np.array(times) - times[0] - PERIOD_S * np.arange(len(times))
    return np.asarray(offsets - np.median(offsets))


def p99_ms(runs: list[list[float]]) -> float:
    return 1000 * float(np.percentile(np.abs(np.concatenate([offsets_s(times) for times in runs])), 99))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=int, default=120)
    frames = round(parser.parse_args().seconds / PERIOD_S)
    with tempfile.TemporaryDirectory() as folder, multiprocessing.Pool(LISTENERS + 1) as pool:
        command = [sys.executable, "-m", "bench", "serve", "hybrid", "--out", folder, "--set=plan.regret=false"]
        with subprocess.Popen([*command, "--modbus-port=0", "--can-port=0"], stdout=subprocess.DEVNULL) as bench:
            try:
                while not (endpoints := Path(folder) / "endpoints.json").exists() and bench.poll() is None:
                    time.sleep(0.05)
                bare = pool.apply_async(bare_timer, (frames,))
                heard = pool.starmap(listen, [(json.loads(endpoints.read_text())["can"], frames)] * LISTENERS, 1)
                timer_ms = p99_ms([bare.get()])
            finally:
                bench.terminate()

    skipped = sum(int(((np.diff([row[2] for row in rows]) - 1) % codec.COUNTER_MODULUS).sum()) for rows in heard)
    lost = skipped + sum(frames - len(rows) for rows in heard)
    sent_ms, arrived_ms = (p99_ms([[row[column] for row in rows] for rows in heard]) for column in (0, 1))
    offsets = offsets_s([row[0] for row in heard[0]])
    drift_s = float(np.median(offsets[-frames // 10 :]) - np.median(offsets[: frames // 10]))
    print(f"{frames} frames to each of {LISTENERS} listeners: {lost} lost, drift {1000 * drift_s:.3f} ms")
    print(f"p99 jitter: frames {sent_ms:.3f} ms, bare timer {timer_ms:.3f} ms, ratio {sent_ms / timer_ms:.2f}")
    print(f"p99 jitter on arrival: {arrived_ms:.3f} ms, ratio {arrived_ms / timer_ms:.2f}")
    met = not lost and abs(drift_s) < MOST_DRIFT_S and sent_ms <= TARGET * timer_ms
    print(f"Target, no loss, under 1 ms of drift and a ratio of at most {TARGET}: {'met' if met else 'MISSED'}")
    sys.exit(not met)


if __name__ == "__main__":
    main()
