"""What the stages are told about a link. `plan` fills these in."""

from typing import NamedTuple

from stbc.arrays import Array

LINE, GRID, RING, TABLE = range(4)
LINEAR, CLIP, RAPP = range(3)
ML, ZF, MMSE = range(3)

NAKAGAMI_SHIFT = 16
NAKAGAMI_FIRST = (127 - 42) << (23 - NAKAGAMI_SHIFT)
"""The Nakagami table is indexed by the high bits of the float |g|², from 2^-42 on."""


class Modem(NamedTuple):
    """A constellation's Shape, and its points (position, 2)."""

    kind: int
    bits: int
    levels: int
    step: float
    gray_mask: int
    points: Array


class Mixer(NamedTuple):
    """Output i is the sum, over j from starts[i] to starts[i + 1], of input source[j] through the
    real 2 × 2 matrix weights[j]. Without any output, the mixer is left out."""

    starts: Array
    source: Array
    weights: Array


class Amplifier(NamedTuple):
    model: int
    saturation: float
    smoothness: float


class Fading(NamedTuple):
    """Paths are stored by (rank, rx, n). `basis` is empty for a channel that stands still."""

    n: int
    rx: int
    rank: int
    scattered: float
    mean: float
    tx_correlation: float
    rx_correlation: float
    nakagami: Array
    basis: Array


class Slots(NamedTuple):
    """Slot t sends entries[starts[t]:starts[t + 1]], each a signal, an antenna, and the sign bits
    to flip in the signal's real and imaginary parts."""

    starts: Array
    entries: Array


class Combiner(NamedTuple):
    """Symbol i has plain terms from starts[2i] and conjugated ones from starts[2i + 1]. A term is
    a slot, a path as `weigh` has weighted it, and a sign bit."""

    weigh: Mixer
    starts: Array
    terms: Array
    gain: float


class Detector(NamedTuple):
    """Group g is the coordinates from starts[g] to starts[g + 1].

    Its AᵀA sums `products` (a, b, left, right) from product_starts[g], and coordinate a's Aᵀy sums
    `terms` (slot, antenna) from term_starts[a]. `targets` gives each coordinate's symbol and shift.
    """

    method: int
    loading: float
    alphabet: Array
    starts: Array
    targets: Array
    product_starts: Array
    products: Array
    product_values: Array
    term_starts: Array
    terms: Array
    term_values: Array


class Plan(NamedTuple):
    """The link for y = XH + N/s, where X is scaled so that its first coefficient has size 1."""

    modem: Modem
    encoder: Mixer
    amplifier: Amplifier
    fading: Fading
    pilots: Slots
    estimator: Mixer
    smoother: Mixer
    slots: Slots
    noise_variance: float


class Work(NamedTuple):
    """One thread's buffers."""

    state: Array
    sent: Array
    symbols: Array
    signals: Array
    pilot_signals: Array
    paths: Array
    known: Array
    scratch: Array
    received: Array
    weighted: Array
    estimates: Array
    decided: Array


class Scratch(NamedTuple):
    """The doubles and integers that the detector works in."""

    paths: Array
    gram: Array
    vectors: Array
    costs: Array
    choices: Array
