"""One module for each kind of device, under the kind's name.

Its `KIND`, a subclass of `mpc.device.Device`, says how to observe, plan and project such a device. Its `add_bound`
adds equal devices to the lower bound. A kind that is too large for one file is a package, which has the two in its
modules `device` and `bound`.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

_PARTS = {"KIND": "device", "add_bound": "bound"}


def member(kind: str, name: str) -> Any:
    """That member of the kind's module, or None if the kind has no such module or member."""
    for module in iter_modules(__path__):
        if module.name == kind:
            return getattr(import_module(f"{__name__}.{kind}" + f".{_PARTS[name]}" * module.ispkg), name, None)
    return None
