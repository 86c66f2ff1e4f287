"""A code from its dispersion matrices."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from stbc.codes import scalars
from stbc.codes.scalars import Exact
from stbc.codes.terms import Terms, require_size
from stbc.errors import StbcError


def read(A: ArrayLike, B: ArrayLike) -> Terms:
    """X = Σ Re(zᵢ) A[i] + j Im(zᵢ) B[i] = Σ zᵢ (A[i] + B[i])/2 + zᵢ* (A[i] - B[i])/2."""
    try:
        a, b = np.asarray(A, complex), np.asarray(B, complex)
    except (TypeError, ValueError):
        raise StbcError("A and B are not arrays of numbers. Give each as (k, p, n).") from None
    if a.ndim != 3 or a.shape != b.shape or not a.size:
        raise StbcError(f"A has shape {a.shape} and B has {b.shape}. Give each as (k, p, n).")
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise StbcError("A or B holds NaN or infinity. Use finite numbers.")
    _, p, n = a.shape
    require_size(p, n)
    used = (a != 0) | (b != 0)
    if len(idle := np.flatnonzero(~used.any((1, 2)))):
        raise StbcError(f"A[{idle[0]}] and B[{idle[0]}] are all zero. Leave that symbol out.")

    @cache
    def halves(x: complex, y: complex) -> tuple[Exact, Exact]:
        u, v = scalars.recognise(x / 2), scalars.recognise(y / 2)
        return scalars.settle(u + v), scalars.settle(u - v)

    rows: list[list[dict[tuple[int, bool], Exact]]] = [[{} for _ in range(n)] for _ in range(p)]
    for i, t, c in np.argwhere(used).tolist():
        for conjugated, half in enumerate(halves(complex(a[i, t, c]), complex(b[i, t, c]))):
            if not scalars.is_zero(half):
                rows[t][c][i, bool(conjugated)] = half
    return Terms.from_entries(rows)
