"""The JSON lines that a controller prints for the bench to record."""

import json


def say(time_s: int, kind: str, **fields: object) -> None:
    print(json.dumps({"time_s": time_s, "kind": kind, **fields}), flush=True)
