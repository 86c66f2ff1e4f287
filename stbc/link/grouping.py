"""A code and a constellation as independent real problems y = Ax + noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stbc.arrays import Array
from stbc.codes.code import Code
from stbc.codes.coupling import connected
from stbc.link.constellation import Constellation


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups of real coordinates that decode together (2i is Re zᵢ, 2i + 1 is Im zᵢ).

    A group is a run of units. A unit is one coordinate where the constellation lets the axes be
    chosen apart, and else a whole symbol. `alphabet[position]` holds a unit's values.
    """

    code: Code
    constellation: Constellation
    groups: list[Array]
    alphabet: Array

    @classmethod
    def of(cls, code: Code, constellation: Constellation) -> Self:
        shape, size = constellation._shape, 2 * code.k
        points = constellation.points[shape.label(np.arange(len(constellation.points)))]
        a = b = np.zeros(0, int)
        if not decouples(code, constellation):
            a, b = code._coupling.a, code._coupling.b
        if constellation.is_real:
            even = (a | b) & 1 == 0
            groups = [g for g in connected(size, a[even], b[even]) if g[0] % 2 == 0]
            return cls(code, constellation, groups, points.real[:, None])
        if shape.kind == "grid":
            return cls(
                code, constellation, connected(size, a, b), points.imag[: shape.levels, None]
            )
        real = np.arange(0, size, 2)
        groups = connected(size, np.append(a, real), np.append(b, real + 1))
        return cls(code, constellation, groups, np.stack([points.real, points.imag], -1))

    @property
    def width(self) -> int:
        """Coordinates in a unit."""
        return int(self.alphabet.shape[1])

    def units(self, group: Array) -> int:
        return len(group) // self.width

    def shifts(self, coordinates: Array) -> Array:
        """Where the position of each coordinate's unit stands in the position of its symbol."""
        split = self.constellation._shape.kind == "grid"
        result: Array = (1 - coordinates % 2) * (self.constellation.bits // 2 * split)
        return result

    def dispersion(self, group: Array) -> Array:
        """The matrix that each coordinate of the group sends: (coordinates, p, n)."""
        z = np.zeros((len(group), self.code.k), complex)
        z[np.arange(len(group)), group // 2] = np.where(group % 2, 1j, 1)
        return self.code.encode(z)

    def gram(self, group: Array, h: Array) -> Array:
        """AᵀA for the channels (blocks, n, rx): (blocks, coordinates, coordinates)."""
        columns = (self.dispersion(group) @ h[:, None]).reshape(len(h), len(group), -1)
        result: Array = (columns.conj() @ columns.swapaxes(1, 2)).real
        return result

    def candidates(self, group: Array) -> tuple[Array, Array]:
        """Every choice for the group: positions (choices, units), values (choices, coordinates)."""
        levels, units = len(self.alphabet), self.units(group)
        positions = np.arange(levels**units)[:, None] // levels ** np.arange(units) % levels
        return positions, self.alphabet[positions].reshape(len(positions), -1)


def decouples(code: Code, constellation: Constellation) -> bool:
    """Whether the code is orthogonal for these symbols."""
    return code.is_orthogonal and (constellation.is_real or not code.is_real)
