"""Runs every shipped test on `mpc`, with many seeds: `python -m benchmarks.false_alarms [FIRST_SEED LAST_SEED]`."""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import product

PLANTS = ("station", "site-5mw", "site-lab", "enapter")
_LINE = re.compile(r"^(PASS|FAIL|ERROR|SKIP|NOT EXERCISED)  (.*)", re.MULTILINE)


def outcomes(seed: int, plant: str) -> list[tuple[str, str]]:
    """The plant and the outcome of each test. It prints those that failed."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "bench", "test", f"--scenario={plant}", f"--seed={seed}", f"--out={folder}"]
        found = _LINE.findall(subprocess.run(words, capture_output=True, text=True).stdout) or [("ERROR", "no test")]
    for word, line in (each for each in found if each[0] in ("FAIL", "ERROR")):
        print(f"{word}  {plant}, seed {seed}: {line}", flush=True)
    return [(plant, word) for word, _ in found]


def main() -> int:
    """Returns 1 if any test failed."""
    first, last = map(int, sys.argv[1:3] or (0, 19))
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda run: outcomes(*run), product(range(first, last + 1), PLANTS))
        counts = Counter(each for run in runs for each in run)
    for plant in PLANTS:
        print(plant, {word: count for (name, word), count in counts.items() if name == plant})
    return int(any(word in ("FAIL", "ERROR") for _, word in counts))


if __name__ == "__main__":
    sys.exit(main())
