from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest

from stbc import StbcError
from stbc.designs import alpha, f


def printed_f(u, v, r):
    u, v = ([x >> i & 1 for i in range(r)] for x in (u, v))
    cubic = sum(
        u[i] * u[j] * v[k] + u[i] * v[j] * u[k] + v[i] * u[j] * u[k]
        for i, j, k in combinations(range(r), 3)
    )
    return (cubic + sum(u[i] * v[j] for i, j in combinations_with_replacement(range(r), 2))) % 2


def test_f_is_the_printed_sum_on_all_of_six_dimensions():
    u, v = np.indices((64, 64))
    assert (f(u, v) == printed_f(u, v, 6)).all()


def test_f_is_the_printed_sum_on_long_vectors():
    u, v = np.random.default_rng(1).integers(2**40, size=(2, 50))
    assert (f(u, v) == printed_f(u, v, 40)).all()


def test_alpha_vanishes_where_the_weight_is_a_multiple_of_four():
    assert alpha(range(1024)).tolist() == [int(u.bit_count() % 4 != 0) for u in range(1024)]


def test_both_polarization_formulas_hold():
    u, v, w = np.indices((16, 16, 16))
    assert (f(u, v) ^ f(v, u) == alpha(u ^ v) ^ alpha(u) ^ alpha(v)).all()
    second = alpha(u ^ v ^ w) ^ alpha(u ^ v) ^ alpha(u ^ w) ^ alpha(v ^ w)
    assert (f(u ^ w, v) ^ f(u, v) ^ f(w, v) == second ^ alpha(u) ^ alpha(v) ^ alpha(w)).all()


@pytest.mark.parametrize("bad", [-1, 0.5, "1", 2**70])
def test_what_is_no_vector_is_refused(bad):
    with pytest.raises(StbcError, match="a vector is an integer"):
        f(bad, 1)
