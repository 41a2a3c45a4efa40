"""The short names that a plant gives to keys, such as `tank.full_bar` for `devices.tank.full_bar`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ShortKeys:
    """Translates between the long keys of the program and those that a user sees. The longest prefix counts.

    Attributes:
        prefixes: For each short key or table, the long ones that it stands for.
        unused: The long keys and tables that a user can neither set nor see.
    """

    prefixes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unused: Sequence[str] = ()

    def long(self, key: str) -> list[str]:
        """The long keys that a key sets. A long key sets itself."""
        prefix = _longest_prefix(key, self.prefixes)
        return [key] if prefix is None else [each + key.removeprefix(prefix) for each in self.prefixes[prefix]]

    def short(self, key: str) -> str:
        """A long key as a user sees it."""
        shorts = {long: short for short, longs in self.prefixes.items() for long in longs}
        prefix = _longest_prefix(key, shorts)
        return key if prefix is None else shorts[prefix] + key.removeprefix(prefix)

    def shown(self, key: str) -> str:
        """A key as a user sees it, however it was written."""
        return self.short(self.long(key)[0])

    def is_used(self, key: str) -> bool:
        """Whether a user may set that long key."""
        return _longest_prefix(key, self.unused) is None


def _longest_prefix(key: str, prefixes: Iterable[str]) -> str | None:
    dotted = f"{key}."
    return max((each for each in prefixes if dotted.startswith(f"{each}.")), key=len, default=None)
