"""Constellations of unit mean energy. PSK and QAM, with their Gray labels, are CommPy's."""

import hashlib
import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from stbc.arrays import Array, power
from stbc.errors import StbcError, excerpt, suggest

_ORDERS = {
    "psk": [2**b for b in range(1, 9)],
    "qam": [4**b for b in range(1, 7)],
    "pam": [2**b for b in range(1, 7)],
}
_NAMES = ["bpsk", "qpsk", "8psk", "16psk", "16qam", "64qam", "256qam", "4pam", "8pam"]
_ALIASES = {"2psk": "bpsk", "4psk": "qpsk", "4qam": "qpsk"}


@runtime_checkable
class Modem(Protocol):
    """A CommPy modem, or anything else whose `constellation[label]` is a point."""

    @property
    def constellation(self) -> ArrayLike: ...


@dataclass(frozen=True, eq=False)
class Constellation:
    """`points[label]`, with the most significant bit of the label sent first.

    >>> qam = constellation("16-QAM")
    >>> qam.demodulate(qam.modulate([1, 0, 1, 1]) + 0.1).tolist()
    [1, 0, 1, 1]
    """

    name: str
    points: Array

    def __repr__(self) -> str:
        return f"<Constellation {self.name}>"

    @property
    def bits(self) -> int:
        """Bits in a symbol."""
        return len(self.points).bit_length() - 1

    @property
    def is_real(self) -> bool:
        return not self.points.imag.any()

    def modulate(self, bits: ArrayLike) -> Array:
        """(..., count · bits) of 0 and 1 -> (..., count) symbols."""
        bits = np.atleast_1d(bits)
        if bits.shape[-1] % self.bits or not np.isin(bits, (0, 1)).all():
            raise StbcError(f"{self.name} takes zeros and ones, in a multiple of {self.bits}.")
        words = bits.astype(np.int64).reshape(*bits.shape[:-1], -1, self.bits)
        result: Array = self.points[words @ (1 << np.arange(self.bits)[::-1])]
        return result

    def demodulate(self, z: ArrayLike) -> Array:
        """The bits of the nearest points: (..., count) -> (..., count · bits)."""
        return self._unpack(self._nearest(np.atleast_1d(z)))

    def _nearest(self, z: Array) -> Array:
        from scipy.spatial import KDTree

        tree = KDTree(np.stack([self.points.real, self.points.imag], -1))
        result: Array = tree.query(np.stack([z.real, z.imag], -1))[1]
        return result

    def _unpack(self, labels: Array) -> Array:
        bits = labels[..., None] >> np.arange(self.bits)[::-1] & 1
        return bits.reshape(*labels.shape[:-1], -1)

    @cached_property
    def _shape(self) -> "Shape":
        return _recognise(self)

    @cached_property
    def _fingerprint(self) -> str:
        steps = np.round(self.points.view(float) * 1e9).astype("<i8")
        return hashlib.sha256(steps.tobytes()).hexdigest()[:32]


ModulationLike = str | Modem | Constellation


@dataclass(frozen=True)
class Shape:
    """Where the points lie, so that decisions and error rates need no search.

    Points are numbered by position, and position x has the label x ^ (x >> 1 & gray_mask). On a
    `line` and on each axis of a `grid`, level i is at step · (i - (levels - 1)/2), and the real
    level makes the high bits. On a `ring`, position x is at the angle 2π (x/levels + step).
    """

    kind: Literal["line", "grid", "ring", "table"]
    levels: int
    step: float
    gray_mask: int

    def label(self, position: Array) -> Array:
        result: Array = position ^ (position >> 1 & self.gray_mask)
        return result


def _recognise(c: Constellation) -> Shape:
    size, first, x = len(c.points), c.points[0], np.arange(len(c.points))
    side, line = 2 ** (c.bits // 2), x - (size - 1) / 2
    grid = (x // side - (side - 1) / 2) + 1j * (x % side - (side - 1) / 2)
    candidates = [
        (Shape("line", size, first.real / line[0], size - 1), line * first.real / line[0]),
        (
            Shape("ring", size, float(np.angle(first) / (2 * np.pi)), size - 1),
            first * np.exp(2j * np.pi * x / size),
        ),
    ]
    if side * side == size:
        step = first.real / grid[0].real
        candidates.insert(1, (Shape("grid", side, step, size - 1 - side // 2), grid * step))
    for shape, points in candidates:
        if np.allclose(c.points[shape.label(x)], points, rtol=0, atol=1e-9):
            return shape
    return Shape("table", size, 0.0, 0)


def constellation(modulation: ModulationLike) -> Constellation:
    """The constellation with this name (`16qam`, `QAM-16`, …), or of this CommPy modem."""
    if isinstance(modulation, Constellation):
        return modulation
    if isinstance(modulation, Modem):
        return _from_modem(modulation)
    return _named(standard_name(modulation))


def standard_name(modulation: object) -> str:
    text = re.sub(r"[\s_:–-]", "", str(modulation).lower())
    if text in ("bpsk", "qpsk"):
        return text
    match = re.fullmatch(r"(\d{0,9})(psk|qam|pam)(\d{0,9})", text)
    if not match or bool(match[1]) == bool(match[3]):
        raise StbcError(f"{excerpt(modulation)} is unknown. {suggest(text, _NAMES)}")
    order, family = int(match[1] or match[3]), match[2]
    if order not in _ORDERS[family]:
        offered = ", ".join(map(str, _ORDERS[family]))
        raise StbcError(f"there is no {order}{family}. Use {family} with {offered} points.")
    return _ALIASES.get(f"{order}{family}", f"{order}{family}")


def is_standard(points: Constellation) -> bool:
    """Whether the name alone is enough to make the constellation again."""
    try:
        return constellation(points.name)._fingerprint == points._fingerprint
    except StbcError:
        return False


@cache
def _named(name: str) -> Constellation:
    spelt = {"bpsk": "2psk", "qpsk": "4qam"}.get(name, name)
    order, family = int(spelt[:-3]), spelt[-3:]
    if family == "pam":
        level = np.arange(order)
        return _normalised(name, (level - (order - 1) / 2)[np.argsort(level ^ level >> 1)])
    # Importing CommPy takes most of a second.
    from commpy.modulation import PSKModem, QAMModem

    return _normalised(name, (PSKModem if family == "psk" else QAMModem)(order).constellation)


def _from_modem(modem: Modem) -> Constellation:
    points = np.asarray(modem.constellation, complex).ravel()
    size = len(points)
    if size not in [2**b for b in range(1, 13)] or not np.isfinite(points).all():
        raise StbcError(f"the modem has {size} points. Use 2, 4, … 4096 finite points.")
    if len(np.unique(points)) < size or abs(points.mean()) > 1e-9 * abs(points).max():
        raise StbcError("the modem's points must all differ and have a mean of 0. Centre them.")
    own = _normalised("", points)
    for family, orders in _ORDERS.items():
        if size in orders:
            known = _named(standard_name(f"{size}{family}"))
            if known._fingerprint == own._fingerprint:
                return known
    return Constellation(f"{type(modem).__name__}({size})", own.points)


def _normalised(name: str, points: Array) -> Constellation:
    points = np.asarray(points, complex) / np.sqrt(power(points).mean())
    points.view(float)[abs(points.view(float)) < 1e-14] = 0
    points.flags.writeable = False
    return Constellation(name, points)
