"""The compiled chain of one link, as Python sees it."""

import math

import numpy as np

from stbc.arrays import Array
from stbc.link.link import Link, noise_variance
from stbc.montecarlo import streams
from stbc.montecarlo.counts import Counts
from stbc.montecarlo.kernels import plan
from stbc.montecarlo.kernels.driver import simulate
from stbc.montecarlo.kernels.tables import Scratch, Work
from stbc.montecarlo.streams import LANES


class Kernel:
    """Holds only tables, so threads can share it."""

    def __init__(self, link: Link) -> None:
        self.link, self.batch = link, streams.batch_blocks(link)
        self.plan = plan.plan(link)
        self.combiner = plan.combiner(link) if link._is_orthogonal else None
        self.detector = None if link._is_orthogonal else plan.detector(link)
        # Compile now, so that no task is timed with the compiler in it.
        self.count(0.0, "", [range(1)], halt=np.ones(1, np.uint8))

    def count(
        self, snr_db: float, key: str, pieces: list[range], halt: Array, work: Work | None = None
    ) -> list[Counts]:
        """The errors in each run of the stream's blocks. Setting `halt[0]` spoils them."""
        tables = plan.at_noise(self.plan, self.link, noise_variance(snr_db))
        detector = self.detector and self.detector._replace(
            loading=self.detector.loading * tables.noise_variance
        )
        receiver = self.combiner, detector, work or self.buffers(), self._scratch()
        sums = np.zeros((len(pieces), 6), np.int64)
        for blocks, out in zip(pieces, sums, strict=True):
            batches = range(blocks.start // self.batch, -(-blocks.stop // self.batch))
            first, end = (i - batches.start * self.batch for i in (blocks.start, blocks.stop))
            states = streams.states(key, batches)
            simulate(tables, *receiver, states, self.batch, first, end, halt, out)
        return [Counts(*row) for row in sums.tolist()]

    def buffers(self) -> Work:
        code, fading, forms = self.link.code, self.plan.fading, len(self.plan.encoder.starts) - 1
        count, pilots = fading.n * fading.rx, plan.pilot_signals(self.link)
        symbols, paths = aligned(code.k, 2), aligned(fading.rank * count, 2)
        pilot_signals = aligned(len(pilots), 2)
        pilot_signals[:] = pilots.view(float).reshape(-1, 2, 1)
        heard = code.p * (1 if self.combiner else fading.rx)
        known = aligned(count, 2) if len(pilots) or len(fading.basis) else paths
        weights = len(self.combiner.weigh.source) if self.combiner else 0
        return Work(
            state=aligned(4, dtype=np.uint32),
            sent=aligned(code.k, dtype=np.uint32),
            symbols=symbols,
            signals=aligned(forms, 2) if forms else symbols,
            pilot_signals=pilot_signals,
            paths=paths,
            known=known,
            scratch=aligned(count, 2),
            received=aligned(max(heard, len(pilots)), 2),
            weighted=aligned(weights, 2) if weights else known,
            # The symbols are spent once the last antenna has heard them.
            estimates=symbols if fading.rx == 1 else aligned(code.k, 2),
            decided=aligned(code.k, dtype=np.uint32),
        )

    def _scratch(self) -> Scratch:
        d, n = self.detector, self.link.code.n
        size, levels = (int(np.diff(d.starts).max()), len(d.alphabet)) if d else (0, 0)
        return Scratch(
            paths=np.zeros((n, n), complex),
            gram=np.zeros((size, size)),
            vectors=np.zeros((4, size)),
            costs=np.zeros((size, levels)),
            choices=np.zeros((2, size), np.int64),
        )


def aligned(*shape: int, dtype: type = np.float32) -> Array:
    """Zeros of shape (*shape, LANES) that start on a cache line."""
    size = math.prod(shape) * LANES
    raw: Array = np.zeros(size + 16, dtype)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + size].reshape(*shape, LANES)
