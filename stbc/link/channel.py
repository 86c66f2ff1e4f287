"""Fading. Every model is a function of independent unit Gaussians, and has E|h|² = 1."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from stbc.arrays import Array, power
from stbc.link import doppler
from stbc.link.settings import Settings


@dataclass(frozen=True)
class Channel:
    """The n × rx paths over `slots` slots, of which `anchor` is the middle of the code block."""

    settings: Settings
    n: int
    slots: int
    anchor: int

    @property
    def scattered(self) -> float:
        """The share of a path's power that is random. The rest is the line of sight."""
        return 0.0 if self.settings.channel == "awgn" else 1 / (1 + (self.settings.k_factor or 0))

    @property
    def mean(self) -> float:
        return float(np.sqrt(1 - self.scattered))

    @property
    def basis(self) -> Array:
        """(slots, rank) for a moving channel, and (1, 1) for one that stands still."""
        if not self.settings.doppler:
            return np.ones((1, 1))
        return doppler.basis(self.settings.doppler, self.slots, self.anchor)

    def correlations(self) -> tuple[Array, Array]:
        """The Kronecker model's matrices at the transmitter and at the receiver."""
        tx, rx = self._factors()
        return tx @ tx.T, rx @ rx.T

    def realise(self, gaussians: Array) -> Array:
        """(..., rank, n, rx) -> H of shape (..., slots, n, rx), or (..., 1, n, rx) if still."""
        if m := self.settings.nakagami_m:
            return gaussians * nakagami_factor(power(gaussians), m)
        tx, rx = self._factors()
        paths = np.einsum("tr,...rab->...tab", self.basis, tx @ gaussians @ rx.T, optimize=True)
        result: Array = self.mean + np.sqrt(self.scattered) * paths
        return result

    def _factors(self) -> tuple[Array, Array]:
        s = self.settings
        return _cholesky(s.tx_correlation, self.n), _cholesky(s.rx_correlation, s.rx)


def nakagami_factor(energy: Array, m: float) -> Array:
    """What turns a Gaussian of this |g|² into the Nakagami-m path of the same quantile."""
    lower = special.gammaincinv(m, -np.expm1(-energy))
    upper = special.gammainccinv(m, np.exp(-energy))
    result: Array = np.sqrt(np.where(energy < 1, lower, upper) / (m * energy))
    return result


def _cholesky(rho: float, size: int) -> Array:
    """L with LLᵀ = ρ^|i - j|, in closed form so that ρ = 1 works too."""
    i, j = np.indices((size, size))
    return np.tril(rho ** abs(i - j)) * np.where(j == 0, 1, np.sqrt(1 - rho**2))
