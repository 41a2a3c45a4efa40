"""One electrolyzer on its tank, stepped in plain Python with no plant around it, for a quick trial."""

from plc_emulator.devices.buses import HydrogenLine, balance_hydrogen
from plc_emulator.devices.electrolyzer import Electrolyzer, produce, settle


def step_alone(device: Electrolyzer, line: HydrogenLine, demand_kw: float = 0.0) -> None:
    """Advance both by one second, in which a consumer asks for that much hydrogen."""
    produce(device, line)
    line.flows.fed_kw = device.h2_kw
    line.flows.asked_kw = demand_kw
    balance_hydrogen(line)
    device.h2_kw *= line.flows.fed_share
    settle(device, line)
