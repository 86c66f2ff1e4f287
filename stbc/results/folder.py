"""A result folder while a run holds it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from stbc.errors import StbcError
from stbc.montecarlo.papr import Measurement
from stbc.montecarlo.point import Tally
from stbc.results import rows, storage
from stbc.results.record import Record
from stbc.results.results import Results, read_record

_FIGURES = [f"{name}.{kind}" for name in ("ber", "papr") for kind in ("png", "pdf")]
_DERIVED = [*(f"{table}.csv" for table in rows.TABLES), *_FIGURES]


@dataclass(frozen=True)
class Ledger:
    """`counts.json`: all that was ever simulated in the folder, by the key of its stream."""

    points: dict[str, Tally] = field(default_factory=dict)
    papr: dict[str, Measurement] = field(default_factory=dict)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.ledger = path, Ledger()
        self._before = read_record(path) if (path / "run.json").exists() else None
        if (path / "counts.json").exists():
            mend = "Move it away: the counts in run.json will be kept, and the rest simulated."
            self.ledger = storage.read_sealed(path / "counts.json", Ledger, mend)
        for curve in self._before.curves if self._before else []:
            for point in curve.points:
                self.ledger.points.setdefault(point.key, Tally(point.counts))

    def set_aside(self, keys: Collection[str], papr: Collection[str]) -> str | None:
        """Keep the study that was here if the new one lacks any of it, and say where."""
        if not (before := self._before):
            return None
        dropped = {point.key for curve in before.curves for point in curve.points} - set(keys)
        measured = {each.measured.key for curve in before.curves for each in curve.papr}
        if not dropped and measured <= set(papr):
            return None
        path = self.path / "earlier" / f"{storage.checksum(before.config)[:12]}.json"
        storage.write_sealed(path, before)
        what = f"{len(dropped)} points" if dropped else "PAPR measurements"
        return (
            f"{self.path} held {what} of another link, SNR, seed, matrix or stream version. "
            f"They are not mixed in, and their study is kept as {path}."
        )

    def save(self, record: Record) -> None:
        storage.write_sealed(self.path / "counts.json", self.ledger)
        storage.write_sealed(self.path / "run.json", record)

    def export(self, results: Results) -> None:
        """Write the tables and figures, and remove those that show another study."""
        written = []
        for table in rows.TABLES:
            if content := results.table(table):
                written.append(self.path / f"{table}.csv")
                storage.write(written[-1], content.to_text("csv"))
        if written:
            written += results.save_figures(self.path, formats=("png", "pdf"))
        with storage.writing(self.path):
            for stale in {self.path / name for name in _DERIVED} - set(written):
                stale.unlink(missing_ok=True)


@contextmanager
def hold(path: Path) -> Iterator[Folder]:
    """Lock the folder. The system frees the lock however the process ends."""
    lock = FileLock(path / ".lock", timeout=0)
    with storage.writing(path):
        if path.is_file():
            raise StbcError(f"{path} is a file. Name a folder for the results.")
        is_ours = (path / "run.json").exists() or (path / "counts.json").exists()
        if not is_ours and (taken := [name for name in _DERIVED if (path / name).exists()]):
            raise StbcError(
                f"{path} has no run.json, so its {taken[0]} is not ours to replace. "
                "Choose another folder."
            )
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise StbcError(
                f"{path} is in use by another run. Wait for it, or choose another folder."
            ) from None
    try:
        with storage.writing(path):
            for partial in path.glob(f".*{storage.PARTIAL}"):
                partial.unlink(missing_ok=True)
        yield Folder(path)
    finally:
        lock.release()
