import os
import signal
import threading
import time

import pytest
from distributed import Client, LocalCluster

from stbc import StbcError
from stbc.montecarlo import cluster

STUDY = {"code": ["dr:8", "[a b; -b' a']"], "snr_db": [4, 13], "precision": 0.03, "max_bits": 2e9}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        yield client


def test_dask_counts_as_one_thread_does_although_a_worker_is_killed(simulate, client):
    expected, killed = list(simulate(workers=1, **STUDY).table()), threading.Event()
    pids = client.run(os.getpid)

    def kill_a_busy_worker():
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            finished = sum(
                client.run(lambda dask_worker: dask_worker.state.executed_count).values()
            )
            busy = [address for address, keys in client.processing().items() if keys]
            if busy and finished >= 8:
                os.kill(pids[busy[0]], signal.SIGKILL)
                killed.set()
                return

    threading.Thread(target=kill_a_busy_worker, daemon=True).start()
    assert list(simulate(client=client, **STUDY).table()) == expected
    assert killed.is_set()


def test_the_command_line_reaches_a_scheduler(command, client, tmp_path):
    (tmp_path / "s.toml").write_text('code = "alamouti"\n[ber]\nsnr_db = [5, 15]')
    assert (
        command("run", "s.toml", "--out", "far", "--scheduler", client.scheduler.address).returncode
        == 0
    )
    assert command("run", "s.toml", "--out", "near").returncode == 0
    assert (tmp_path / "far/ber.csv").read_text() == (tmp_path / "near/ber.csv").read_text()


def test_workers_of_another_version_are_refused(simulate, client, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(StbcError, match="same version everywhere"):
        simulate(client=client, code="siso", snr_db=0)
