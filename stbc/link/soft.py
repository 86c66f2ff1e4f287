"""Bit log-likelihood ratios, ln P(1)/P(0): positive means 1, as in CommPy."""

import numpy as np
from scipy.special import logsumexp

from stbc.arrays import Array
from stbc.link.detector import list_metrics
from stbc.link.grouping import Grouping


def llr(grouping: Grouping, y: Array, h: Array, n0: float, exact: bool) -> Array:
    """(blocks, p, rx), (blocks, n, rx) -> (blocks, k · bits), with the power scale in `h`.

    All sums are taken in the log domain, so no SNR overflows them.
    """
    code, constellation = grouping.code, grouping.constellation
    matched = np.ascontiguousarray(code._match(y, h)).view(float)
    total = logsumexp if exact else np.max
    ratios = np.zeros((len(y), code.k, constellation.bits))
    for group in grouping.groups:
        heads, done = group[:: grouping.width], 0
        for metric in list_metrics(grouping, group, matched, h):
            labels = constellation._shape.label(grouping.candidates(group)[0])
            likelihood, blocks = -metric / n0, slice(done, done := done + len(metric))
            for label, head, shift in zip(labels.T, heads, grouping.shifts(heads), strict=True):
                for bit in range(len(grouping.alphabet).bit_length() - 1):
                    one = label >> bit & 1 == 1
                    ratio = total(likelihood[:, one], axis=1) - total(likelihood[:, ~one], axis=1)
                    ratios[blocks, head // 2, -1 - shift - bit] = ratio
    return ratios.reshape(len(y), -1)
