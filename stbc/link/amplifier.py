"""A memoryless amplifier on each antenna. It limits the amplitude and keeps the phase."""

from dataclasses import dataclass

import numpy as np

from stbc.arrays import Array, power


@dataclass(frozen=True)
class Amplifier:
    """`saturation` is the largest |x|² that it puts out. Small signals have a gain of 1."""

    model: str
    saturation: float
    smoothness: float

    def __call__(self, x: Array) -> Array:
        if self.model == "linear":
            return x
        drive = np.log(np.maximum(power(x) / self.saturation, 1e-300))
        if self.model == "clip":
            loss = np.maximum(drive, 0)
        else:
            # Rapp's x / (1 + |x/A|^2p)^(1/2p), in logarithms so that no p overflows.
            loss = np.logaddexp(0, self.smoothness * drive) / self.smoothness
        result: Array = x * np.exp(-loss / 2)
        return result
