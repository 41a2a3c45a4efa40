"""Hardware-in-the-loop tests with pytest. The two names here are public API, for type annotations."""

from bench.testing.hil_rig import HilRig
from bench.testing.starter import StartRig

__all__ = ["HilRig", "StartRig"]
