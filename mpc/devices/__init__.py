"""One module for each kind of device, under the kind's name.

Its `KIND`, a subclass of `mpc.device.Device`, says how to observe, plan and project such a device. Its `add_bound`
adds equal devices to the lower bound.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any


def member(kind: str, name: str) -> Any:
    """That member of the kind's module, or None if the kind has no such module or member."""
    is_known = kind in {module.name for module in iter_modules(__path__)}
    return getattr(import_module(f"{__name__}.{kind}"), name, None) if is_known else None
