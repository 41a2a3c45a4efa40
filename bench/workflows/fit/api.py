"""What a model brings to `fit`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bench.core.keys import value_of
from bench.devices.electrolyzer.keys import LinearThermalModel
from bench.plants.synthetic_days import Synthetic
from bench.workflows.fit.estimation import Fitted
from bench.workflows.fit.samples import Samples
from can_bus.parameters import FuelCell
from plc_emulator.parameters import ElectrolyzerParameters, Parameters


@dataclass(frozen=True)
class Size:
    """Of the equipment in the log, where that is not the scenario's."""

    stack_kw: float | None = None
    stack_a: float | None = None
    stacks: int | None = None
    cells: int | None = None


class Equipment(Parameters):
    """The scenario's values that a fit starts from, in the tables that a file of parameters has."""

    electrolyzer: ElectrolyzerParameters = ElectrolyzerParameters()
    thermal_model: LinearThermalModel = LinearThermalModel()
    fuel_cell: FuelCell = FuelCell()
    synthetic: Synthetic = Synthetic()


Step = Callable[[Samples, Equipment], Fitted]


@dataclass(frozen=True)
class FitModel:
    """A model that `h2bench fit` can estimate, as steps that each fit some parameters.

    A parameter goes with the size by two factors, each to a power.
    """

    kind: str  # of the device that it describes
    steps: Mapping[str, Step]  # each takes the values as the steps before have left them
    factors: Callable[[Size, Samples, Equipment], tuple[float, float]]  # the log's over the scenario's
    powers: Mapping[str, tuple[float, float]]  # by scenario key
    prepare: Callable[[Samples, Size], None] = lambda samples, size: None  # adds the signals that follow from others


def current_values(equipment: Equipment, table: str, *names: str) -> dict[str, float]:
    """Those keys of that table, with their values."""
    return {f"{table}.{name}": value_of(equipment, f"{table}.{name}") for name in names}
