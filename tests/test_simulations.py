"""The benchmark's rivals simulate the same link as we do, or its ratios would mean nothing."""

import runpy

import numpy as np
import pytest

import stbc


@pytest.fixture(scope="module")
def rivals(root):
    return runpy.run_path(str(root / "simulations/rivals.py"))


def measured(chain, batches=30):
    """The BER, and its standard error from the spread between batches."""
    bits, errors = np.array([chain() for _ in range(batches)]).T
    return np.mean(errors / bits), np.std(errors / bits, ddof=1) / np.sqrt(batches)


@pytest.mark.parametrize("name", ["general_numpy", "commpy", "alamouti_numpy"])
def test_a_rival_meets_the_exact_ber(rivals, name):
    link = ("alamouti", "qpsk") if name == "alamouti_numpy" else ("tjc:3", "16qam")
    ber, error = measured(rivals[name](*link * (name != "alamouti_numpy"), 8))
    assert abs(ber - stbc.exact_ber(*link, 8)) < 4 * error


def test_the_chain_on_mimo_ml_meets_our_golden_code(rivals, simulate):
    ber, error = measured(rivals["commpy"]("golden", "qpsk", 6, rx=2), batches=100)
    (row,) = simulate(code="golden", rx=2, snr_db=6, precision=0.01).table()
    assert abs(ber - row["ber"]) < 4 * np.hypot(error, 0.005 * row["ber"])
