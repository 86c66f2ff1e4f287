"""ML, zero forcing and MMSE for any linear code.

A search branches differently in every block, so these go lane by lane. They work in doubles, since
AᵀA squares the channel's condition number.
"""

import math

from stbc.arrays import Array
from stbc.montecarlo.kernels.jit import routine
from stbc.montecarlo.kernels.tables import ML, Detector, Scratch

# Rows of Scratch.vectors.
_MATCHED, _X, _COLUMN, _SPENT = range(4)


@routine
def detect(d: Detector, h: Array, y: Array, p: int, s: Scratch, halt: Array, out: Array) -> None:
    n, width = len(s.paths), d.alphabet.shape[1]
    rx = len(h) // n
    for lane in range(out.shape[1]):
        _path_products(h, lane, n, rx, s.paths)
        for i in range(len(out)):
            out[i, lane] = 0
        for g in range(len(d.starts) - 1):
            first, size = d.starts[g], d.starts[g + 1] - d.starts[g]
            _normal_equations(d, g, h, y, p, lane, s)
            loading = _factorise(s.gram, s.vectors[_MATCHED], size, d.loading, d.method == ML)
            if d.method == ML:
                _sphere_search(d.alphabet, size // width, loading, s, halt)
            else:
                _equalise(d.alphabet, size, d.loading, s)
            for unit in range(size // width):
                target = d.targets[first + unit * width]
                out[target[0], lane] |= s.choices[1, unit] << target[1]


@routine
def _path_products(h: Array, lane: int, n: int, rx: int, out: Array) -> None:
    """The upper half of H* Hᵀ."""
    for left in range(n):
        for right in range(left, n):
            total = 0j
            for r in range(0, n * rx, n):
                a = complex(h[r + left, 0, lane], -h[r + left, 1, lane]) + 0j
                total += a * complex(h[r + right, 0, lane], h[r + right, 1, lane])
            out[left, right] = total


@routine
def _normal_equations(
    d: Detector, g: int, h: Array, y: Array, p: int, lane: int, s: Scratch
) -> None:
    """The upper half of AᵀA, and Aᵀy."""
    first, size, n = d.starts[g], d.starts[g + 1] - d.starts[g], len(s.paths)
    rx = len(h) // n
    for a in range(size):
        for b in range(a, size):
            s.gram[a, b] = 0.0
        total = 0.0
        for j in range(d.term_starts[first + a], d.term_starts[first + a + 1]):
            for r in range(rx):
                t, path = r * p + d.terms[j, 0], r * n + d.terms[j, 1]
                sent = d.term_values[j] * complex(h[path, 0, lane], h[path, 1, lane])
                total += sent.real * y[t, 0, lane] + sent.imag * y[t, 1, lane]
        s.vectors[_MATCHED, a] = total
    for j in range(d.product_starts[g], d.product_starts[g + 1]):
        product = d.product_values[j] * s.paths[d.products[j, 2], d.products[j, 3]]
        s.gram[d.products[j, 0], d.products[j, 1]] += product.real


@routine
def _factorise(R: Array, c: Array, size: int, loading: float, search: bool) -> float:
    """In place: RᵀR = AᵀA + loading · I, and Rᵀc = Aᵀy. Returns the loading.

    A search is given a trace of loading, so that R exists when there are too few receive antennas.
    """
    trace = 1e-200
    for a in range(size):
        trace += R[a, a]
    loading = 1e-10 * trace if search else loading
    for a in range(size):
        pivot, rest = R[a, a] + loading, c[a]
        for i in range(a):
            pivot, rest = pivot - R[i, a] * R[i, a], rest - R[i, a] * c[i]
        R[a, a] = math.sqrt(max(pivot, 1e-17 * trace))
        inverse = 1 / R[a, a]
        c[a] = rest * inverse
        for b in range(a + 1, size):
            rest = R[a, b]
            for i in range(a):
                rest -= R[i, a] * R[i, b]
            R[a, b] = rest * inverse
    return loading


@routine
def _sphere_search(alphabet: Array, units: int, loading: float, s: Scratch, halt: Array) -> None:
    """Depth first, cheapest branch first (Schnorr and Euchner), into s.choices[1].

    The loading adds loading · |x|² to the metric. Each unit pays loading · (largest - |x|²) on top,
    which makes that a constant, so the result is exactly ML.
    """
    R, c, x, spent = s.gram, s.vectors[_MATCHED], s.vectors[_X], s.vectors[_SPENT]
    (levels, width), costs = alphabet.shape, s.costs
    last, size = width - 1, units * width
    largest = 0.0
    for i in range(levels):
        largest = max(largest, alphabet[i, 0] ** 2 + last * alphabet[i, last] ** 2)
    radius, unit, entering = math.inf, units - 1, True
    spent[unit] = 0.0
    while unit < units and not halt[0]:
        a, b = unit * width, unit * width + last
        if entering:
            upper, lower = c[a], c[b]
            for j in range(b + 1, size):
                upper, lower = upper - R[a, j] * x[j], lower - R[b, j] * x[j]
            for i in range(levels):
                u, v = alphabet[i, 0], last * alphabet[i, last]
                cost = (upper - R[a, a] * u - R[a, b] * v) ** 2 + last * (lower - R[b, b] * v) ** 2
                costs[unit, i] = spent[unit] + cost + loading * (largest - u * u - v * v)
        choice, cost = -1, radius
        for i in range(levels):
            if costs[unit, i] < cost:
                choice, cost = i, costs[unit, i]
        entering = choice >= 0 and unit > 0
        if choice >= 0:
            costs[unit, choice], s.choices[0, unit] = math.inf, choice
            x[a], x[b] = alphabet[choice, 0], alphabet[choice, last]
            if not unit:
                radius = cost
                for j in range(units):
                    s.choices[1, j] = s.choices[0, j]
        unit += -1 if entering else 1
        if entering:
            spent[unit] = cost


@routine
def _equalise(alphabet: Array, size: int, loading: float, s: Scratch) -> None:
    """x = R⁻¹c without the bias of the loading, and the nearest choices into s.choices[1]."""
    R, c, x, column = s.gram, s.vectors[_MATCHED], s.vectors[_X], s.vectors[_COLUMN]
    for a in range(size):
        # Row a of R⁻¹ gives both the estimate and the diagonal of (RᵀR)⁻¹.
        estimate = diagonal = 0.0
        for b in range(a, size):
            rest = 1.0 if a == b else 0.0
            for i in range(a, b):
                rest -= column[i] * R[i, b]
            column[b] = rest / R[b, b]
            estimate, diagonal = estimate + column[b] * c[b], diagonal + column[b] ** 2
        x[a] = estimate / max(1 - loading * diagonal, 1e-300)
    levels, width = alphabet.shape
    for unit in range(size // width):
        best = math.inf
        for i in range(levels):
            distance = 0.0
            for j in range(width):
                distance += (x[unit * width + j] - alphabet[i, j]) ** 2
            if distance < best:
                best, s.choices[1, unit] = distance, i
