from fractions import Fraction

import numpy as np
import pytest
import sympy

import stbc
from stbc import StbcError, designs
from stbc.designs import Triple

# Morier-Genoud and Ovsienko, section I: Hurwitz and Radon's delays, and those of Adams et al.
RATE_ONE_DELAY = dict(enumerate([2, 4, 4, 8, 8, 8, 8, 16, 32, 64, 64, 128, 128, 128, 128, 256], 2))
LA_P = [1, 2, 4, 4, 15, 30, 56, 56, 210, 420, 792, 792, 3003, 6006, 11440, 11440]
LA_K = [1, 2, 3, 3, 10, 20, 35, 35, 126, 252, 462, 462, 1716, 3432, 6435, 6435]


def gain_of(code, real=False):
    """c in XᴴX = c Σ|z|² I at random integer symbols, or None. Doubles are exact here."""
    x, y = np.random.default_rng(0).integers(-99, 99, (2, code.k))
    matrix = code.encode(x + 1j * y * (not real))
    gram = matrix.conj().T @ matrix
    gain = Fraction(int(gram[0, 0].real), int(x @ x + y @ y * (not real)))
    return gain if np.array_equal(gram, gram[0, 0] * np.eye(code.n)) else None


@pytest.mark.parametrize(("n", "p"), [*RATE_ONE_DELAY.items(), (25, 4096)])
def test_the_zero_free_families_are_orthogonal_at_the_least_delay(n, p):
    for code, size, gain in [
        (stbc.rod(n), (p, n, p), 1),
        (stbc.tjc(n), (2 * p, n, p), 2),
        (stbc.dr(n), (p, n, p // 2), 2),
    ]:
        assert (code.p, code.n, code.k) == size == designs.parameters(code.family, n)
        assert gain_of(code, real=code.family == "rod") == gain == code.gain
        assert code.is_real == (code.family == "rod")
        assert np.all(code.encode(np.ones(code.k)) != 0)


@pytest.mark.parametrize("n", range(1, 17))
def test_la_meets_the_bounds_of_liang_and_adams(n):
    code = stbc.la(n)
    assert (code.p, code.n, code.k) == (LA_P[n - 1], n, LA_K[n - 1]) == designs.parameters("la", n)
    assert code.is_orthogonal and gain_of(code) == 1
    assert code.share_of_zeros == 1 - code.rate


@pytest.mark.parametrize("n", [2, 4, 6, 8, 10, 12, 16])
def test_the_induced_design_is_half_zeros(n):
    code = stbc.code(f"dr-sparse:{n}")
    assert (code.p, gain_of(code), code.share_of_zeros) == (RATE_ONE_DELAY[n], 1, Fraction(1, 2))


def test_a_triple_is_admissible_just_when_its_matrix_is_orthogonal():
    rng, verdicts = np.random.default_rng(2), set()
    for _ in range(300):
        U, V = (rng.choice(32, size, replace=False) for size in (6, 3))
        x, matrix = rng.integers(1, 1000, len(U)), np.zeros((32, len(V)), int)
        for column, v in enumerate(V):
            matrix[U ^ v, column] = x * (-1) ** designs.f(U, v)
        orthogonal = np.array_equal(matrix.T @ matrix, x @ x * np.eye(len(V)))
        assert Triple(U, V).is_admissible == orthogonal
        if orthogonal:
            assert gain_of(stbc.code(designs.real_design(Triple(U, V))), real=True) == 1
        verdicts.add(orthogonal)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("triple", "reason"),
    [
        (Triple([0, 1], [0, 2], [0, 1, 2]), "0b11 is not in W"),
        (Triple([0, 1], [0], [0, 1, 4]), "0b100 is in W, but is no sum"),
        (Triple([1, 14], [0, 15]), r"α\(0b1111\) = 0"),
    ],
)
def test_a_triple_that_fails_says_why(triple, reason):
    with pytest.raises(StbcError, match=reason):
        designs.real_design(triple)


def test_reduction_and_induction_need_duals():
    with pytest.raises(StbcError, match="not closed under duality"):
        designs.induce(Triple([0, 2], [0, 1]))


@pytest.mark.parametrize("n", [2, 8, 9])
def test_hurwitz_radon_matrices_anticommute(n):
    A = designs.hurwitz_radon(designs.rod(n)).astype(int)
    products = np.einsum("ipa,jpb->ijab", A, A)
    expected = 2 * np.multiply.outer(np.eye(len(A)), np.eye(n))
    assert np.array_equal(products + products.swapaxes(0, 1), expected)


@pytest.mark.parametrize("n", [3, 8])
def test_the_sum_of_squares_identity_expands_to_zero(n):
    left, right = designs.sum_of_squares(designs.rod(n)).split("=")
    assert sympy.expand(sympy.sympify(left) - sympy.sympify(right)) == 0


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("la:30", "290,845,350 slots"),
        ("tjc:99999999999", "over the limit"),
        ("dr:1", "does not exist"),
        ("dr-sparse:9", "Use dr:9"),
        ("rod:0", "whole number from 1"),
    ],
)
def test_codes_that_cannot_be_built_are_refused(name, message):
    with pytest.raises(StbcError, match=message):
        stbc.code(name)
