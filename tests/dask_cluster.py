"""A real Dask scheduler and worker processes, on loopback, for the tests of clusters."""

import json
import sys
from contextlib import ExitStack, chdir, contextmanager

from distributed import Client
from processes import Running, until

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

_REMEMBER = """
import sys
from kdvrun import version
from kdvrun.executors import transfer
from kdvrun.solver import identity
sys.remembered = [(module, dict(vars(module))) for module in (version, transfer, identity, sys)]
"""
_RESTORE = """
import sys
for module, contents in sys.remembered:
    vars(module).update(contents)
    sys.modules[module.__name__] = module
"""


class Dask(ExitStack):
    """A scheduler with a client of the tests' own. Its processes work in `folder`."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.workers = []
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", "contact.json")
        contact = folder / "contact.json"
        self.scheduler.until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.client = Client(self.address, set_as_default=False, timeout=60)
        self.callback(self.client.close)

    def _start(self, *arguments):
        with chdir(self.folder):
            environment = {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
            return self.enter_context(Running([*DASK, *arguments, *LOOPBACK], environment))

    def with_workers(self, count):
        """Start workers until at least so many are running, and return this cluster."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        count = max(count, len(self.workers))
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, "--no-nanny", "--nthreads", 1))
        until(lambda: len(self.client.nthreads()) == count)
        return self

    def idle(self):
        """Whether no worker is running a task."""
        return not any(self.client.run(lambda dask_worker: len(dask_worker.active_keys)).values())

    @contextmanager
    def altered(self, statement, count=1):
        """Run Python on so many workers, and afterwards put their kdvrun back as it was.

        The statement may change the modules `version`, `transfer`, `identity` and `sys`.
        """
        workers = list(self.client.nthreads())[:count]
        self.client.run(exec, _REMEMBER + statement, {}, workers=workers)
        try:
            yield
        finally:
            self.client.run(exec, _RESTORE, {}, workers=workers)
