"""A scheduler and a worker without status pages, which need no certificate.

dask has no switch for them. Should it rename the method, it serves them again, with no routes.
"""

from typing import Any

from distributed import Scheduler, Worker

from aloha_sweep.workers.tls import LOOPBACK


class _WithoutPages:
    def start_http_server(self: Any, routes: Any, *_: Any, **__: Any) -> None:
        Worker.start_http_server(self, [], f"{LOOPBACK}:0")
        self.http_server.stop()  # before it has had a turn to accept anyone


class PrivateScheduler(_WithoutPages, Scheduler):
    pass


class PrivateWorker(_WithoutPages, Worker):
    pass
