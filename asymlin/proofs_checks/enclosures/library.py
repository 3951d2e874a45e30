"""A spot check of NumPy's exp, log and power against Arb, on the machine that runs the proof.

The margins for rounding assume 4 units in the last place, which NumPy does not promise.
"""

from functools import cache

import numpy as np
from flint import arb

from ...utilities.evaluation import precision
from ..arithmetic import Undecided

_UNITS, _POINTS, _BITS = 4, 300, 128


@cache
def require_accurate_library() -> None:
    """Half of the arguments span the whole range, and half are of the usual size."""
    steps = np.linspace(-1, 1, _POINTS)
    logs = np.concatenate([690 * steps, np.pi * steps**3])
    numbers, powers = np.exp(logs), np.arange(logs.size) % 19 / 19 + 1 / 40
    with precision(_BITS):
        results = {
            "exp": (numbers, [arb(x).exp() for x in logs]),
            "log": (np.log(numbers), [arb(x).log() for x in numbers]),
            "power": (
                np.power(numbers, powers),
                list(map(pow, map(arb, numbers), powers.tolist())),
            ),
        }
        for name, (floats, balls) in results.items():
            errors = [float(abs(ball - x)) for ball, x in zip(balls, floats.tolist(), strict=True)]
            if not (errors <= _UNITS * np.abs(np.spacing(floats))).all():
                raise Undecided(f"NumPy's {name} is less accurate here than the proof assumes")
