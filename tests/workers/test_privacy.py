"""Our scheduler and workers listen only where a certificate is needed."""

import os

import psutil

from aloha_sweep.workers.cluster_file import Route
from aloha_sweep.workers.clusters import open_workers


def listening_ports(pid):
    connections = psutil.Process(pid).net_connections()
    return {found.laddr.port for found in connections if found.status == psutil.CONN_LISTEN}


def test_no_status_pages_are_served(tmp_path):
    before = listening_ports(os.getpid())
    with open_workers(Route(tmp_path), 1, tmp_path) as workers:
        ((worker, pid),) = workers.client.run(os.getpid).items()
        cluster = workers.client.cluster
        addresses = [cluster.scheduler_address, cluster.workers[0].address, worker]
        ports = (listening_ports(os.getpid()) - before) | listening_ports(pid)
    assert all(address.startswith("tls://127.0.0.1:") for address in addresses)
    assert ports == {int(address.rpartition(":")[2]) for address in addresses}
