"""One link: a code, a constellation and the settings of the parts between them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stbc.arrays import Array, complex_normal
from stbc.codes import catalogue
from stbc.codes.catalogue import CodeLike
from stbc.errors import StbcError, choose, located
from stbc.link import detector, doppler, soft
from stbc.link.amplifier import Amplifier
from stbc.link.channel import Channel
from stbc.link.constellation import ModulationLike, constellation
from stbc.link.estimator import MAX_CORRELATED_PATHS, Estimator
from stbc.link.grouping import Grouping, decouples
from stbc.link.power import Emission
from stbc.link.settings import Settings
from stbc.schema import number

DEFAULT_SMOOTHNESS = 2.0


class Link:
    """Y = s · XH + N, with E|h|² = 1 and noise of variance N₀ = 1/snr.

    The keywords are the link settings of a config. The methods are the steps of the chain in plain
    NumPy, for experiments of your own; `stbc.run` is far faster.

    >>> link = Link("alamouti", "16qam", rx=2)
    >>> rng = np.random.default_rng(1)
    >>> bits = rng.integers(2, size=(100, link.bits_per_block))
    >>> y, h = link.propagate(link.transmit(bits), snr_db=40, rng=rng)
    >>> bool((link.detect(y, h, snr_db=40) == bits).all())
    True
    """

    def __init__(
        self, code: CodeLike, modulation: ModulationLike = "qpsk", **settings: Any
    ) -> None:
        given = Settings.of(settings)
        with located("code"):
            self.code = catalogue.code(code)
        with located("modulation"):
            self.constellation = constellation(modulation)
        self._is_orthogonal = decouples(self.code, self.constellation)
        self._settings = s = given.model_copy(update=self._defaults(given))
        pilots = s.pilot_slots or 0
        self._channel = Channel(s, self.code.n, pilots + self.code.p, pilots + self.code.p // 2)
        self._estimator = Estimator(s.csi, pilots, self._channel)
        self._require_meaning(given.detector)
        self._blind_bits = 0
        if not self._is_orthogonal:
            with located("detector"):
                self._blind_bits = detector.require_feasible(
                    self._grouping, s.detector, self._typical_channel()
                )

    def __repr__(self) -> str:
        return f"<Link {self.code.name} {self.constellation.name}, rx = {self._settings.rx}>"

    @property
    def settings(self) -> dict[str, Any]:
        """Every link setting, with the defaults filled in."""
        names = {"code": self.code.name, "modulation": self.constellation.name}
        return names | self._settings.model_dump()

    @property
    def bits_per_block(self) -> int:
        return self.code.k * self.constellation.bits

    @property
    def spectral_efficiency(self) -> float:
        """Bits per slot. Eb/N0 is the SNR over this; pilots do not count."""
        return self.bits_per_block / self.code.p

    @property
    def scale(self) -> float:
        """s, which makes the code meet the power constraint."""
        return self._emission.scale(self._settings.power)

    def transmit(self, bits: ArrayLike) -> Array:
        """Modulate, encode, scale and amplify: (..., bits_per_block) -> (..., p, n)."""
        if np.shape(bits)[-1:] != (self.bits_per_block,):
            raise StbcError(f"bits has shape {np.shape(bits)}. Give (..., {self.bits_per_block}).")
        return self._send(self.constellation.modulate(bits))

    def propagate(
        self, x: ArrayLike, snr_db: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Fade and add noise, with a new channel for each block of x (..., p, n).

        Returns y (..., p, rx), and the channel as the receiver knows it (..., n, rx).
        """
        x = np.asarray(x)
        if x.shape[-2:] != (self.code.p, self.code.n):
            raise StbcError(f"x has shape {x.shape}. Give (..., {self.code.p}, {self.code.n}).")
        return self._propagate(x, noise_variance(snr_db), *self._draw(rng, x.shape[:-2]))

    def detect(self, y: ArrayLike, h: ArrayLike, snr_db: float) -> Array:
        """Hard decisions: (..., p, rx), (..., n, rx) -> (..., bits_per_block)."""
        y, h, batch = self._flatten(y, h)
        labels = self._decide(y, h, noise_variance(snr_db))
        return self.constellation._unpack(labels).reshape(*batch, -1)

    def llr(self, y: ArrayLike, h: ArrayLike, snr_db: float, method: str = "exact") -> Array:
        """ln P(1)/P(0) of each bit, by `exact` or `max-log`: shapes as for `detect`.

        The ratios are those of ML detection, and take `h` for the true channel.
        """
        with located("method"):
            exact = choose(method, ("exact", "max-log")) == "exact"
        y, h, batch = self._flatten(y, h)
        ratios = soft.llr(self._grouping, y, self.scale * h, noise_variance(snr_db), exact)
        return ratios.reshape(*batch, -1)

    def _send(self, z: Array) -> Array:
        return self._amplifier(self.scale * self.code.encode(z))

    def _draw(self, rng: np.random.Generator, batch: tuple[int, ...]) -> tuple[Array, Array]:
        """The unit Gaussians of the channel (..., rank, n, rx) and the noise (..., slots, rx)."""
        channel, rx = self._channel, self._settings.rx
        fading = complex_normal(rng, (*batch, channel.basis.shape[1], channel.n, rx))
        return fading, complex_normal(rng, (*batch, channel.slots, rx))

    def _propagate(self, x: Array, n0: float, fading: Array, noise: Array) -> tuple[Array, Array]:
        pilots = self._amplifier(self._estimator.pilots)
        frame = np.concatenate([np.broadcast_to(pilots, x.shape[:-2] + pilots.shape), x], axis=-2)
        h = self._channel.realise(fading)
        y = (frame[..., None, :] @ h)[..., 0, :] + np.sqrt(n0) * noise
        if len(pilots):
            return y[..., len(pilots) :, :], self._estimator(y[..., : len(pilots), :], n0)
        return y, h[..., self._channel.anchor if self._settings.doppler else 0, :, :]

    def _decide(self, y: Array, h: Array, n0: float) -> Array:
        # On an orthogonal code, ML, zero forcing and unbiased MMSE are all the linear combiner.
        if self._is_orthogonal:
            return self.constellation._nearest(self.code.combine(y, self.scale * h))
        return detector.detect(self._grouping, self._settings.detector, y, self.scale * h, n0)

    def _flatten(self, y: ArrayLike, h: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
        y, h = np.atleast_2d(y), np.atleast_2d(h)
        try:
            batch = np.broadcast_shapes(y.shape[:-2], h.shape[:-2])
        except ValueError:
            raise StbcError(f"y is {y.shape} and h is {h.shape}. Give an h for each y.") from None
        y, h = (np.broadcast_to(a, batch + a.shape[-2:]).reshape(-1, *a.shape[-2:]) for a in (y, h))
        return np.asarray(y), np.asarray(h), batch

    @cached_property
    def _emission(self) -> Emission:
        return Emission.of(self.code, self.constellation)

    @cached_property
    def _amplifier(self) -> Amplifier:
        s, mean = self._settings, self.scale**2 * float(self._emission.mean.mean())
        return Amplifier(s.amplifier, mean * 10 ** ((s.backoff_db or 0) / 10), s.smoothness or 0)

    @cached_property
    def _grouping(self) -> Grouping:
        return Grouping.of(self.code, self.constellation)

    def _typical_channel(self) -> Array:
        """A channel of the rank that this link's channels have, (1, n, rx)."""
        fading = self._draw(np.random.default_rng(0), (1,))[0]
        return self._channel.realise(fading)[:, 0]

    def _defaults(self, given: Settings) -> dict[str, Any]:
        defaults: dict[str, Any] = {}
        if given.detector == "auto":
            defaults["detector"] = "linear" if self._is_orthogonal else "ml"
        if given.csi != "perfect" and given.pilot_slots is None:
            defaults["pilot_slots"] = self.code.n
        if given.amplifier == "rapp" and given.smoothness is None:
            defaults["smoothness"] = DEFAULT_SMOOTHNESS
        return defaults

    def _require_meaning(self, detector: str) -> None:
        code, name, s = self.code, self.constellation.name, self._settings
        if code.is_real and not self._is_orthogonal and detector in ("auto", "linear"):
            other = f"the code tjc:{code.n}" if code.family else "detector = ml"
            raise StbcError(
                f"modulation: {code.name} carries real symbols, and {name} is complex. "
                f"Use bpsk, 4pam, or {other}."
            )
        if detector == "linear" and not self._is_orthogonal:
            raise StbcError(
                f"detector: linear needs an orthogonal code, and {code.name} is not. "
                "Use ml, zf or mmse."
            )
        if s.pilot_slots and s.pilot_slots < code.n:
            raise StbcError(
                f"pilot_slots: {s.pilot_slots} cannot be orthogonal across the {code.n} antennas "
                f"of {code.name}. Use at least {code.n}."
            )
        correlated = s.tx_correlation and s.rx_correlation
        if s.csi == "mmse" and correlated and code.n * s.rx > MAX_CORRELATED_PATHS:
            raise StbcError(
                f"csi: mmse with correlation at both ends takes at most {MAX_CORRELATED_PATHS} "
                "paths. Use ls, or fewer antennas."
            )
        doppler.require_feasible(s.doppler, self._channel.slots)


def noise_variance(snr_db: float) -> float:
    """N₀. Past ±1000 dB nothing changes but the risk of overflow, so the SNR stops there."""
    with located("snr_db"):
        return float(10 ** (-np.clip(number(snr_db), -1000, 1000) / 10))
