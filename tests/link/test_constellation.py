import numpy as np
import pytest
from commpy.modulation import PSKModem, QAMModem

import stbc


@pytest.mark.parametrize(
    "name", ["bpsk", "qpsk", "8psk", "256psk", "16qam", "1024qam", "4pam", "64pam"]
)
def test_energy_is_one_and_neighbours_differ_in_one_bit(name):
    points = stbc.constellation(name).points
    apart = abs(points[:, None] - points) + 9 * np.eye(len(points))
    a, b = np.nonzero(apart < apart.min() * 1.001)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    assert set(np.bitwise_count(a ^ b)) == {1}


def test_qpsk_lies_on_the_diagonals():
    assert np.allclose(abs(stbc.constellation("qpsk").points.view(float)), 0.5**0.5)


def test_bits_map_as_in_commpy():
    bits = np.random.default_rng(1).integers(2, size=400)
    assert np.allclose(
        stbc.constellation("QAM16").modulate(bits), QAMModem(16).modulate(bits) / 10**0.5
    )


def test_a_commpy_modem_is_a_modulation():
    assert stbc.constellation(QAMModem(64)).name == "64qam"
    on_the_axes = stbc.exact_ber("alamouti", PSKModem(4), 10)
    assert on_the_axes == pytest.approx(stbc.exact_ber("alamouti", "qpsk", 10), rel=1e-9)


@pytest.mark.parametrize(("name", "message"), [("32qam", "4, 16, 64"), ("qspk", "Did you mean")])
def test_unknown_modulations_get_a_mend(name, message):
    with pytest.raises(stbc.StbcError, match=message):
        stbc.constellation(name)
