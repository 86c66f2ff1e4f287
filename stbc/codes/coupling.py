"""Which real coordinates of the symbols interfere at the receiver.

Coordinate 2i is Re zᵢ and 2i + 1 is Im zᵢ, so that X = Σ xₐBₐ. Coordinates a and b decode
separately, whatever the channel, when BₐᴴB_b + B_bᴴBₐ = 0.
"""

from typing import NamedTuple

import numpy as np

from stbc.arrays import Array
from stbc.codes.terms import Terms
from stbc.errors import StbcError

MAX_PRODUCTS = 20_000_000


class Coupling(NamedTuple):
    """Re⟨BₐH, B_bH⟩ = Σ Re(value · (H* Hᵀ)[left, right]), listed for a ≤ b and left ≤ right."""

    a: Array
    b: Array
    left: Array
    right: Array
    value: Array


def coupling(terms: Terms) -> Coupling:
    from scipy import sparse

    if (products := int((4 * np.bincount(terms.row) ** 2).sum())) > MAX_PRODUCTS:
        raise StbcError(
            f"this code is not orthogonal, and its symbols meet in {products:,} products, over the "
            f"limit of {MAX_PRODUCTS:,}. If it should be orthogonal, `stbc verify` finds the typo."
        )
    n, c = terms.n, terms.coefficient
    place = 2 * terms.symbol * n + terms.column
    values = np.concatenate([c, np.where(terms.conjugated, -1j, 1j) * c])
    where = np.tile(terms.row, 2), np.concatenate([place, place + n])
    size = 2 * terms.k * n
    spread = sparse.csr_array((values, where), shape=(terms.p, size))
    inner = (spread.conj().T @ spread).tocoo()
    (a, left), (b, right) = divmod(inner.row.astype(int), n), divmod(inner.col.astype(int), n)

    # Fold (right, left) onto (left, right): the two factors of H are conjugates of each other.
    value = np.where(left > right, inner.data.conj(), inner.data)
    value = np.where(left == right, value.real, value)
    where = a * n + np.minimum(left, right), b * n + np.maximum(left, right)
    folded = sparse.csr_array((value, where), shape=(size, size)).tocoo()
    (a, left), (b, right) = divmod(folded.row.astype(int), n), divmod(folded.col.astype(int), n)
    energy = np.bincount(a[a == b], folded.data.real[a == b] * (left == right)[a == b], 2 * terms.k)
    keep = (a <= b) & (abs(folded.data) > 1e-12 * np.sqrt(energy[a] * energy[b]))
    return Coupling(a[keep], b[keep], left[keep], right[keep], folded.data[keep])


def connected(size: int, a: Array, b: Array) -> list[Array]:
    """The connected sets of 0 … size - 1 under the edges (a, b), by their first member."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels))[:-1])
