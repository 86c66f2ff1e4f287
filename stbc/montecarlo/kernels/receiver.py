"""Combine, decide and count, for orthogonal codes."""

from stbc.arrays import Array
from stbc.montecarlo.kernels.elementary import angle, flip, get, put
from stbc.montecarlo.kernels.jit import routine, stage
from stbc.montecarlo.kernels.simd import (
    Vector,
    floats,
    fma,
    how_many,
    lane_numbers,
    larger,
    load,
    popcount,
    smaller,
    store,
    total,
    total_of_squares,
    truncate,
    where_words,
    words,
)
from stbc.montecarlo.kernels.tables import GRID, LINE, RING, Combiner, Modem


@stage
def _term(y: Array, paths: Array, first: int, term: Array) -> tuple[Vector, Vector, Vector, Vector]:
    (a, b), (c, d) = get(y, term[0]), get(paths, first + term[1])
    return flip(a, term[2]), flip(b, term[2]), c, d


@routine
def combine(combiner: Combiner, y: Array, paths: Array, first: int, add: bool, out: Array) -> None:
    """One receive antenna's matched filter: Σ ±y·h* for plain terms, Σ ±y*·h for the others."""
    starts, terms = combiner.starts, combiner.terms
    for i in range(len(out)):
        re, im = get(out, i) if add else (floats(0.0), floats(0.0))
        for j in range(starts[2 * i], starts[2 * i + 1]):
            a, b, c, d = _term(y, paths, first, terms[j])
            re, im = fma(b, d, fma(a, c, re)), fma(-a, d, fma(b, c, im))
        for j in range(starts[2 * i + 1], starts[2 * i + 2]):
            a, b, c, d = _term(y, paths, first, terms[j])
            re, im = fma(b, d, fma(a, c, re)), fma(-b, c, fma(a, d, im))
        put(out, i, re, im)


@stage
def energy(paths: Array) -> Vector:
    """‖H‖²"""
    first = second = floats(0.0)
    for i in range(len(paths)):
        re, im = get(paths, i)
        first, second = fma(re, re, first), fma(im, im, second)
    return first + second


@stage
def _level(x: Vector, scale: Vector, levels: int) -> Vector:
    return truncate(smaller(larger(fma(x, scale, levels / 2), 0.0), levels - 1))


@stage
def _nearest(points: Array, re: Vector, im: Vector) -> Vector:
    best, position = floats(3e38), words(0)
    for i in range(len(points)):
        x, y = re - points[i, 0], im - points[i, 1]
        distance = fma(x, x, y * y)
        best, position = smaller(distance, best), where_words(distance < best, i, position)
    return position


@stage
def decide(modem: Modem, estimates: Array, gain: Vector, out: Array) -> None:
    """The positions nearest to estimates / gain."""
    levels = modem.levels
    scale = (1 / modem.step if modem.kind <= GRID else 1.0) / gain
    for i in range(len(out)):
        re, im = get(estimates, i)
        if modem.kind == GRID:
            x = _level(re, scale, levels) << (modem.bits >> 1) | _level(im, scale, levels)
        elif modem.kind == LINE:
            x = _level(re, scale, levels)
        elif modem.kind == RING:
            # A whole turn is added, so that truncation rounds down.
            x = truncate(fma(angle(re, im), levels, (1 - modem.step) * levels + 0.5)) & (levels - 1)
        else:
            x = _nearest(modem.points, re * scale, im * scale)
        store(out, i, x)


@stage
def count(gray_mask: int, sent: Array, decided: Array, first: int, end: int, sums: Array) -> None:
    """Add the errors in lanes first … end - 1 to `sums`, in the order of Counts."""
    bits = symbols = words(0)
    for i in range(len(sent)):
        # Gray coding is linear over XOR, so it can be applied to the difference.
        apart = load(sent, i) ^ load(decided, i)
        bits += popcount(apart ^ (apart >> 1 & gray_mask))
        symbols += where_words(apart != 0, 1, 0)
    counted = lane_numbers(-first) < end - first
    bits, symbols = where_words(counted, bits, 0), where_words(counted, symbols, 0)
    sums[0] += end - first
    wrong = how_many(bits != 0)
    if not wrong:
        return
    sums[1] += wrong
    sums[2] += total(bits)
    sums[3] += total_of_squares(bits)
    sums[4] += total(symbols)
    sums[5] += total_of_squares(symbols)
