"""The compiled chain, stage after stage."""

from stbc.arrays import Array
from stbc.montecarlo.kernels.draw import draw_gaussians, draw_positions
from stbc.montecarlo.kernels.jit import entry, stage
from stbc.montecarlo.kernels.propagation import send, send_moving, shape_fading, shift
from stbc.montecarlo.kernels.receiver import combine, count, decide, energy
from stbc.montecarlo.kernels.search import detect
from stbc.montecarlo.kernels.simd import load, store
from stbc.montecarlo.kernels.tables import LINEAR, Combiner, Detector, Plan, Scratch, Work
from stbc.montecarlo.kernels.transmitter import amplify, mix, modulate
from stbc.montecarlo.streams import LANES


@entry
def simulate(
    plan: Plan,
    combiner: Combiner | None,
    detector: Detector | None,
    work: Work,
    scratch: Scratch,
    states: Array,
    batch: int,
    first: int,
    end: int,
    halt: Array,
    sums: Array,
) -> None:
    """Count blocks first … end - 1, numbered from the start of the batch of states[0].

    One of `combiner` and `detector` is None, and Numba compiles only the other's branches.
    """
    fading, w = plan.fading, work
    p = len(plan.slots.starts) - 1
    for block in range(0, end, LANES):
        if halt[0]:
            return
        if block & (batch - 1) == 0:
            for i in range(4):
                store(w.state, i, load(states, 4 * (block // batch) + i))
        _transmit(plan, w)
        draw_gaussians(w.state, w.paths, 0, len(w.paths), fading.scattered)
        shape_fading(fading, w.paths)
        _learn_channel(plan, w)
        for r in range(fading.rx):
            # A combiner uses up each antenna's signal at once, so one buffer serves them all.
            _receive(plan, False, r, w, 0 if detector is None else r * p)
            if combiner is not None:
                _combine(combiner, r, r * fading.n, w)
        if block + LANES > first:
            if combiner is not None:
                decide(plan.modem, w.estimates, energy(w.known) * combiner.gain, w.decided)
            if detector is not None:
                detect(detector, w.known, w.received, p, scratch, halt, w.decided)
            lanes = max(first - block, 0), min(end - block, LANES)
            count(plan.modem.gray_mask, w.sent, w.decided, lanes[0], lanes[1], sums)


@stage
def _transmit(plan: Plan, w: Work) -> None:
    """Without an encoder, `signals` is the same buffer as `symbols`."""
    draw_positions(w.state, plan.modem.bits, w.sent)
    modulate(plan.modem, w.sent, w.symbols)
    if len(plan.encoder.source):
        mix(plan.encoder, w.symbols, 0, w.signals, 0)
    if plan.amplifier.model != LINEAR:
        amplify(plan.amplifier, w.signals)


@stage
def _receive(plan: Plan, pilots: bool, r: int, w: Work, at: int) -> None:
    """What antenna r hears of the pilots or of the block, noise and all."""
    slots = plan.pilots if pilots else plan.slots
    signals = w.pilot_signals if pilots else w.signals
    draw_gaussians(w.state, w.received, at, len(slots.starts) - 1, plan.noise_variance)
    if len(plan.fading.basis):
        start = 0 if pilots else len(plan.pilots.starts) - 1
        send_moving(slots, signals, plan.fading, start, w.paths, r * plan.fading.n, w.received, at)
    else:
        send(slots, signals, w.paths, r * plan.fading.n, w.received, at)


@stage
def _combine(combiner: Combiner, r: int, first: int, w: Work) -> None:
    """Without weights, `weighted` is the same buffer as `known`."""
    if len(combiner.weigh.source):
        mix(combiner.weigh, w.known, first, w.weighted, 0)
        first = 0
    combine(combiner, w.received, w.weighted, first, r > 0, w.estimates)


@stage
def _learn_channel(plan: Plan, w: Work) -> None:
    """Fill `known`. For a still channel known perfectly, that is the same buffer as `paths`."""
    fading = plan.fading
    if len(plan.estimator.source):
        for r in range(fading.rx):
            _receive(plan, True, r, w, 0)
            mix(plan.estimator, w.received, 0, w.known, r * fading.n)
        if len(plan.smoother.starts) > 1:
            shift(w.known, -fading.mean, w.scratch)
            mix(plan.smoother, w.scratch, 0, w.known, 0)
            shift(w.known, fading.mean, w.known)
    elif len(fading.basis):
        shift(w.paths, fading.mean, w.known)
