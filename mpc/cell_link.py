"""Commands for the fuel cell and its load, which get through a lossy bus."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from can_bus.client import (
    CanClient,
    CanError,
    LoadMode,
    Request,
    send_with_retries,
)
from mpc.briefing import Briefing

NO_ANSWER_WARNING = "gets no proper answer on CAN, and stops the fuel cell"
LOAD_TIMEOUT_S = 300  # assumed: by then a load that hears nothing has opened its input
_SAFE_STOP_TIMEOUT_S = 0.2


@contextmanager
def connected(briefing: Briefing, address: int = 0) -> Iterator[CanClient]:
    """Open a client for one fuel cell. However the block ends, the load is opened and the fuel cell stopped."""
    try:
        bus = CanClient(briefing.whole["can"], briefing.controller["reply_timeout_s"], address)
    except (CanError, ValueError) as error:
        sys.exit(str(error))
    with bus:
        try:
            yield bus
        except CanError as error:
            sys.exit(str(error))
        finally:
            make_safe(bus)


def command(bus: CanClient, run: bool, setpoint: float, reset: bool = False, mode: LoadMode = LoadMode.CURRENT) -> None:
    """Set the load, or open it for a setpoint of zero. Then tell the fuel cell to run, reset or stop."""
    send_with_retries(partial(bus.set_load, setpoint, mode) if setpoint else bus.open_load)
    stopped = Request.RESET if reset else Request.STOP
    send_with_retries(partial(bus.request, Request.RUN if run else stopped))


def make_safe(bus: CanClient) -> None:
    """Open the load and stop the fuel cell. Both commands go out even if nothing answers."""
    usual_s = bus.timeout_s
    bus.timeout_s = min(bus.timeout_s, _SAFE_STOP_TIMEOUT_S)
    for send in (bus.open_load, partial(bus.request, Request.STOP)):
        with suppress(CanError):
            send_with_retries(send)
    bus.timeout_s = usual_s
