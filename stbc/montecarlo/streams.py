"""Random streams, keyed by seed, link, SNR and batch number."""

import hashlib
import json
from typing import Any

import numpy as np

from stbc.arrays import Array
from stbc.link import doppler
from stbc.link.link import Link

VERSION = 1
"""Raise this whenever a key would give other counts, so that old and new are never mixed."""

LANES = 64
"""Blocks that are simulated side by side, each with a generator of its own."""


def identity(link: Link, snr_db: float, seed: int) -> dict[str, Any]:
    """All that a point's counts depend on. Names and labels are not part of it.

    Settings at their defaults are left out, so that a new setting changes no old key.
    """
    settings = link._settings.model_dump(exclude_defaults=True)
    return signal(link, seed) | {"snr_db": round(snr_db, 9) + 0.0} | settings


def signal(link: Link, seed: int) -> dict[str, Any]:
    """All that the encoder's output depends on."""
    prints = {"matrix": link.code._fingerprint, "points": link.constellation._fingerprint}
    return {"stream": VERSION, "seed": seed} | prints


def key(identity: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def states(key: str, batches: range) -> Array:
    """Generator states of shape (batches, 4, LANES). A hash makes them all unrelated."""
    words = (hashlib.shake_128(f"{key}/{batch}".encode()).digest(16 * LANES) for batch in batches)
    return np.frombuffer(b"".join(words), "<u4").astype(np.uint32).reshape(-1, 4, LANES)


def batch_blocks(link: Link) -> int:
    """The blocks in a batch: about a millisecond of work, by a formula and never by the clock."""
    code, s, slots = link.code, link._settings, link._channel.slots
    rank = doppler.rank_bound(s.doppler, slots)
    work = s.rx * (code._terms.non_zero * rank + 8 * (slots + code.n * rank)) + 4 * code.k
    if link.constellation._shape.kind == "table":
        work += code.k * len(link.constellation.points)
    if not link._is_orthogonal:
        size = max(map(len, link._grouping.groups))
        work += 64 * code.k * size**2 + (512 << link._blind_bits)
    return LANES << max(0, 17 - work.bit_length())
