"""A link laid out as the tables that the stages read."""

import numpy as np
from scipy import sparse

from stbc.arrays import Array, starts
from stbc.link.channel import nakagami_factor
from stbc.link.link import Link
from stbc.montecarlo.kernels import tables
from stbc.montecarlo.kernels.elementary import SIGN


def _unit(link: Link) -> float:
    """Dividing the code by this keeps floats in range, and rids a design of a factor in front."""
    return float(abs(link.code._terms.coefficient[0]))


def _words(*columns: Array) -> Array:
    """Indices are unsigned, which spares the kernel a check for negative ones."""
    table = columns[0] if len(columns) == 1 else np.stack(columns, -1)
    return np.ascontiguousarray(table, np.uint32)


def _mixer(bounds: Array, source: Array, alpha: Array, beta: Array | float = 0.0) -> tables.Mixer:
    """Sums of α z + β z*."""
    plus, minus = alpha + beta, alpha - beta
    weights = np.stack([plus.real, -minus.imag, plus.imag, minus.real], -1)
    return tables.Mixer(_words(bounds), _words(source), weights.astype(np.float32))


def _matrix_mixer(matrix: object) -> tables.Mixer:
    rows = sparse.csr_array(matrix)
    return _mixer(rows.indptr, rows.indices, rows.data)


_NO_MIXER = _matrix_mixer((0, 1))


def plan(link: Link) -> tables.Plan:
    """All of the plan that does not depend on the SNR: see `at_noise`."""
    scale, forms, amplifier = link.scale * _unit(link), link.code._forms, link._amplifier
    slot, antenna = (part.ravel() for part in np.indices(link._estimator.pilots.shape))
    count, n = link._estimator.slots, link.code.n
    pilots = _words(slot * antenna % max(count, 1), antenna, 0 * slot, 0 * slot)
    signs = forms.negated * SIGN, (forms.negated ^ forms.conjugated) * SIGN
    return tables.Plan(
        modem=_modem(link),
        encoder=_encoder(link),
        amplifier=tables.Amplifier(
            ("linear", "clip", "rapp").index(amplifier.model),
            amplifier.saturation / scale**2,
            float(amplifier.smoothness),
        ),
        fading=_fading(link),
        pilots=tables.Slots(_words(starts(slot, count)), pilots),
        estimator=(
            _matrix_mixer(link._estimator.pilots.conj().T * (scale * n / count))
            if count
            else _NO_MIXER
        ),
        smoother=_NO_MIXER,
        slots=tables.Slots(
            _words(starts(forms.row, link.code.p)), _words(forms.form, forms.column, *signs)
        ),
        noise_variance=scale**-2,
    )


def at_noise(plan: tables.Plan, link: Link, n0: float) -> tables.Plan:
    if link._settings.csi == "mmse":
        tx, shrink, rx = link._estimator.wiener(n0)
        modes = sparse.kron(sparse.csr_array(rx), sparse.csr_array(tx), "csr")
        plan = plan._replace(
            smoother=_matrix_mixer(modes @ sparse.diags_array(shrink.T.ravel()) @ modes.T)
        )
    return plan._replace(noise_variance=plan.noise_variance * n0)


def pilot_signals(link: Link) -> Array:
    """The roots of unity that pilots are made of, as they leave the amplifier."""
    count = link._estimator.slots
    roots = np.exp(2j * np.pi * np.arange(count) / max(count, 1)) / np.sqrt(link.code.n)
    return link._amplifier(roots) / (link.scale * _unit(link))


def _modem(link: Link) -> tables.Modem:
    c, shape = link.constellation, link.constellation._shape
    points = c.points[shape.label(np.arange(len(c.points)))].view(float).reshape(-1, 2)
    kind = ("line", "grid", "ring", "table").index(shape.kind)
    step, points = float(shape.step), points.astype(np.float32)
    return tables.Modem(kind, c.bits, shape.levels, step, shape.gray_mask, points)


def _encoder(link: Link) -> tables.Mixer:
    bounds, parts = link.code._forms.parts()
    alpha, beta = parts["alpha"] / _unit(link), parts["beta"] / _unit(link)
    in_order = np.array_equal(parts["symbol"], bounds[:-1]) and len(parts) == link.code.k
    if in_order and (alpha == 1).all() and not beta.any():
        return _NO_MIXER
    return _mixer(bounds, parts["symbol"], alpha, beta)


def _fading(link: Link) -> tables.Fading:
    channel, s = link._channel, link._settings
    nakagami = np.zeros((0, 2))
    if s.nakagami_m:
        rows = np.arange(47 << (23 - tables.NAKAGAMI_SHIFT)) + tables.NAKAGAMI_FIRST
        energy = (rows << tables.NAKAGAMI_SHIFT).astype(np.uint32).view(np.float32)
        factor = nakagami_factor(energy.astype(float), s.nakagami_m)
        nakagami = np.stack([factor[:-1], np.diff(factor) / 2**tables.NAKAGAMI_SHIFT], -1)
    basis = channel.basis
    return tables.Fading(
        channel.n,
        s.rx,
        basis.shape[1],
        channel.scattered,
        channel.mean,
        s.tx_correlation,
        s.rx_correlation,
        nakagami.astype(np.float32),
        (basis if s.doppler else basis[:0]).astype(np.float32),
    )


def combiner(link: Link) -> tables.Combiner:
    code, t = link.code, link.code._terms
    negated = t.coefficient.real < 0
    unsigned = np.where(negated, -t.coefficient, t.coefficient) / _unit(link)
    values, which = np.unique(unsigned, return_inverse=True)
    keys, weight = np.unique(which * code.n + t.column, return_inverse=True)
    weigh = _mixer(np.arange(len(keys) + 1), keys % code.n, values[keys // code.n])
    if (values == 1).all():
        weigh, weight = _NO_MIXER, t.column
    run = 2 * t.symbol + t.conjugated
    order = np.argsort(run, kind="stable")
    terms = _words(t.row[order], weight[order], negated[order] * SIGN)
    return tables.Combiner(
        weigh, _words(starts(run, 2 * code.k)), terms, code.gain / _unit(link) ** 2
    )


def detector(link: Link) -> tables.Detector:
    """`loading` is per unit of the plan's noise variance."""
    grouping, t, edges = link._grouping, link.code._terms, link.code._coupling
    sizes = np.array([len(group) for group in grouping.groups])
    coordinates, bounds = np.concatenate(grouping.groups), np.append(0, np.cumsum(sizes))
    group = np.repeat(np.arange(len(sizes)), sizes)
    place = np.full(2 * t.k, -1)
    place[coordinates] = np.arange(len(coordinates))

    def by_place(where: Array, used: Array) -> Array:
        return np.flatnonzero(used)[np.argsort(where[used], kind="stable")]

    a, b = place[edges.a], place[edges.b]
    products = by_place(a, (a >= 0) & (b >= 0))
    a, b = a[products], b[products]
    owner = np.concatenate([place[2 * t.symbol], place[2 * t.symbol + 1]])
    terms = by_place(owner, owner >= 0)
    values = np.concatenate([t.coefficient, np.where(t.conjugated, -1j, 1j) * t.coefficient])
    method = ("ml", "zf", "mmse").index(link._settings.detector)
    return tables.Detector(
        method=method,
        loading=(0.5 if link.constellation.is_real else 1.0) * (method == tables.MMSE),
        alphabet=grouping.alphabet.copy(),
        starts=bounds,
        targets=np.stack([coordinates // 2, grouping.shifts(coordinates)], -1),
        product_starts=_words(starts(group[a], len(sizes))),
        products=_words(
            a - bounds[group[a]], b - bounds[group[a]], edges.left[products], edges.right[products]
        ),
        product_values=edges.value[products] / _unit(link) ** 2,
        term_starts=_words(starts(owner[terms], len(coordinates))),
        terms=_words(np.tile(t.row, 2)[terms], np.tile(t.column, 2)[terms]),
        term_values=values[terms] / _unit(link),
    )
