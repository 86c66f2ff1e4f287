"""The whole link in plain NumPy. The compiled kernel must decide as this does."""

from typing import NamedTuple

import numpy as np

from stbc.arrays import Array
from stbc.link.link import Link, noise_variance


class Draws(NamedTuple):
    """All that is random in some blocks."""

    labels: Array
    """(blocks, k)"""
    fading: Array
    """(blocks, rank, n, rx) unit Gaussians"""
    noise: Array
    """(blocks, pilot slots + p, rx) unit Gaussians"""


def draw(link: Link, blocks: int, rng: np.random.Generator) -> Draws:
    labels = rng.integers(len(link.constellation.points), size=(blocks, link.code.k))
    return Draws(labels, *link._draw(rng, (blocks,)))


def decide(link: Link, snr_db: float, draws: Draws) -> Array:
    """The labels that the receiver decides on, (blocks, k)."""
    n0 = noise_variance(snr_db)
    x = link._send(link.constellation.points[draws.labels])
    y, h = link._propagate(x, n0, draws.fading, draws.noise)
    return link._decide(y, h, n0)
