"""Starts the rigs of one test, as the command line chose them, and closes them after it."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pytest

from bench.core.errors import BadInput, BenchFailure, full_disk
from bench.core.summary import Verdict
from bench.flags import RigFlags
from bench.plants.experiment import Experiment, load_experiment
from bench.results.live_outputs import InfluxAddress, LiveOutputs
from bench.results.report.run_page import write_report
from bench.rig.folder import numbered
from bench.rig.opcua_options import OpcUaOptions
from bench.rig.options import LOOPBACK, Controller, RunOptions, flag_settings, refuse_scaling
from bench.rig.speed import parse_speed
from bench.scenario.settings import Setting, builtin_scenarios, file_settings, locate
from bench.testing.failures import advice, explain_run
from bench.testing.hil_rig import HilRig
from bench.workflows.python.loading import plain_value

__tracebackhide__ = True
_OF_A_REAL_DEVICE = re.compile(r"(devices\.\w+\.)?external\.")
_PROFILE = re.compile(r"(electrolyzer|devices\.\w+)\.profile")
_INITIAL = re.compile(r"devices\.\w+\.initial(\.|_kwh)")
_FAILURES = (Exception, pytest.fail.Exception)
_REPORTED = frozenset({Verdict.FAIL, Verdict.ERROR})  # a report takes 5 MB


@dataclass(frozen=True, kw_only=True)
class Choices(RigFlags):
    """What the flags of a test run choose."""

    out: Path

    @property
    def fmus(self) -> tuple[Path, ...]:
        """The FMUs that may be loaded."""
        return tuple(self.allow_fmu or ())

    def settings(self) -> list[Setting]:
        """The scenario's settings that the flags give. Raises BadInput."""
        settings = flag_settings(self.assignments, self.controller, self.seed, self.strict)
        if self.external is not None:
            given = file_settings(locate(str(self.external), Path(), "--external "))
            if not (devices := [setting for setting in given if _OF_A_REAL_DEVICE.match(setting.key)]):
                raise BadInput(
                    f"--external {self.external}: it names no device. "
                    "Give it a table under [external], or [devices.NAME.external] on a site."
                )
            profile = [setting for setting in given if _PROFILE.fullmatch(setting.key)]
            settings = [*profile, *devices, *settings]
        return settings

    def base(self) -> Experiment:
        """The scenario that the flags choose, before a test's settings."""
        return load_experiment(self.scenario, self.settings())

    def live_outputs(self) -> LiveOutputs:
        """The upload to InfluxDB for one run, if the flags ask for it. Raises BadInput."""
        return LiveOutputs(InfluxAddress.given(self.influx, self.influx_db), live=False)

    def opcua(self) -> OpcUaOptions | None:
        """`host` is only for an outside controller."""
        host = self.host if self.outside_controller else LOOPBACK
        return OpcUaOptions.from_flags(self.opcua_port, self.opcua_host, self.opcua_user, self.opcua_certificate, host)

    def clock(self, real: bool) -> float | None:
        """The speed of a run, or None for lock-step. `real` says that real equipment takes part."""
        return parse_speed(self.speed or ("1" if real or self.outside_controller else "lockstep"))

    def require_one_controller(self) -> None:
        """Raises BadInput if several flags choose the controller."""
        if sum((self.controller is not None, self.controller_cmd is not None, self.outside_controller)) > 1:
            raise BadInput(
                "--controller, --controller-cmd and --outside-controller each choose the controller. Give one."
            )

    def verify(self, own_tests: bool = False) -> Controller:
        """Raises BadInput for what every test would stumble over. Returns the controller of tests that name none.

        The controller carries `--scale-clock`. A user's `own_tests` may name the program for that flag themselves.
        """
        self.require_one_controller()
        self.live_outputs()
        self.opcua()
        base = self.base()
        speed = self.clock(base.scenario.is_external)
        refuse_scaling(self.scale_clock and (self.outside_controller or self.controller is not None))
        is_chosen = self.controller_cmd is not None or not own_tests
        controller = Controller.choose(base, self.controller_cmd, self.scale_clock and is_chosen)
        mode = RunOptions(controller, speed, allow_writes=self.allow_writes).mode
        if base.scenario.is_external:
            mode.permit_external("[external]")
        return controller


class StartRig:
    """The type of the fixture `start_rig`. Each call gives a rig, which is stopped and judged after the test."""

    def __init__(self, choices: Choices, test_name: str, test_folder: Path) -> None:
        self._choices = choices
        self._test_name = test_name
        self._test_folder = test_folder
        self._rigs: list[HilRig] = []
        self._brings_its_own_day = False

    def __call__(
        self,
        scenario: str | PathLike[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        controller: str | None = None,
        controller_cmd: str | Sequence[str | PathLike[str]] | None = None,
        manual: bool = False,
    ) -> HilRig:
        """A rig that is ready for its first step. Raises BadInput.

        `scenario` is a built-in name or a file, by default that of --h2bench-scenario. `settings` override its keys, as
        in `{"initial.tank_kwh": 50}`. Relative paths start in the test's folder.

        `controller` names a built-in controller, and `controller_cmd` is the command of your own. A flag that chooses
        the controller wins over both. With `manual`, there is no controller, and the test commands.
        """
        choices = self._choices
        choices.require_one_controller()
        if sum((controller is not None, controller_cmd is not None, manual)) > 1:
            raise BadInput("controller, controller_cmd and manual each choose who commands. Give one.")
        if not isinstance(controller_cmd, str | None):
            controller_cmd = shlex.join(map(str, controller_cmd))
        if choices.controller is not None or choices.controller_cmd is not None:
            controller = None
            controller_cmd = choices.controller_cmd
        own = [
            Setting(key, plain_value(value), "start_rig", self._test_folder) for key, value in (settings or {}).items()
        ]
        if controller is not None:
            own.append(Setting("controller.name", controller, "start_rig", Path()))
        experiment = self._load(scenario, own)

        real = experiment.scenario.is_external
        stated = (leaf.key for setting in own for leaf in setting.leaves())
        if real and (experiment.faults or any(_is_initial(key, experiment.scenario) for key in stated)):
            pytest.skip("faults and initial states need an emulated plant")
        options = RunOptions(
            None,
            choices.clock(real),
            self._free_folder(),
            allow_writes=choices.allow_writes,
            reports=_REPORTED,
            fmus=choices.fmus,
        )
        if manual:
            options = replace(options, test_commands=True)
        elif choices.outside_controller:
            refuse_scaling(choices.scale_clock)
            places = {"host": choices.host, "modbus_port": choices.modbus_port, "can_port": choices.can_port}
            options = replace(options, awaits_controller=True, opcua=choices.opcua(), **places)  # type: ignore[arg-type]
        else:
            chosen = Controller.choose(experiment, controller_cmd, choices.scale_clock)
            options = replace(options, controller=chosen, opcua=choices.opcua())
        self._rigs.append(HilRig(experiment, options, choices.live_outputs()))
        return self._rigs[-1]

    def close(self, error: BaseException | None) -> None:
        """Stops every rig. Raises if one fails and the test has not. Any failure says where the recordings are.

        Trouble with the machine takes the place of the test's own failure, which may follow from it.
        """
        rigs = self._rigs
        self._rigs = []
        failure = error
        for rig in rigs:
            try:
                if error is not None:
                    rig._abandon(error)
                elif rig.summary is None:
                    rig.stop()
                if rig.summary and isinstance(error, _FAILURES):
                    rig.stop(must_pass=False)  # which raises for the verdict `error`
            except Exception as problem:
                failure = problem if full_disk(problem) or isinstance(problem, BenchFailure) else failure or problem
        if isinstance(failure, _FAILURES) and not full_disk(failure):
            for rig in (rig for rig in (rigs[-1:] if self._brings_its_own_day else rigs) if rig.summary):
                _add_notes(failure, rig)
        if failure is not error:
            assert failure
            raise failure

    @property
    def rigs(self) -> Sequence[HilRig]:
        """The rigs that were started and are not closed yet."""
        return tuple(self._rigs)

    def _load(self, scenario: str | PathLike[str] | None, own: Sequence[Setting]) -> Experiment:
        if scenario is None:
            scenario = self._choices.scenario
        elif scenario not in builtin_scenarios():
            scenario = self._test_folder / scenario
        no_regret = Setting("plan.regret", False, "the plugin", Path())
        try:
            if self._brings_its_own_day:
                return load_experiment(str(scenario), [no_regret, *self._choices.settings()], own)
            return load_experiment(str(scenario), [no_regret, *self._choices.settings(), *own])
        except BadInput as error:
            raise BadInput(str(error)) from None  # without the loader's frames

    def _free_folder(self) -> Path:
        stem = re.sub(r"[^\w.-]+", "-", self._test_name).strip("-")[:150]
        taken = [rig.folder for rig in self._rigs]
        paths = (self._choices.out / name for name in numbered(stem, "-"))
        return next(path for path in paths if path not in taken and not path.exists())


def _is_initial(key: str, scenario: Any) -> bool:
    """Whether the key gives a starting state that the real equipment would not take. An electrolyzer has its tank."""
    if key.startswith("initial."):
        return True
    return bool(_INITIAL.match(key)) and any(keys.is_external for keys in scenario.keys_of("electrolyzer"))


def _add_notes(failure: BaseException, rig: HilRig) -> None:
    assert rig.summary
    never_began = isinstance(failure, BadInput) and rig.time_s == 0  # so the controller is not to blame
    has_failed = rig.summary.verdict is Verdict.FAIL and not never_began
    if has_failed and (more := explain_run(rig.summary, but=str(failure))):
        failure.add_note(more)
    if has_failed and (cures := advice(rig.folder)):
        failure.add_note(cures)
    if rig.summary.verdict is Verdict.PASS:
        write_report(rig.folder)
    failure.add_note(f"Recording: {rig.folder / 'recording.sqlite'}\nReport: {rig.folder / 'report.html'}")
    for link in rig._links:
        failure.add_note(link)
    if again := rig._save_scenario():
        failure.add_note(f"Again: {again}")
