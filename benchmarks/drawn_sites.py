"""Plausible sites, each drawn from a seed: tight grid limits, clouds, load steps, worn stacks and many periods."""

import json
from random import Random
from typing import Any

_PERIODS_S = (10, 20, 30, 45, 60, 60, 90, 120, 150)


def drawn_site(seed: int, minutes: int = 240) -> dict[str, Any]:
    """The keys of a scenario file. All sizes are made up."""
    draw = Random(seed)
    size_kw = 10 ** draw.uniform(1, 4.3)
    devices: dict[str, dict[str, Any]] = {}
    for number in range(draw.choice((1, 1, 2, 3))):
        is_copy = number and draw.random() < 0.3
        devices[f"el{number}"] = dict(devices["el0"]) if is_copy else _electrolyzer(draw, size_kw)
    total_kw = sum(each["nominal_kw"] for each in devices.values())
    tanks = draw.choice((1, 1, 2, 3))
    for number in range(tanks):
        capacity_kwh = total_kw * draw.uniform(1, 8) / tanks
        initial_kwh = capacity_kwh * draw.uniform(0.15, 0.85)
        devices[f"tank{number}"] = {"kind": "tank", "capacity_kwh": capacity_kwh, "initial_kwh": initial_kwh}
    for number in range(draw.choice((0, 0, 1, 1, 2))):
        capacity_kwh = total_kw * draw.uniform(0.1, 1)
        power_kw = capacity_kwh * draw.choice((0.25, 0.5, 1, 2))
        devices[f"bat{number}"] = {"kind": "battery", "capacity_kwh": capacity_kwh, "power_kw": power_kw}
    if draw.random() < 0.25:
        devices["fc"] = {"kind": "fuel_cell", "nominal_kw": total_kw * draw.uniform(0.05, 0.3)}

    load_kw = total_kw * draw.choice((0, 0.05, 0.2, 0.5))
    import_kw = load_kw + total_kw * draw.choice((0.5, 0.7, 0.9, 1.3, 2.5))
    demand_kw = total_kw * draw.uniform(0.03, 0.4)
    level = draw.choice((-40, 30, 80, 80, 150))
    spread = draw.choice((0, 15, 60))
    prices = [[f"{at}min", round(draw.gauss(level, spread), 1)] for at in range(0, minutes, draw.choice((15, 60)))]
    demands = [["0s", 0], [f"{minutes // 6}min", 2 * demand_kw], [f"{minutes // 3}min", demand_kw / 2]]
    loads = [[f"{int(minutes * 60 * at)}s", load_kw * draw.uniform(0.4, 1.4)] for at in (0, 0.139, 0.278, 0.611)]
    return {
        "plant": "site",
        "duration": f"{minutes}min",
        "control_period": f"{draw.choice(_PERIODS_S)}s",
        "seed": seed,
        "start": f"2024-06-13T{draw.choice((6, 10, 10, 14, 17)):02}:00+02:00",
        "grid": {"import_kw": import_kw, "export_kw": import_kw * draw.choice((0.05, 0.2, 1))},
        "synthetic": {"pv_peak_kw": total_kw * draw.choice((0, 0.5, 1.5))},
        "inputs": {
            "price": {"steps": prices},
            "demand": {"steps": demands} if draw.random() < 0.4 else {"value": demand_kw},
            "load": {"steps": loads},
        },
        "devices": devices,
    }


def as_toml(table: dict[str, Any], prefix: str = "") -> str:
    """A scenario file with dotted keys."""
    return "".join(
        as_toml(value, f"{prefix}{name}.") if isinstance(value, dict) else f"{prefix}{name} = {json.dumps(value)}\n"
        for name, value in table.items()
    )


def _electrolyzer(draw: Random, size_kw: float) -> dict[str, Any]:
    return {
        "kind": "electrolyzer",
        "stacks": draw.choice((1, 2, 3, 4, 6, 10)),
        "nominal_kw": size_kw * draw.uniform(0.5, 1.5),
        "overload": {"enabled": draw.random() < 0.7},
        "distribution": {"staged": draw.random() < 0.85},
        "initial": {"wear_uv": draw.choice((0, 0, 50_000, 150_000)), "running": draw.random() < 0.8},
    }
