"""Map, encode and amplify."""

from stbc.arrays import Array
from stbc.montecarlo.kernels.elementary import circle, exp, get, log, put
from stbc.montecarlo.kernels.jit import routine, stage
from stbc.montecarlo.kernels.simd import (
    floats,
    fma,
    gather,
    larger,
    load,
    magnitude,
    smaller,
    sqrt,
    to_float,
)
from stbc.montecarlo.kernels.tables import CLIP, GRID, LINE, RING, Amplifier, Mixer, Modem


@stage
def modulate(modem: Modem, positions: Array, out: Array) -> None:
    step, lowest = floats(modem.step), floats(-modem.step * (modem.levels - 1) / 2)
    for i in range(len(positions)):
        x = load(positions, i)
        if modem.kind == GRID:
            re = fma(to_float(x >> (modem.bits >> 1)), step, lowest)
            im = fma(to_float(x & (modem.levels - 1)), step, lowest)
        elif modem.kind == LINE:
            re, im = fma(to_float(x), step, lowest), floats(0.0)
        elif modem.kind == RING:
            re, im = circle(fma(to_float(x), 1 / modem.levels, step))
        else:
            re, im = gather(modem.points, x + x), gather(modem.points, x + x + 1)
        put(out, i, re, im)


@routine
def mix(mixer: Mixer, source: Array, first: int, out: Array, first_out: int) -> None:
    """Any real-linear map: the encoder's sums, the channel estimators, the combiner's weights."""
    w = mixer.weights
    for i in range(len(mixer.starts) - 1):
        re = im = floats(0.0)
        for j in range(mixer.starts[i], mixer.starts[i + 1]):
            a, b = get(source, first + mixer.source[j])
            re = fma(b, w[j, 1], fma(a, w[j, 0], re))
            im = fma(b, w[j, 3], fma(a, w[j, 2], im))
        put(out, first_out + i, re, im)


@routine
def amplify(amplifier: Amplifier, signals: Array) -> None:
    for i in range(len(signals)):
        re, im = get(signals, i)
        drive = larger(fma(re, re, im * im) * (1 / amplifier.saturation), 1e-30)
        if amplifier.model == CLIP:
            gain = smaller(1.0 / sqrt(drive), 1.0)
        else:
            x = log(drive) * amplifier.smoothness
            loss = larger(larger(x, 0.0) + log(exp(-magnitude(x)) + 1.0), 0.0)
            gain = exp(loss * (-0.5 / amplifier.smoothness))
        put(signals, i, re * gain, im * gain)
