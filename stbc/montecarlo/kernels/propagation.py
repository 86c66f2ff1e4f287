"""Shape the fading, and send signals through it."""

import math

from stbc.arrays import Array
from stbc.montecarlo.kernels.elementary import flip, get, put
from stbc.montecarlo.kernels.jit import routine, stage
from stbc.montecarlo.kernels.simd import as_word, floats, fma, gather, larger, to_float
from stbc.montecarlo.kernels.tables import NAKAGAMI_FIRST, NAKAGAMI_SHIFT, Fading, Slots


@routine
def correlate(paths: Array, rho: float, count: int, stride: int) -> None:
    """Give runs of `count` paths, `stride` apart, the correlation ρ^|i - j|."""
    fresh = math.sqrt(1 - rho * rho)
    for start in range(0, len(paths), count * stride):
        for i in range(start + stride, start + count * stride):
            (a, b), (re, im) = get(paths, i - stride), get(paths, i)
            put(paths, i, fma(a, rho, re * fresh), fma(b, rho, im * fresh))


@routine
def to_nakagami(table: Array, paths: Array) -> None:
    """Scale each Gaussian by the factor for its |g|², interpolated from (value, slope) pairs."""
    for i in range(len(paths)):
        re, im = get(paths, i)
        bits = as_word(larger(fma(re, re, im * im), 2.0**-42))
        row = (bits >> NAKAGAMI_SHIFT) - NAKAGAMI_FIRST
        beyond = to_float(bits & ((1 << NAKAGAMI_SHIFT) - 1))
        factor = fma(beyond, gather(table, row + row + 1), gather(table, row + row))
        put(paths, i, re * factor, im * factor)


@stage
def shift(source: Array, mean: float, out: Array) -> None:
    """out = source + mean, for as many rows as `out` has."""
    for i in range(len(out)):
        re, im = get(source, i)
        put(out, i, re + mean, im)


@stage
def shape_fading(fading: Fading, paths: Array) -> None:
    if len(fading.nakagami):
        to_nakagami(fading.nakagami, paths)
    if fading.tx_correlation:
        correlate(paths, fading.tx_correlation, fading.n, 1)
    if fading.rx_correlation:
        correlate(paths, fading.rx_correlation, fading.rx, fading.n)
    if fading.mean and not len(fading.basis):
        shift(paths, fading.mean, paths)


@routine
def send(slots: Slots, signals: Array, paths: Array, first: int, y: Array, first_y: int) -> None:
    """Add XH to the noise in y, for the receive antenna whose paths start at `first`."""
    entries = slots.entries
    for t in range(len(slots.starts) - 1):
        re, im = get(y, first_y + t)
        for j in range(slots.starts[t], slots.starts[t + 1]):
            (a, b), (c, d) = get(signals, entries[j, 0]), get(paths, first + entries[j, 1])
            a, b = flip(a, entries[j, 2]), flip(b, entries[j, 3])
            re, im = fma(-b, d, fma(a, c, re)), fma(b, c, fma(a, d, im))
        put(y, first_y + t, re, im)


@routine
def send_moving(
    slots: Slots,
    signals: Array,
    fading: Fading,
    first_slot: int,
    paths: Array,
    first: int,
    y: Array,
    first_y: int,
) -> None:
    """As `send`, with each path made for its slot from the Doppler basis."""
    entries, stride = slots.entries, fading.n * fading.rx
    for t in range(len(slots.starts) - 1):
        re, im = get(y, first_y + t)
        for j in range(slots.starts[t], slots.starts[t + 1]):
            c, d = floats(fading.mean), floats(0.0)
            for r in range(fading.rank):
                g, weight = (
                    get(paths, first + entries[j, 1] + r * stride),
                    fading.basis[first_slot + t, r],
                )
                c, d = fma(g[0], weight, c), fma(g[1], weight, d)
            a, b = get(signals, entries[j, 0])
            a, b = flip(a, entries[j, 2]), flip(b, entries[j, 3])
            re, im = fma(-b, d, fma(a, c, re)), fma(b, c, fma(a, d, im))
        put(y, first_y + t, re, im)
