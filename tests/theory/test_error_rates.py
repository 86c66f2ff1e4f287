import numpy as np
import pytest
from scipy import optimize, special, stats

import stbc

# At 0, 10, 20 and 30 dB, computed apart from this package by quadrature of the moment
# generating function.
REFERENCE = [
    ("la:1", "bpsk", {}, [1.46446609e-01, 2.32687054e-02, 2.48140490e-03, 2.49812656e-04]),
    ("alamouti", "qpsk", {}, [1.86950483e-01, 1.70547116e-02, 2.81001811e-04, 2.98010450e-06]),
    (
        "alamouti",
        "8psk",
        {"rx": 2},
        [1.79838526e-01, 1.40496655e-02, 2.00098308e-05, 3.02177573e-09],
    ),
    ("la:3", "16qam", {}, [2.71888404e-01, 5.82519135e-02, 7.83599589e-04, 1.26027082e-06]),
    ("tjc:4", "16qam", {}, [2.26195298e-01, 3.02733765e-02, 8.50340455e-05, 1.52788336e-08]),
    ("la:5", "16psk", {"rx": 3}, [1.67297378e-01, 1.85199474e-02, 5.26480323e-07, 1.45860913e-18]),
    ("dr:8", "qpsk", {}, [8.82315984e-02, 1.92557335e-04, 9.20870801e-11, 1.55110677e-18]),
    ("la:8", "qpsk", {}, [1.12008417e-01, 5.16012423e-04, 4.77792794e-10, 9.10788077e-18]),
    (
        "la:8",
        "qpsk",
        {"power": "peak"},
        [1.66097492e-01, 3.01880240e-03, 1.37342874e-08, 3.74059238e-16],
    ),
    (
        "dr-sparse:8",
        "qpsk",
        {"power": "peak"},
        [1.66097492e-01, 3.01880240e-03, 1.37342874e-08, 3.74059238e-16],
    ),
    (
        "dr:9",
        "16qam",
        {"power": "peak"},
        [2.80978014e-01, 5.75810377e-02, 6.48914836e-05, 5.36302465e-12],
    ),
    ("la:12", "64qam", {"rx": 2}, [2.56487859e-01, 6.06074456e-02, 5.59057472e-05, 1.35302595e-17]),
    ("tjc:16", "256qam", {}, [3.56309209e-01, 1.81537458e-01, 3.16252320e-02, 7.18439521e-06]),
    ("rod:9", "bpsk", {}, [8.71817442e-02, 1.47282078e-04, 1.71936193e-11, 3.32780195e-20]),
    (
        "la:4",
        "16qam",
        {"channel": "rician", "k_factor": 3},
        [2.61798443e-01, 4.50612025e-02, 3.51397593e-05, 2.79915795e-10],
    ),
    (
        "dr:6",
        "8psk",
        {"channel": "nakagami", "nakagami_m": 2},
        [1.69917797e-01, 7.81572145e-03, 2.28173220e-08, 7.56187818e-19],
    ),
    (
        "alamouti",
        "qpsk",
        {"channel": "nakagami", "nakagami_m": 0.7},
        [1.97864359e-01, 2.78983500e-02, 1.41906154e-03, 5.80709400e-05],
    ),
    (
        "la:6",
        "qpsk",
        {"rx": 2, "tx_correlation": 0.8},
        [5.91851648e-02, 9.84588851e-05, 7.57847433e-12, 1.05979206e-22],
    ),
]

# (Eb/N0, frames of 4003 bits, bit errors) of uncoded Rayleigh links, as published by the AFF3CT
# project in github.com/aff3ct/error_rate_references.
AFF3CT = {
    "bpsk": [
        (0, 1003, 587580),
        (10, 1003, 92872),
        (20, 1003, 10050),
        (30, 1592, 1541),
        (40, 10684, 1066),
        (50, 103414, 1009),
        (60, 246267, 246),
    ],
    "8psk": [
        (0, 1003, 729816),
        (10, 1003, 147091),
        (20, 1003, 16604),
        (30, 1268, 2184),
        (40, 7202, 1190),
        (50, 67496, 1125),
        (60, 459979, 853),
    ],
    "16qam": [
        (0, 1003, 794475),
        (10, 1003, 170024),
        (20, 1003, 19795),
        (30, 1242, 2439),
        (40, 6440, 1362),
        (50, 63491, 1247),
        (60, 602214, 1252),
    ],
}


@pytest.mark.parametrize(("code", "modulation", "settings", "ber"), REFERENCE)
def test_the_ber_matches_an_independent_quadrature(code, modulation, settings, ber):
    ours = stbc.exact_ber(code, modulation, snr_db=[0, 10, 20, 30], **settings)
    assert ours == pytest.approx(ber, rel=1e-6, abs=0)


@pytest.mark.parametrize("modulation", AFF3CT)
def test_siso_agrees_with_aff3ct_within_its_noise(modulation):
    ebn0_db, frames, errors = np.transpose(AFF3CT[modulation])
    expected = stbc.exact_ber("siso", modulation, ebn0_db=ebn0_db) * frames * 4003
    # A symbol has at most b wrong bits, so a count's variance is at most b times its mean.
    assert np.all(
        abs(errors - expected) < 3.5 * np.sqrt(stbc.constellation(modulation).bits * expected)
    )


def test_awgn_keeps_its_accuracy_in_the_far_tail():
    snr_db = np.array([-40, 0, 10, 20, 28])
    expected = special.erfc(10 ** (snr_db / 20)) / 2
    assert stbc.exact_ber("siso", "bpsk", snr_db, channel="awgn") == pytest.approx(
        expected, rel=1e-9, abs=0
    )


@pytest.mark.parametrize("levels", [4, 16])
def test_pam_and_qam_are_sums_over_their_decision_regions(levels):
    line = stbc.constellation(f"{levels}pam").points.real
    order = line.argsort()
    edges = np.concatenate([[-np.inf], (line[order][1:] + line[order][:-1]) / 2, [np.inf]])
    chance = np.diff(stats.norm.cdf(edges, line[order, None], (10**-0.8 / 2) ** 0.5))
    ber = (chance * np.bitwise_count(order[:, None] ^ order)).sum() / levels / np.log2(levels)
    right = chance.trace() / levels
    pam, qam = ("siso", f"{levels}pam", 8), ("siso", f"{levels**2}qam", 8 + 10 * np.log10(2))
    assert stbc.exact_ber(*pam, channel="awgn") == pytest.approx(ber, rel=1e-9)
    assert stbc.exact_ber(*qam, channel="awgn") == pytest.approx(ber, rel=1e-9)
    assert stbc.exact_ser(*pam, channel="awgn") == pytest.approx(1 - right, rel=1e-9)
    assert stbc.exact_ser(*qam, channel="awgn") == pytest.approx(1 - right**2, rel=1e-9)


@pytest.mark.parametrize("order", [8, 64])
def test_the_ser_of_psk_has_its_closed_form_in_rayleigh_fading(order):
    g = np.sin(np.pi / order) ** 2 * 10 ** (np.array([-10, 10, 40]) / 10)
    mu = np.sqrt(g / (1 + g))
    expected = 1 - 1 / order - mu / np.pi * (np.pi / 2 + np.arctan(mu / np.tan(np.pi / order)))
    assert stbc.exact_ser("siso", f"{order}psk", [-10, 10, 40]) == pytest.approx(expected, rel=1e-8)


def needed(code, modulation, **settings):
    return optimize.brentq(
        lambda x: np.log(stbc.exact_ber(code, modulation, x, **settings) / 1e-5), 0, 50
    )


@pytest.mark.parametrize(
    ("code", "modulation", "rival", "gain"),
    [("g4", "qpsk", "bpsk", 8.36), ("g4", "16qam", "qpsk", 4.73), ("h4", "16qam", "8psk", 7.46)],
)
def test_textbook_codes_gain_their_known_amount_over_alamouti(code, modulation, rival, gain):
    assert needed("alamouti", rival) - needed(code, modulation) == pytest.approx(gain, abs=0.005)


def test_peak_power_costs_la_its_share_of_zeros():
    loss = needed("la:8", "qpsk", power="peak") - needed("la:8", "qpsk")
    assert loss == pytest.approx(10 * np.log10(56 / 35))


def test_against_ebn0_the_three_families_coincide():
    tjc, dr, la = (stbc.exact_ber(f"{family}:8", ebn0_db=[3, 13]) for family in ("tjc", "dr", "la"))
    assert tjc == pytest.approx(dr) and tjc == pytest.approx(la)


@pytest.mark.parametrize(
    ("code", "settings", "message"),
    [
        ("golden", {"snr_db": 0}, "not orthogonal"),
        ("dr:8", {"snr_db": 0, "doppler": 0.01}, "doppler"),
        ("dr:8", {"snr_db": 0, "csi": "ls"}, "csi"),
        ("dr:8", {"snr_db": 0, "amplifier": "clip", "backoff_db": 3}, "amplifier"),
        ("dr:8", {}, "either snr_db or ebn0_db"),
        ("dr:8", {"snr_db": [np.nan]}, "snr_db"),
    ],
)
def test_no_value_is_given_where_the_formula_does_not_hold(code, settings, message):
    with pytest.raises(stbc.StbcError, match=message):
        stbc.exact_ber(code, **settings)
