"""Random numbers for a step. The generator's whole state is one integer, so compiled code and Python draw the same."""

import math
from dataclasses import dataclass
from random import Random

# The minimal standard generator of Park, Miller and Stockmeyer (1993).
_MODULUS = 2**31 - 1
_MULTIPLIER = 48271


@dataclass
class Noise:
    """A stream of random numbers. `seeded_noise` makes one."""

    state: int


def seeded_noise(seed: str) -> Noise:
    """The same text gives the same stream."""
    return Noise(Random(seed).randrange(1, _MODULUS))


def draw_normal(noise: Noise) -> float:
    """The next number, with a mean of 0 and a standard deviation of 1, by the method of Box and Muller."""
    radius = math.sqrt(-2 * math.log(_draw_uniform(noise)))
    return radius * math.cos(2 * math.pi * _draw_uniform(noise))


def _draw_uniform(noise: Noise) -> float:
    noise.state = noise.state * _MULTIPLIER % _MODULUS
    return noise.state / _MODULUS
