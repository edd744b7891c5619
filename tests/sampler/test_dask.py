"""to_dask on a cluster of two processes, on loopback."""

import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster, as_completed

import rbfield as rb
from tests.parts import OrnsteinUhlenbeck

SITES = np.linspace(0, 3, 200)


class Logged(OrnsteinUhlenbeck):
    """Writes down the process each time that it is unpickled."""

    def __init__(self, log):
        self.log = log

    def __setstate__(self, state):
        super().__setstate__(state)
        with open(self.log, "a") as file:
            print(os.getpid(), file=file)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def test_the_set_up_is_sent_once_a_worker_and_a_killed_worker_changes_nothing(client, tmp_path):
    sampler = rb.Composer(field=Logged(tmp_path / "log")).algorithm_m(SITES)
    expected, lazy = sampler.sample(8000, 1), sampler.to_dask(8000, 1, chunk_size=200)
    workers = list(client.run(os.getpid).values())
    assert np.array_equal(lazy.compute(), expected)
    opened = np.loadtxt(tmp_path / "log")
    assert lazy.npartitions == 40 and [(opened == pid).sum() for pid in workers] == [1, 1]

    chunks = client.compute(sampler.to_dask(8000, 1, chunk_size=200).to_delayed().ravel().tolist())
    next(as_completed(chunks))
    os.kill(workers[0], signal.SIGKILL)
    assert np.array_equal(np.vstack(client.gather(chunks)), expected)
    assert workers[0] not in client.run(os.getpid, on_error="ignore").values()
