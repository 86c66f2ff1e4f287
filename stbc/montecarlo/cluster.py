"""Workers on many machines, through Dask."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

import numpy as np

from stbc.errors import StbcError, excerpt
from stbc.link.link import Link
from stbc.montecarlo import streams
from stbc.montecarlo.point import Outcome, Task
from stbc.montecarlo.workers import Job, drain, perform
from stbc.version import __version__

SECONDS_PER_WORKER = 0.01
"""Tasks last this long for each worker, so the scheduler sees some 100 a second at any size."""


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise StbcError("this needs Dask. Install the extra: pip install '.[cluster]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise StbcError(
            f"no Dask scheduler answers at {excerpt(address)}. Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        yield client


class Cluster:
    def __init__(self, client: Any) -> None:
        if not hasattr(client, "nthreads"):
            raise StbcError(
                f"client: {excerpt(client)} is no Dask client. Give a distributed.Client."
            )
        self._client, self._name = client, uuid.uuid4().hex
        self._links: dict[Link, Any] = {}
        self._running: dict[Any, Job] = {}
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._resize()

    def submit(self, jobs: list[Job]) -> None:
        with _guarded():
            for point, _ in jobs:
                if point.link not in self._links:
                    # Unlike scattered data, the result of a task outlives the death of its worker.
                    name = f"link-{self._name}{len(self._links)}"
                    self._links[point.link] = self._client.submit(_keep, point.link, key=name)
            links = [self._links[point.link] for point, _ in jobs]
            orders = [_Order(task) for _, task in jobs]
            futures = self._client.map(_simulate, links, orders, pure=False)
            for future, job in zip(futures, jobs, strict=True):
                self._running[future] = job
                future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        futures = drain(self._done, timeout)
        if time.monotonic() > self._resize_at:
            self._resize()
        with _guarded():
            outcomes = self._client.gather(futures) if futures else []
        return [(self._running.pop(f), each) for f, each in zip(futures, outcomes, strict=True)]

    def close(self) -> None:
        for future in [*self._running, *self._links.values()]:
            future.release()

    def _resize(self) -> None:
        """Workers come and go while a study runs."""
        with _guarded():
            self.count = max(1, sum(self._client.nthreads().values()))
        self.seconds = max(1.0, SECONDS_PER_WORKER * self.count)
        self._resize_at = time.monotonic() + 2


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except StbcError:
        raise
    except Exception as error:
        raise StbcError(
            f"the cluster failed ({excerpt(error, 200)}). Check that the scheduler is up and that "
            f"every worker has stbc {__version__}, and run again: nothing counted is lost."
        ) from None


class _Order:
    """A task, wrapped so that Dask does not take it apart, with the version that made it."""

    def __init__(self, task: Task) -> None:
        self.task, self.version = task, (__version__, streams.VERSION)


def _keep(link: Link) -> Link:
    return link


def _simulate(link: Link, order: _Order) -> Outcome:
    if order.version != (__version__, streams.VERSION):
        raise StbcError(
            f"a worker has stbc {__version__}, and this machine {order.version[0]}. "
            "Install the same version everywhere."
        )
    return perform(link, order.task, np.zeros(1, np.uint8))
