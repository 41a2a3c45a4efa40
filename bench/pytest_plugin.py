"""The pytest plugin. Every pytest beside h2bench loads it, so it imports the bench only when a test asks for a rig."""

from collections.abc import Generator, Iterator
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import pytest

from bench.core.errors import BadInput, BenchFailure, full_disk
from bench.flags import RigFlags, plugin_flag

if TYPE_CHECKING:
    from bench.testing.hil_rig import HilRig
    from bench.testing.starter import Choices, StartRig

_STARTER = pytest.StashKey["StartRig"]()
_HAS_BEGUN = pytest.StashKey[bool]()
_OUT = pytest.StashKey[Path]()
_TYPES = {"PORT": int, "N": int, "FILE": Path, "DIR": Path}  # by a flag's placeholder


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add the flags that begin with --h2bench-."""
    group = parser.getgroup("h2bench", "hardware-in-the-loop tests")
    for flag in fields(RigFlags):
        kind, option = get_args(flag.type)
        how: dict[str, Any] = {"action": "store_true"}
        if kind is not bool:
            action = "append" if "list" in str(kind) else "store"
            how = {"action": action, "metavar": option.metavar, "type": _TYPES.get(option.metavar, str)}
        group.addoption(
            plugin_flag(flag.name), dest=f"h2bench_{flag.name}", default=flag.default, help=option.help, **how
        )


def pytest_configure(config: pytest.Config) -> None:
    """Choose the folder for the runs, and refuse parallel tests on real equipment."""
    out = config.getoption("h2bench_out") or Path("runs", f"test-{datetime.now():%Y%m%d-%H%M%S}")
    from_xdist = getattr(config, "workerinput", {})
    config.stash[_OUT] = Path(from_xdist.get("h2bench_out", config.invocation_params.dir / out))
    shared = config.getoption("h2bench_external") or config.getoption("h2bench_outside_controller")
    if shared and (config.getoption("numprocesses", None) or 1) != 1:
        raise pytest.UsageError("There is only one of each real device, so its tests cannot run in parallel.")
    if config.getoption("h2bench_outside_controller"):
        from bench.rig.sockets import warn_beyond_loopback

        warn_beyond_loopback(config.getoption("h2bench_host"))


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    """Give each worker of pytest-xdist the same folder for its runs."""
    node.workerinput["h2bench_out"] = str(node.config.stash[_OUT])


@pytest.fixture
def start_rig(request: pytest.FixtureRequest) -> Iterator["StartRig"]:
    """Call it with a scenario and its settings. A rig that has not passed by the end of the test fails the test."""
    from bench.rig.interrupts import signals_as_interrupts
    from bench.testing.starter import StartRig

    name = f"{request.path.stem}.{request.node.nodeid.partition('::')[2]}"
    starter = StartRig(chosen(request.config), name, request.path.parent)
    request.node.stash[_STARTER] = starter
    with signals_as_interrupts():
        yield starter
        starter.close(KeyboardInterrupt())  # if the test's body never ran


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, Any]:
    """Mark bad input and the bench's failures, which are not the controller's. A full disk ends all tests."""
    error = call.excinfo and call.excinfo.value
    if cause := _STARTER in item.stash and full_disk(error):
        item.session.shouldfail = cause
        item.user_properties.append(("h2bench_disk", cause))
    elif isinstance(error, BadInput | BenchFailure):
        item.user_properties.append(("h2bench_error", "BadInput" if isinstance(error, BadInput) else "BenchFailure"))
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Stop the test's rigs as part of the test, so that a failed check is a failure and not a teardown error."""
    try:
        try:
            yield
        except BaseException as error:
            __tracebackhide__ = True
            _close(item, error)
            raise
        _close(item, None)  # a rig that has not passed fails its test
    except AssertionError as error:
        if _STARTER in item.stash and (about := getattr(getattr(item, "function", None), "__doc__", None)):
            error.add_note(f"The test: {' '.join(about.split())}")
        raise


def _close(item: pytest.Item, error: BaseException | None) -> None:
    __tracebackhide__ = True
    if starter := item.stash.get(_STARTER, None):
        rigs = starter.rigs
        try:
            starter.close(error)
        finally:
            for rig in (rig for rig in rigs if rig.summary):
                item.user_properties += rig._properties()
                _stop_if_hopeless(item.session, rig)


def _stop_if_hopeless(session: pytest.Session, rig: "HilRig") -> None:
    """A controller that cannot even begin would make every test wait for its time-out."""
    assert rig.summary
    failures = rig.summary.failures
    failed_at_once = any(check.name == "run_completed" and check.first_violation_s == 0 for check in failures)
    option = session.config.getoption
    is_users_controller = option("h2bench_controller_cmd") or option("h2bench_outside_controller")
    is_first_rig = not session.stash.get(_HAS_BEGUN, False)
    if failed_at_once and is_users_controller and is_first_rig and rig.summary.verdict == "fail":
        session.shouldfail = "The controller did not get through its first period, so the other tests are left out"
    session.stash[_HAS_BEGUN] = True


def chosen(config: pytest.Config) -> "Choices":
    """What the plugin's flags say."""
    from bench.testing.starter import Choices

    given = {flag.name: config.getoption(f"h2bench_{flag.name}") for flag in fields(RigFlags)}
    given["out"] = config.stash[_OUT]
    return Choices(**given)
