"""Refusing a packed file that would cost far more to read than its size suggests."""

from typing import NamedTuple

from kdvrun.data import limits
from kdvrun.errors import InputError


class Budget(NamedTuple):
    """What one data file may unpack to."""

    source: str
    """The file's name, as the user wrote it."""
    file_bytes: int

    def check_bytes(self, size: int) -> None:
        """Refuse the file if it unpacks to this many bytes, and they are over the limit."""
        if size > limits.DATA_BYTES:
            raise InputError(
                f"{self.source} unpacks to over the limit of {limits.DATA_BYTES // 10**6} MB; save "
                "only the part that you need"
            )

    def check(self, count: int, allowance: limits.Allowance) -> None:
        """Refuse the file if it holds so many things, and they are too many for its size."""
        most = allowance.for_file(self.file_bytes)
        if count > most:
            raise InputError(
                f"{self.source} unpacks to over {most:,} {allowance.things}, which is the limit "
                "for a file of its size; save the part that you need as CSV or with numpy.save"
            )

    def check_arrays(self, count: int) -> None:
        """Refuse the file if it holds so many arrays and groups, and they are over the limit."""
        if count > limits.ARRAYS:
            raise InputError(
                f"{self.source} is over the limit of {limits.ARRAYS:,} arrays and groups; save "
                "only those that you need"
            )

    def check_depth(self, depth: int) -> None:
        """Refuse the file if an array lies in so many groups, and they are over the limit."""
        if depth > limits.NESTING:
            raise InputError(
                f"{self.source} is over the limit of {limits.NESTING} groups or structures inside "
                "one another; save only the arrays that you need"
            )
