"""The compiled kernel against the NumPy chain, and its generator against the normal law."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest
from commpy.modulation import PSKModem, mimo_ml
from scipy import special, stats

from stbc import Link
from stbc.montecarlo import chain, streams
from stbc.montecarlo.counts import Counts
from stbc.montecarlo.kernels import draw
from stbc.montecarlo.kernels.kernel import Kernel, aligned
from stbc.montecarlo.streams import LANES

GO = np.zeros(1, np.uint8)
APSK = SimpleNamespace(constellation=[1, -1, 1j, -1j, 2 + 2j, -2 - 2j, 2 - 2j, -2 + 2j])
RICIAN = {"channel": "rician", "k_factor": 2}


@numba.njit
def _words(state, out):
    draw.draw_words(state, out, 0, len(out))


@numba.njit
def _positions(state, bits, out):
    draw.draw_positions(state, bits, out)


@numba.njit
def _box_muller(rows):
    draw.box_muller(rows, 0, len(rows), 1.0)


def from_bits(words):
    """(rows, 2, LANES) words -> (rows, LANES) Gaussians."""
    rows = words.view(np.float32).copy()
    _box_muller(rows)
    return rows[:, 0] + 1j * rows[:, 1].astype(float)


def gaussians(state, rows):
    words = aligned(2 * rows, dtype=np.uint32)
    _words(state, words)
    return from_bits(words.reshape(rows, 2, LANES))


def start(key, batch=0):
    return streams.states(key, range(batch, batch + 1))[0]


def kernel_draws(link, state):
    """What the kernel draws for its next LANES blocks, in its order."""
    code, rx, pilots = link.code, link.settings["rx"], link.settings["pilot_slots"] or 0
    positions, rank = aligned(code.k, dtype=np.uint32), link._channel.basis.shape[1]
    _positions(state, link.constellation.bits, positions)
    fading = gaussians(state, rank * rx * code.n).reshape(rank, rx, code.n, LANES)
    noise = [gaussians(state, rx * slots).reshape(rx, slots, LANES) for slots in (pilots, code.p)]
    labels = link.constellation._shape.label(positions.T.astype(int))
    return chain.Draws(labels, fading.transpose(3, 0, 2, 1), np.concatenate(noise, 1).T)


def both(link, snr_db, groups):
    """For each run of LANES blocks: the draws, and the kernel's decisions and counts."""
    kernel = Kernel(link)
    work = kernel.buffers()
    for key in map(str, range(groups)):
        (counts,) = kernel.count(snr_db, key, [range(LANES)], GO, work)
        decided = link.constellation._shape.label(work.decided.T.astype(int))
        yield kernel_draws(link, start(key)), decided, counts


@pytest.mark.parametrize(
    ("code", "modulation", "snr_db", "settings"),
    [
        ("siso", "bpsk", 3, {}),
        ("alamouti", "qpsk", 3, {"rx": 3}),
        ("tjc:3", "16qam", 8, {"rx": 2, "power": "peak"}),
        ("dr:9", "8psk", 6, {}),
        ("dr-sparse:4", "256psk", 30, {}),
        ("la:6", "4096qam", 30, {"rx": 2}),
        ("rod:5", "8pam", 10, {}),
        ("h4", "64qam", 14, {"rx": 2}),
        ("j/3*[a 2*b/2; -b' a']", PSKModem(4), 4, {}),
        ("g3", APSK, 6, {}),
        ("la:5", "16qam", 8, RICIAN | {"rx": 2, "tx_correlation": 0.7, "rx_correlation": 0.4}),
        ("dr:4", "16qam", 8, {"channel": "nakagami", "nakagami_m": 0.6}),
        ("dr:4", "16qam", 8, {"channel": "awgn", "rx": 2}),
        ("la:8", "16qam", 20, {"doppler": 0.01}),
        (
            "tjc:3",
            "16qam",
            14,
            RICIAN | {"doppler": 0.03, "rx": 2, "tx_correlation": 0.5, "rx_correlation": 1},
        ),
        ("la:3", "16qam", 10, {"csi": "ls", "rx": 2, "pilot_slots": 5, "power": "peak"}),
        (
            "dr:3",
            "16qam",
            10,
            RICIAN | {"csi": "mmse", "rx": 2, "tx_correlation": 0.8, "rx_correlation": 0.3},
        ),
        ("la:4", "16qam", 14, {"amplifier": "clip", "backoff_db": 1}),
        ("h3", "16qam", 14, {"amplifier": "rapp", "backoff_db": 1, "csi": "ls", "doppler": 0.02}),
        ("golden", "16qam", 14, {"rx": 2}),
        ("golden", "8psk", 14, {"rx": 1}),
        ("silver", "qpsk", 8, {"rx": 1, "amplifier": "rapp", "backoff_db": 2, "smoothness": 50}),
        ("qostbc:4", "16qam", 12, {"doppler": 0.02, "csi": "mmse"}),
        ("ciod:4", "8psk", 8, RICIAN | {"power": "peak"}),
        ("rod:2", "qpsk", 8, {"detector": "ml"}),
        ("vblast:3", APSK, 12, {"rx": 2}),
        ("vblast:4", "4pam", 12, {"rx": 1}),
        ("vblast:3", "16qam", 14, {"rx": 4, "detector": "zf"}),
        ("golden", "16qam", 14, {"rx": 2, "detector": "mmse"}),
        ("vblast:3", "8psk", 14, {"rx": 2, "detector": "mmse"}),
        ("vblast:2", "4pam", 8, {"rx": 1, "detector": "mmse"}),
    ],
)
def test_the_kernel_decides_as_the_numpy_chain_on_the_same_draws(
    code, modulation, snr_db, settings
):
    link, errors = Link(code, modulation, **settings), 0
    for draws, decided, counts in both(link, snr_db, groups=6):
        agree = decided == chain.decide(link, snr_db, draws)
        # A float may fall on the other side of a boundary that a double lies next to.
        for nudge in (1e-3, -1e-3) if not agree.all() else ():
            agree |= decided == chain.decide(
                link, snr_db, draws._replace(noise=draws.noise * (1 + nudge))
            )
        assert agree.all()
        assert counts == Counts.between(draws.labels, decided)
        errors += counts.bit_errors
    assert errors > 0


@pytest.mark.parametrize(("modulation", "rx"), [("16qam", 3), ("8psk", 2), ("qpsk", 1)])
def test_the_sphere_search_agrees_with_commpy(modulation, rx):
    link = Link("vblast:3", modulation, rx=rx)
    points = link.constellation.points
    for draws, decided, _ in both(link, 10, groups=2):
        h = draws.fading[:, 0].swapaxes(1, 2) / 3**0.5
        y = (h @ points[draws.labels][..., None])[..., 0] + draws.noise[:, 0] * 0.1**0.5
        assert np.allclose(
            points[decided], [mimo_ml(*pair, points) for pair in zip(y, h, strict=True)]
        )


def test_counts_do_not_depend_on_how_blocks_are_cut_into_pieces():
    kernel = Kernel(Link("la:8", "16qam"))
    cuts = [0, 5, 70, kernel.batch, kernel.batch + 1, 3 * kernel.batch + 9]
    whole, *parts = kernel.count(8, "key", [range(cuts[-1]), *map(range, cuts, cuts[1:])], GO)
    assert whole == sum(parts, Counts()) and whole.blocks == cuts[-1]


def test_the_generator_is_xoshiro128_plus_plus():
    state, out = (
        np.repeat(np.arange(1, 5, dtype=np.uint32)[:, None], LANES, 1),
        aligned(6, dtype=np.uint32),
    )
    _words(state, out)
    # The reference implementation's first words from the state 1, 2, 3, 4.
    assert out[:, 17].tolist() == [641, 1573767, 3222811527, 3517856514, 836907274, 4247214768]


@pytest.fixture(scope="module")
def sample():
    return gaussians(start("sample"), 2**15)


def test_gaussians_are_normal_and_circular(sample):
    g = sample.ravel()
    for values, law in [
        (g.real, stats.norm(0, 0.5**0.5)),
        (g.imag, stats.norm(0, 0.5**0.5)),
        (abs(g) ** 2, stats.expon()),
        (np.angle(g), stats.uniform(-np.pi, 2 * np.pi)),
    ]:
        assert stats.kstest(values, law.cdf).pvalue > 1e-3
    joint = np.histogram2d(np.exp(-(abs(g) ** 2)), np.angle(g), 32, [(0, 1), (-np.pi, np.pi)])[0]
    assert stats.chisquare(joint.ravel()).pvalue > 1e-3


def test_lanes_steps_batches_and_streams_are_uncorrelated(sample):
    others = [gaussians(start(*where), len(sample)) for where in (("sample", 1), ("samplf", 0))]
    columns = np.concatenate([sample, np.roll(sample, 1, 0), *others], 1)
    for values in (columns.real, abs(columns) ** 2):
        scores = np.corrcoef(values.T)[np.triu_indices(values.shape[1], 1)] * len(values) ** 0.5
        assert abs(scores).max() < stats.norm.isf(1e-3 / len(scores))


def test_bits_are_uniform():
    out = aligned(5000, dtype=np.uint32)
    _positions(start("bits"), 3, out)
    assert (
        stats.chisquare(np.bincount((8 * out[::2] + out[1::2]).ravel(), minlength=64)).pvalue > 1e-3
    )


def test_the_noise_tail_and_the_deep_fades_are_as_frequent_as_they_should_be():
    state, loud, deep, total = start("tails"), 0, 0, 0
    for _ in range(400):
        g = gaussians(state, 2**11)
        loud, deep, total = (
            loud + np.sum(g.real > 3),
            deep + np.sum(abs(g) < 1e-3 * 5**0.5),
            total + g.size,
        )
    for count, share in ((loud, special.erfc(3) / 2), (deep, 5e-6)):
        assert abs(count - total * share) < 4 * (total * share) ** 0.5


def test_both_ends_of_the_gaussian_follow_their_bits_to_the_last():
    """No sample reaches 1e-12, so the ends are walked: s = (i + 1/2) / 2^40 on either side of 0."""
    steps = np.unique(np.geomspace(1, 2**38, 4000).astype(np.int64))[: 50 * LANES] - 1
    for i, law in ((steps, lambda s: -np.log(s)), (-1 - steps, lambda s: -np.log1p(s))):
        # The high word counts from -1, as the low bits stand behind a 1.
        words = np.stack([(i >> 8) - 1, (i & 255) << 22]).astype(np.uint32)
        g = from_bits(np.ascontiguousarray(words.reshape(2, -1, LANES).swapaxes(0, 1)))
        assert abs(g.ravel()) ** 2 == pytest.approx(law((i + 0.5) / 2**40), rel=1e-5, abs=0)
