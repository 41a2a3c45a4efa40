"""How a run is set up, apart from its scenario, and who watches it."""

import shlex
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from bench.core.checks import CheckResult
from bench.core.errors import BadInput
from bench.core.mode import RunMode
from bench.core.secrets import redact
from bench.core.shipped import OWN_CONTROLLERS
from bench.core.summary import Verdict
from bench.plants.experiment import Experiment
from bench.rig.opcua_options import OpcUaOptions
from bench.rig.scaled_clock import require_scalable
from bench.scenario.schema import Scenario
from bench.scenario.settings import Setting, typed_setting

LOOPBACK = "127.0.0.1"


def flag_settings(
    assignments: Iterable[str] | None, controller: str | None = None, seed: int | None = None, strict: bool = False
) -> list[Setting]:
    """The scenario's settings that `--set`, `--controller`, `--seed` and `--strict` give. Raises BadInput."""
    settings = [typed_setting(assignment) for assignment in assignments or ()]
    if seed is not None:
        settings.append(typed_setting(f"seed={seed}", f"--seed {seed}"))
    if controller is not None:
        settings.append(typed_setting(f"controller.name={controller}", f"--controller {controller}"))
    if strict:
        settings.append(typed_setting("strict=true", "--strict"))
    return settings


def refuse_scaling(scaled: bool) -> None:
    """Raises BadInput for `--scale-clock`, where the bench starts no program of the user's."""
    if scaled:
        raise BadInput(
            "--scale-clock is for a program that the bench starts, so give --controller-cmd. A built-in controller "
            "follows the plant's clock already, and the clock of an outside one is out of reach."
        )


@dataclass(frozen=True)
class Controller:
    """The program that controls the plant, and its name in the results."""

    label: str
    command: tuple[str, ...]
    built_in: bool = False
    scaled: bool = False  # whether its own clock runs at the run's speed

    @classmethod
    def choose(cls, experiment: Experiment, line: str | None, scaled: bool = False) -> Self:
        """The user's command line, or else the scenario's built-in controller. Raises BadInput."""
        if scaled and experiment.scenario.is_external:
            raise BadInput("--scale-clock cannot scale the time of real equipment. Leave it out, and use --speed 1.")
        if line is not None:
            return cls.program(line, scaled)
        refuse_scaling(scaled)
        name = experiment.scenario.controller.name
        experiment.plant.require_installed(name)
        return cls(name, OWN_CONTROLLERS, built_in=True)

    @classmethod
    def program(cls, line: str, scaled: bool = False) -> Self:
        """A command line, split as a shell would, but run without one."""
        try:
            command = tuple(shlex.split(line))
        except ValueError as error:
            raise BadInput(f"--controller-cmd {line}: {str(error).lower()}. Check its quotes.") from error
        if not command:
            raise BadInput("--controller-cmd is empty. Give the command that starts your controller.")
        program = command[0]
        if shutil.which(program) is None:
            if not Path(program).is_file():
                cure = "was not found. Check its path, or put it on PATH"
            elif "/" in program:
                cure = f"is not executable. Run `chmod +x {shlex.quote(program)}`, or name its interpreter first"
            else:
                cure = f"is not on PATH. Write ./{program}, or name its interpreter first"
            raise BadInput(f"--controller-cmd: the program {program} {cure}.")
        if scaled:
            require_scalable(program)
        return cls(line, command, scaled=scaled)


@dataclass(frozen=True)
class RunOptions:
    """All about a run that its scenario does not say."""

    controller: Controller | None  # None serves the plant to whoever connects
    speed: float | None  # None is lock-step
    out: Path | None = None
    host: str = LOOPBACK
    modbus_port: int = 0
    can_port: int = 0
    allow_writes: bool = False
    captures: tuple[Path, ...] = ()
    rtu: str | None = None  # `pty`, or a serial line, on which Modbus RTU is served too
    awaits_controller: bool = False  # with no `controller`: the run begins with an outside one's first request
    test_commands: bool = False  # with no `controller`: a test takes its place
    opcua: OpcUaOptions | None = None
    name: str | None = None  # of what commands in a controller's place
    pace: float | None = None  # the speed at which a driver steps a lock-step plant
    judges_plant: bool = True  # or else all of its checks are waived
    reports: frozenset[Verdict] = frozenset(Verdict)  # those for which report.html is written
    fmus: tuple[Path, ...] = ()  # the FMUs that may be loaded

    def __post_init__(self) -> None:
        if self.controller and self.controller.scaled and self.speed is None:
            raise BadInput("--scale-clock does not work in lock-step. Give it a factor, such as --speed 60.")

    @property
    def label(self) -> str:
        """The name of what commands the plant, for the results. It holds no secret."""
        nobody = self.name or ("the test" if self.test_commands else "outside controller")
        return redact(self.controller.label) if self.controller else nobody

    def waived(self, scenario: Scenario, checks: Sequence[CheckResult]) -> Collection[str]:
        """The names of the checks that may fail. `checks` are the plant's."""
        return scenario.waive if self.judges_plant else [check.name for check in checks]

    @property
    def mode(self) -> RunMode:
        """What the devices need to know of these options."""
        built_in = self.controller is not None and self.controller.built_in
        commanded = self.controller is not None or self.awaits_controller or self.test_commands
        return RunMode(self.speed, commanded, built_in, self.allow_writes, self.fmus)


class Watcher:
    """Is told where a run listens, and how far it has come. This one does nothing with that."""

    def listening(self, folder: Path, endpoints: Mapping[str, str]) -> None:
        """The wires are up. `endpoints` has the address of each bus."""

    def progress(self, time_s: int, status: str) -> None:
        """The plant has reached that time. `status` says what the run waits for, if anything."""
