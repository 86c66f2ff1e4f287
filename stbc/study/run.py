"""Running a study."""

import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from stbc.errors import StbcError, StbcWarning, located
from stbc.montecarlo.cluster import Cluster
from stbc.montecarlo.workers import Threads, Workers, cores
from stbc.results.folder import Folder, Ledger, hold
from stbc.results.results import Results
from stbc.schema import whole
from stbc.study.config import Config, Study, parse
from stbc.study.progress import bar
from stbc.study.state import State

SAVE_SECONDS = 2.0
MAX_WORKERS = 1024


def run(
    config: Config,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> Results:
    """Run the study in a config file or dict, on all cores, on `workers`, or on a Dask `client`.

    With `out`, the data and figures go into that folder, and only what it lacks is simulated. An
    interruption saves them too.

    >>> config = {"code": "alamouti", "ber": {"snr_db": 10, "precision": 0.01}}
    >>> point = run(config, progress=False).table("ber")[0]
    >>> round(point["ber"], 3), round(point["ber_exact"], 3)
    (0.017, 0.017)
    """
    return execute(parse(config), out, workers, client, progress, on_interrupt=lambda _: None)


def execute(
    study: Study,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    client: Any,
    progress: bool,
    on_interrupt: Callable[[Results], None],
) -> Results:
    """`on_interrupt` is called once the counts are safe, before the figures are drawn."""
    with (
        closing(_workers(workers, client)) as pool,
        nullcontext() if out is None else hold(Path(out)) as folder,
    ):
        state = State(study, folder.ledger if folder else Ledger())
        if folder and (notice := folder.set_aside(state.points, state.signals)):
            warnings.warn(notice, StbcWarning, stacklevel=3)
        try:
            _save_now_and_then(_steps(state, pool, progress), state, folder)
        except KeyboardInterrupt:
            pool.close()
            results = _save(state, folder)
            on_interrupt(results)
            if folder:
                folder.export(results)
            raise
        except Exception:
            _save(state, folder)
            raise
        pool.close()
        results = _save(state, folder)
        if folder:
            folder.export(results)
        return results


def _workers(count: int | None, client: Any) -> Workers:
    if client is not None and count is not None:
        raise StbcError("workers: a Dask cluster has its own. Give workers or a cluster, not both.")
    if client is not None:
        return Cluster(client)
    with located("workers"):
        if not 1 <= (count := cores() if count is None else whole(count)) <= MAX_WORKERS:
            raise StbcError(f"{count} is out of range. Use 1 to {MAX_WORKERS}.")
    return Threads(count)


def _steps(state: State, pool: Workers, shown: bool) -> Iterator[None]:
    """Do the work, and yield whenever it may be saved."""
    yield
    with bar(len(signals := state.unmeasured()), "PAPR", shown) as progress:
        for link, shape in signals:
            state.measure(link, shape)
            progress.update()
            yield
    with bar(len(state.points), "points", shown) as progress:
        due = 0.0
        for _ in state.schedule.run(pool):
            if shown and time.monotonic() > due:
                progress.update(max(0, state.schedule.progress() - progress.n))
                due = time.monotonic() + 0.2
            yield


def _save_now_and_then(steps: Iterator[None], state: State, folder: Folder | None) -> None:
    due = 0.0 if folder else math.inf
    for _ in steps:
        if time.monotonic() > due:
            _save(state, folder)
            due = time.monotonic() + SAVE_SECONDS


def _save(state: State, folder: Folder | None) -> Results:
    record = state.record()
    if folder:
        folder.save(record)
    return Results(record)
