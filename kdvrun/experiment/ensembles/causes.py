"""A member's failure or warnings as messages, marked so that they can be grouped by cause.

Messages are grouped by their code and their variant. Most codes stand for one cause, and need no
variant. But "refused" covers every `InputError`, and "scheme" whatever a user's scheme raises, so
a failure that was raised also has a variant, which says where it was raised.
"""

import traceback
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from kdvrun.config.settings import Settings
from kdvrun.errors import InputError
from kdvrun.executors.base import Missing
from kdvrun.notices import Notice
from kdvrun.solver.case import ACCURACY_NOT_MET
from kdvrun.storage.member_messages import FAILURE, WARNING, MemberMessage
from kdvrun.storage.result import Facts


def warning_messages(member: int, notices: Iterable[Notice]) -> list[MemberMessage]:
    """A member's warnings. Those that share a code, as about two lists, are numbered."""
    messages = []
    seen: Counter[str] = Counter()
    for notice in notices:
        seen[notice.code] += 1
        variant = str(seen[notice.code]) if seen[notice.code] > 1 else ""
        messages.append(MemberMessage(WARNING, str(notice), [member], notice.code, variant))
    return messages


def run_failure(member: int, facts: Facts, settings: Settings) -> MemberMessage:
    """The failure of a run that ended badly, whose code is its status."""
    # This status also stands for a run that reached its end, but not the accuracy asked for.
    fell_short = facts.status == "not-converged" and facts.time == settings.time.end
    variant = ACCURACY_NOT_MET if fell_short else ""
    return MemberMessage(FAILURE, facts.message, [member], facts.status, variant)


def batch_failure(member: int, missing: Missing) -> MemberMessage:
    """The failure of a member that its batch did not bring back.

    No exception is at hand, so such failures are taken to be alike only if they are equal.
    """
    return MemberMessage(FAILURE, missing.message, [member], missing.code, _digest(missing.message))


def exception_variant(error: BaseException) -> str:
    """A digest of where an exception arose. It is the same for any figures in its message."""
    if isinstance(error, MemoryError):  # one cause, wherever it strikes
        return ""
    return _digest(_origin(error))


def _origin(error: BaseException) -> list[Any]:
    """An exception's type, the line that raised it, and the same of any that it rewords."""
    origin: list[Any] = [type(error).__name__]
    frames = list(traceback.walk_tb(error.__traceback__))
    if frames:
        frame, line = frames[-1]
        origin += [frame.f_code.co_qualname, line]
    if isinstance(error, InputError):  # one line refuses the values of many keys
        origin.append(error.config_value)
    if isinstance(error, ValidationError):  # one line runs all the checks of a block
        fault = error.errors()[0]
        origin += [fault["loc"], fault["type"]]
        from_validator = fault.get("ctx", {}).get("error")
        if isinstance(from_validator, Exception):
            origin += _origin(from_validator)
    if error.__context__ is not None:  # `raise ... from None` hides it, but keeps it
        origin += _origin(error.__context__)
    return origin


def _digest(value: Any) -> str:
    return f"{zlib.crc32(repr(value).encode()):08x}"
