"""Random labels and Gaussians, from a xoshiro128++ generator (Blackman and Vigna) in each lane."""

from stbc.arrays import Array
from stbc.montecarlo.kernels.elementary import Complex, flip, half_circle, minus_log, put, split
from stbc.montecarlo.kernels.jit import routine, stage
from stbc.montecarlo.kernels.simd import (
    Vector,
    as_float,
    fma,
    load,
    rotate,
    sqrt,
    store,
    to_float,
    where,
    words,
)


@stage
def next_word(state: Array) -> Vector:
    a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    store(state, 0, a ^ d ^ b)
    store(state, 1, b ^ c ^ a)
    store(state, 2, c ^ a ^ (b << 9))
    store(state, 3, rotate(d ^ b, 11))
    return rotate(a + d, 7) + a


@stage
def box_muller(first: Vector, second: Vector, variance: float) -> Complex:
    """A circular Gaussian from 64 bits: 40 for |g|² = -ln u, and 24 for the phase.

    A float cannot hold a u close to 1, which the deep fades need. So s is uniform on (-1/2, 1/2),
    and u is s or 1 + s. Both ends of u then lie at s = 0, where floats are dense, and |g|² reaches
    from 2^-41 to 28.4.
    """
    fine = fma(to_float(second & 0xFF), 2.0**-40, 2.0**-41)
    s = fma(to_float(first), 2.0**-32, fine)
    f, e = split(s)
    near_one = s < 0.0
    radius = sqrt(minus_log(where(near_one, s, f), where(near_one, 0.0, e)) * variance)
    re, im = half_circle(as_float(second >> 9 | 0x3F800000) - 1.5)
    radius = flip(radius, second >> 8 << 31)
    return radius * re, radius * im


@routine
def draw_gaussians(state: Array, out: Array, first: int, count: int, variance: float) -> None:
    for row in range(first, first + count):
        re, im = box_muller(next_word(state), next_word(state), variance)
        put(out, row, re, im)


@stage
def draw_positions(state: Array, bits: int, out: Array) -> None:
    """Uniform positions in the constellation, which is to say uniform bits."""
    word, left = words(0), 0
    for i in range(len(out)):
        if left < bits:
            word, left = next_word(state), 32
        store(out, i, word & ((1 << bits) - 1))
        word, left = word >> bits, left - bits
