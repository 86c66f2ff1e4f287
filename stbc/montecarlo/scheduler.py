"""Handing the points of a study out to workers."""

import heapq
from collections.abc import Iterator, Sequence

from stbc.montecarlo.point import Point
from stbc.montecarlo.workers import Job, Workers


class Schedule:
    """Each sweep is one link's points by rising SNR. It ends with the first one below the floor."""

    def __init__(self, sweeps: Sequence[Sequence[Point]], floor: float) -> None:
        self._sweeps, self._floor = sweeps, floor
        self._sweep_of = {point: i for i, sweep in enumerate(sweeps) for point in sweep}
        self._open = {i for i in range(len(sweeps)) if not self._is_done(i)}
        # (position, sweep) of points that may have work. Low SNRs are cheap, and go first.
        self._ready: list[tuple[int, int]] = []
        self._queued: set[tuple[int, int]] = set()
        for i in self._open:
            self._wake(i)

    @property
    def is_done(self) -> bool:
        return not self._open

    def wanted(self, sweep: Sequence[Point]) -> Iterator[Point]:
        for point in sweep:
            yield point
            if point.stop and point.ber < self._floor:
                return

    def progress(self) -> float:
        """How many points are done or will not be needed, with a share for those under way."""
        left = (point for i in self._open for point in self.wanted(self._sweeps[i]))
        return len(self._sweep_of) - sum(1 - p.counts.blocks / p.horizon for p in left)

    def run(self, workers: Workers) -> Iterator[None]:
        """Simulate until all is done, yielding several times a second."""
        busy = 0
        while self._open:
            # Each worker has a second task waiting, so that it never idles.
            if jobs := self._take(2 * workers.count - busy, workers):
                workers.submit(jobs)
            finished = workers.collect(timeout=0.2)
            busy += len(jobs) - len(finished)
            for (point, task), outcome in finished:
                point.record(task, outcome)
            for i in {self._sweep_of[point] for (point, _), _ in finished}:
                self._wake(i)
                if self._is_done(i):
                    self._open.discard(i)
            yield

    def _is_done(self, i: int) -> bool:
        return all(point.stop for point in self.wanted(self._sweeps[i]))

    def _wake(self, i: int) -> None:
        """Queue a sweep's points as far as it is unlikely to end before them."""
        for position, point in enumerate(self.wanted(self._sweeps[i])):
            if point.stop:
                continue
            if (position, i) not in self._queued:
                self._queued.add((position, i))
                heapq.heappush(self._ready, (position, i))
            if self._floor and (point.counts.block_errors < 10 or point.ber < 2 * self._floor):
                return

    def _take(self, count: int, workers: Workers) -> list[Job]:
        jobs: list[Job] = []
        while self._ready and len(jobs) < count:
            position, i = self._ready[0]
            point = self._sweeps[i][position]
            if i in self._open and (task := point.take(workers.seconds, workers.count)):
                jobs.append((point, task))
            else:
                self._queued.remove(heapq.heappop(self._ready))
        return jobs
