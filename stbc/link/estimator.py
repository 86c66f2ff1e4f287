"""Channel estimates from pilots. Both estimators take the channel to stand still."""

from dataclasses import dataclass

import numpy as np

from stbc.arrays import Array
from stbc.link.channel import Channel

MAX_CORRELATED_PATHS = 1024


@dataclass(frozen=True)
class Estimator:
    method: str
    slots: int
    channel: Channel

    @property
    def pilots(self) -> Array:
        """(slots, n): columns of the DFT matrix, with an energy of 1 in each slot."""
        n = self.channel.n
        turns = np.outer(np.arange(self.slots), np.arange(n)) / max(self.slots, 1)
        result: Array = np.exp(2j * np.pi * turns) / np.sqrt(n)
        return result

    def __call__(self, y: Array, n0: float) -> Array:
        """The received pilots (..., slots, rx) -> the estimate (..., n, rx)."""
        least_squares: Array = self.pilots.conj().T @ y * (self.channel.n / self.slots)
        if self.method == "ls":
            return least_squares
        tx, shrink, rx = self.wiener(n0)
        mean = self.channel.mean
        result: Array = mean + tx @ (shrink * (tx.T @ (least_squares - mean) @ rx)) @ rx.T
        return result

    def wiener(self, n0: float) -> tuple[Array, Array, Array]:
        """The linear MMSE filter: the eigenvectors at each end, and the gain of each mode."""
        (a, tx), (b, rx) = map(np.linalg.eigh, self.channel.correlations())
        prior = self.channel.scattered * np.outer(a, b).clip(0)
        return tx, prior / (prior + n0 * self.channel.n / self.slots), rx
