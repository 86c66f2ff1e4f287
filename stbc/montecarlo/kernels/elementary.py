"""Elementary functions and complex arithmetic on vectors, good to about 2e-7.

The polynomials interpolate at Chebyshev points.
"""

import math

from stbc.arrays import Array
from stbc.montecarlo.kernels.jit import stage
from stbc.montecarlo.kernels.simd import (
    Vector,
    as_float,
    as_word,
    floor,
    fma,
    larger,
    load,
    magnitude,
    smaller,
    store,
    to_float,
    truncate,
    where,
)

Complex = tuple[Vector, Vector]

LN2 = math.log(2)
SIGN = 0x80000000


@stage
def get(buffer: Array, row: int) -> Complex:
    return load(buffer, 2 * row), load(buffer, 2 * row + 1)


@stage
def put(buffer: Array, row: int, re: Vector, im: Vector) -> None:
    store(buffer, 2 * row, re)
    store(buffer, 2 * row + 1, im)


@stage
def flip(x: Vector, sign: Vector) -> Vector:
    """x, negated where `sign` is SIGN."""
    return as_float(as_word(x) ^ sign)


@stage
def split(x: Vector) -> Complex:
    """(f, e) with x = (1 + f) / 2^e and -1/2 ≤ f < 0, for positive x."""
    bits = as_word(x)
    return as_float(bits & 0x007FFFFF | 0x3F000000) - 1.0, to_float(126 - (bits >> 23))


@stage
def minus_log(f: Vector, e: Vector) -> Vector:
    """-ln of the number that `split` gave. It keeps its relative accuracy as f nears 0."""
    p = fma(fma(fma(1.15861403, f, 1.03603899), f, 0.75458842), f, -0.0483580571)
    p = fma(fma(fma(fma(p, f, 0.270477034), f, -0.33200683), f, 0.500032172), f, -0.999999874)
    return fma(p, f, e * LN2)


@stage
def log(x: Vector) -> Vector:
    f, e = split(x)
    return -minus_log(f, e)


@stage
def exp(x: Vector) -> Vector:
    """For x ≤ 0. It bottoms out at 2^-120."""
    y = larger(x * (1 / LN2), -120.0)
    whole = floor(y)
    f = y - whole
    p = fma(fma(0.00189375406, f, 0.00894959042), f, 0.0558603371)
    p = fma(fma(fma(p, f, 0.240141818), f, 0.69315449), f, 0.999999898)
    return as_float(as_word(p) + (truncate(whole) << 23))


@stage
def half_circle(x: Vector) -> Complex:
    """exp(jπx) for |x| ≤ 1/2."""
    q = x * x
    c = fma(fma(fma(fma(0.219682424, q, -1.33187297), q, 4.05841079), q, -4.9347928), q, 0.99999995)
    s = fma(fma(fma(0.0776559122, q, -0.598290411), q, 2.55007739), q, -5.16771008)
    return c, fma(s, q, 3.14159264) * x


@stage
def circle(turns: Vector) -> Complex:
    """exp(2πj · turns)."""
    halves = floor(fma(turns, 2.0, 0.5))
    re, im = half_circle(fma(turns, 2.0, -halves))
    odd = truncate(halves) << 31
    return flip(re, odd), flip(im, odd)


@stage
def angle(re: Vector, im: Vector) -> Vector:
    """arg(re + j·im) in turns, from -1/2 to 1/2."""
    x, y = magnitude(re), magnitude(im)
    t = smaller(x, y) / larger(larger(x, y), 1e-37)
    q = t * t
    p = fma(fma(fma(-0.000725713434, q, 0.00378478708), q, -0.00936304601), q, 0.0157067872)
    p = fma(fma(fma(fma(p, q, -0.0222869285), q, 0.0317784067), q, -0.0530492275), q, 0.159154924)
    turns = where(x < y, fma(-p, t, 0.25), p * t)
    return flip(where(re < 0.0, 0.5 - turns, turns), as_word(im) & SIGN)
