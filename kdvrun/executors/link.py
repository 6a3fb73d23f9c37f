"""Calls to a Dask scheduler and its workers, and files to and from them."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kdvrun.errors import RunError
from kdvrun.executors.remote import PYTHON, checksum, order, pack
from kdvrun.storage.locking import replacing
from kdvrun.storage.seal import BLOCK_BYTES
from kdvrun.version import __version__

GO_ON = "run the same command again to go on"
UNDELIVERED = f"a file did not arrive whole on its way to or from a worker; {GO_ON}"

SILENT_SECONDS = 20.0
"""A worker that gives no sign for so long is passed over."""
_SCHEDULER_SECONDS = 60.0


class Broken(Exception):
    """The cluster can run no more tasks. The text names the cause and the fix."""


def check_fit(answer: dict[str, Any], who: str) -> None:
    if "unfit" in answer:
        raise Broken(
            f"{who} {answer['unfit']}; install Python {PYTHON} and this same kdvrun "
            f"{__version__} for every worker, and restart them"
        )


class Link:
    def __init__(self, client: Any) -> None:
        self.client, self.address = client, client.scheduler.address

    @contextmanager
    def scheduler(self) -> Iterator[None]:
        """Around each call to the client, which reports a lost connection in many ways."""
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection closed")
            yield
        except Exception as error:
            raise Broken(
                f"the scheduler at {self.address} was lost ({str(error) or 'no answer'}); start "
                f"it anew and {GO_ON}"
            ) from None

    def query(self, operation: str, **arguments: Any) -> Any:
        """The scheduler's own answer, for which no worker is waited on."""
        with self.scheduler():
            call = getattr(self.client.scheduler, operation)
            return self.client.sync(call, callback_timeout=_SCHEDULER_SECONDS, **arguments)

    def check_scheduler(self) -> None:
        theirs = ".".join(self.query("versions")["host"]["python"].split(".")[:2])
        if theirs != PYTHON:
            raise Broken(
                f"the scheduler at {self.address} runs Python {theirs}, not {PYTHON}; start it "
                f"and its workers with Python {PYTHON}"
            )

    def ask(self, workers: list[str], call: Any, seconds: float | None = None) -> dict[str, Any]:
        """The answers by the workers' addresses. There may be none, which `query` would explain."""
        with suppress(Exception):
            patience = seconds or SILENT_SECONDS
            return self.client.run(
                call, workers=workers, on_error="ignore", callback_timeout=patience
            )
        return {}

    def _relay(self, worker: str, action: str, *arguments: Any) -> dict[str, Any]:
        if not (answers := self.ask([worker], order(action, *arguments))):
            raise RunError(UNDELIVERED)
        return answers[worker]

    def fetch(self, parcel: dict[str, Any], file: Path, check: Callable[[], None]) -> None:
        """Copy a file piece by piece. It takes its name only if it passes its checksum."""
        with replacing(file) as scratch:
            with scratch.open("wb") as stream:
                stream.write((piece := parcel)["data"])
                while piece["more"]:
                    check()
                    piece = self._relay(parcel["holder"], "read", parcel["path"], stream.tell())
                    stream.write(piece["data"])
            if checksum(scratch) != parcel["checksum"]:
                raise RunError(UNDELIVERED)

    def fetch_folder(self, parcel: dict[str, Any], folder: Path, check: Callable[[], None]) -> None:
        """What the folder held gives way only to the whole of a worker's."""
        with _beside(folder) as scratch:
            self.fetch(parcel, scratch / "zip", check)
            shutil.unpack_archive(scratch / "zip", scratch / "new", "zip")
            if folder.exists():
                folder.rename(scratch / "old")
            (scratch / "new").mkdir(exist_ok=True)
            (scratch / "new").rename(folder)

    def send_folder(self, folder: Path, worker: str, path: str, check: Callable[[], None]) -> None:
        with _beside(folder) as scratch:
            pack(folder, scratch / "zip")
            size = (scratch / "zip").stat().st_size
            with (scratch / "zip").open("rb") as stream:
                while data := stream.read(BLOCK_BYTES):
                    check()
                    self._relay(worker, "write", path, data, stream.tell() < size)


@contextmanager
def _beside(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same disk."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        yield Path(scratch)
