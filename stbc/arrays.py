"""Array types, and the index arithmetic that sparse storage needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def starts(index: Array, count: int) -> Array:
    """Where each value below `count` starts in the sorted `index`, and where the last ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(index, minlength=count))])


def spans(first: Array, length: Array) -> Array:
    """The ranges first[i] … first[i] + length[i] - 1, one after another."""
    ends = np.cumsum(length)
    result: Array = np.repeat(first - ends + length, length) + np.arange(length.sum())
    return result


def scatter(values: Array, index: Array, size: int) -> Array:
    """Sum the last axis of `values` into `size` bins, as the sorted `index` assigns them."""
    out = np.zeros((*values.shape[:-1], size), values.dtype)
    first = np.flatnonzero(np.diff(index, prepend=-1))
    if len(first):
        out[..., index[first]] = np.add.reduceat(values, first, axis=-1)
    return out


def power(x: Array) -> Array:
    """|x|², element by element."""
    result: Array = x.real**2 + x.imag**2
    return result


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Circular Gaussians of variance 1."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5
