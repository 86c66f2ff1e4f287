"""Detectors for any linear code, in plain NumPy: the specification of the compiled ones.

They take y = XH + N of shape (blocks, p, rx), with the power scale already in H.
"""

from collections.abc import Iterator

import numpy as np

from stbc.arrays import Array
from stbc.errors import StbcError
from stbc.link.grouping import Grouping

MAX_LISTED = 2**20
MAX_SEARCH_BITS, MAX_SEARCH_COORDINATES, MAX_BLIND_BITS = 48, 32, 18
MAX_SOLVED_COORDINATES = 256


def detect(grouping: Grouping, method: str, y: Array, h: Array, n0: float) -> Array:
    """The decided labels, (blocks, k), by `ml`, `zf` or `mmse`."""
    matched = np.ascontiguousarray(grouping.code._match(y, h)).view(float)
    position = np.zeros((len(y), grouping.code.k), np.int64)
    for group in grouping.groups:
        if method == "ml":
            listed = list_metrics(grouping, group, matched, h)
            chosen = grouping.candidates(group)[0][np.concatenate([m.argmin(1) for m in listed])]
        else:
            energy = 1 if grouping.constellation.is_real else 0.5
            loading = n0 / 2 / energy if method == "mmse" else 0.0
            x = _equalise(grouping.gram(group, h), matched[:, group], loading)
            apart = x.reshape(len(x), -1, 1, grouping.width) - grouping.alphabet
            chosen = (apart**2).sum(-1).argmin(-1)
        heads = group[:: grouping.width]
        np.add.at(position.T, heads // 2, (chosen << grouping.shifts(heads)).T)
    return grouping.constellation._shape.label(position)


def list_metrics(grouping: Grouping, group: Array, matched: Array, h: Array) -> Iterator[Array]:
    """‖y - Ax‖² - ‖y‖² for every candidate of the group: (some blocks, choices) at a time."""
    if (count := len(grouping.alphabet) ** grouping.units(group)) > MAX_LISTED:
        raise StbcError(
            f"this would list {count:,} candidates for each block, over the limit of "
            f"{MAX_LISTED:,}. Use a smaller constellation, or stbc.run with its sphere search."
        )
    x = grouping.candidates(group)[1]
    step = max(1, 2**21 // x.size)
    for part in (slice(i, i + step) for i in range(0, len(h), step)):
        gram = grouping.gram(group, h[part])
        yield ((x @ gram) * x).sum(-1) - 2 * matched[part, group] @ x.T


def _equalise(gram: Array, matched: Array, loading: float) -> Array:
    inverse = np.linalg.inv(gram + loading * np.eye(gram.shape[-1]))
    # MMSE shrinks each estimate. Left in, that bias would move QAM's decision boundaries.
    bias = 1 - loading * np.diagonal(inverse, axis1=1, axis2=2)
    result: Array = (inverse @ matched[..., None])[..., 0] / np.maximum(bias, 1e-300)
    return result


def require_feasible(grouping: Grouping, method: str, h: Array) -> int:
    """Refuse what cannot work on channels like `h` (1, n, rx), or could not finish.

    Returns the bits of a group that the channel leaves unresolved, which ML must search blindly.
    """
    code, name = grouping.code.name, grouping.constellation.name
    size = max(map(len, grouping.groups))
    bits = (len(grouping.alphabet).bit_length() - 1) / grouping.width
    if method == "ml" and (size > MAX_SEARCH_COORDINATES or size * bits > MAX_SEARCH_BITS):
        raise StbcError(
            f"ml for {code} with {name} would search {size * bits:.0f} bits in {size} real "
            f"dimensions at once, and could not finish: the limits are {MAX_SEARCH_BITS} and "
            f"{MAX_SEARCH_COORDINATES}. Use mmse, or a smaller code or constellation."
        )
    if size > MAX_SOLVED_COORDINATES:
        raise StbcError(
            f"{code} couples {size} real coordinates, over the limit of {MAX_SOLVED_COORDINATES}. "
            "If it should be orthogonal, `stbc verify` finds the typo."
        )
    ranks = (np.linalg.matrix_rank(grouping.gram(g, h)[0], rtol=1e-11) for g in grouping.groups)
    missing = max(
        len(group) - int(rank) for group, rank in zip(grouping.groups, ranks, strict=True)
    )
    if method == "zf" and missing:
        raise StbcError(
            f"zf cannot separate the symbols of {code} on this channel with rx = {h.shape[-1]}. "
            "Use more receive antennas, or ml or mmse."
        )
    if method == "ml" and missing * bits > MAX_BLIND_BITS:
        raise StbcError(
            f"ml for {code} with {name} and rx = {h.shape[-1]} would try 2^{missing * bits:.0f} "
            f"candidates for each block, and could not finish: the limit is 2^{MAX_BLIND_BITS}. "
            "Use more receive antennas, a smaller constellation, or mmse."
        )
    return int(missing * bits)
