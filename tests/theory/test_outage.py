import numpy as np
import pytest
from scipy import integrate, special, stats

import stbc


@pytest.mark.parametrize(
    ("code", "n", "rate"), [("alamouti", 2, 1), ("la:8", 8, 5 / 8), ("rod:4", 4, 1 / 2)]
)
def test_rayleigh_figures_follow_from_the_gamma_law(code, n, rate):
    snr = 10 ** (np.array([0, 10, 40]) / 10)
    outage = special.gammainc(2 * n, (2 ** (1.5 / rate) - 1) * n * rate / snr)
    assert stbc.outage_probability(code, [0, 10, 40], 1.5, rx=2) == pytest.approx(
        outage, rel=1e-8, abs=0
    )
    information = stats.gamma(2 * n).expect(lambda g: rate * np.log2(1 + 10 * g / n / rate))
    assert stbc.mutual_information(code, 10, rx=2) == pytest.approx(information, rel=1e-8)


def test_rician_outage_is_a_noncentral_chi_square():
    ours = stbc.outage_probability("alamouti", 10, 2, channel="rician", k_factor=3)
    assert ours == pytest.approx(stats.ncx2.cdf(8 * 0.6, 4, 12), rel=1e-8)


def test_correlated_outage_is_a_sum_of_two_exponentials():
    a, b, x = 1.7, 0.3, 0.6
    expected = 1 - (a * np.exp(-x / a) - b * np.exp(-x / b)) / (a - b)
    assert stbc.outage_probability("alamouti", 10, 2, tx_correlation=0.7) == pytest.approx(expected)


def test_only_alamouti_with_one_receive_antenna_reaches_capacity():
    assert stbc.mutual_information("alamouti", 10) == pytest.approx(stbc.mimo_capacity(2, 10))
    assert stbc.mutual_information("la:4", 10) < stbc.mimo_capacity(4, 10)


def test_the_sampled_capacity_meets_telatars_integral():
    density = lambda x: (1 + (1 - x) ** 2) * np.exp(-x)  # noqa: E731
    expected = integrate.quad(lambda x: np.log2(1 + 5 * x) * density(x), 0, np.inf)[0]
    # One channel's capacity has a standard deviation under 1.5 bits.
    assert stbc.mimo_capacity(2, 10, rx=2) == pytest.approx(expected, abs=4 * 1.5 / 100_000**0.5)


def test_the_sampled_outage_meets_the_wishart_density():
    def upper(a):
        return (16 / (1 + 5 * a) - 1) / 5

    expected = integrate.dblquad(lambda b, a: (a - b) ** 2 * np.exp(-a - b) / 2, 0, 3, 0, upper)[0]
    assert stbc.mimo_outage(2, 10, 4, rx=2) == pytest.approx(
        expected, abs=4 * (expected / 100_000) ** 0.5
    )


@pytest.mark.parametrize(("code", "settings"), [("golden", {}), ("dr:4", {"power": "peak"})])
def test_what_is_no_scalar_gaussian_channel_is_refused(code, settings):
    with pytest.raises(stbc.StbcError, match=r"not orthogonal|no meaning"):
        stbc.mutual_information(code, 10, **settings)
