"""The failures and warnings of an ensemble's members, and their grouping by cause."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from kdvrun.notices import UNCLASSIFIED
from kdvrun.options import Array

FAILURE = "failure"
WARNING = "warning"


class MemberMessage(NamedTuple):
    """A failure or a warning that some members have."""

    kind: str
    """`FAILURE` or `WARNING`."""
    text: str
    """The message with the figures of the first member."""
    members: list[int]
    code: str
    """A warning's `Notice.code`. For a failure, the run's status or the `Failure.code`."""
    variant: str = ""
    """What tells apart the causes that share a code."""

    def as_stored(self) -> dict[str, Any]:
        """The item for the list of failures, or of warnings, in an ensemble's file."""
        code = f"{self.code}/{self.variant}" if self.variant else self.code
        return {"text": self.text, "members": self.members, "code": code}

    @classmethod
    def from_stored(cls, kind: str, item: dict[str, Any]) -> "MemberMessage":
        """The inverse of `as_stored`. A file from before version 1.2 has no codes."""
        code, _, variant = item.get("code", UNCLASSIFIED).partition("/")
        return cls(kind, item["text"], item["members"], code, variant)


_Cause = tuple[str, str, str]


def _cause(message: MemberMessage) -> _Cause:
    """The key by which messages are grouped. Unclassified ones are alike only if they are equal."""
    if message.code == UNCLASSIFIED:
        return message.kind, message.code, message.text
    return message.kind, message.code, message.variant


def group_by_cause(messages: Iterable[MemberMessage], completed: Array) -> list[MemberMessage]:
    """One message for each cause, with all its members. Those with the most members come first.

    `completed` has a truth value for each member. One that completed keeps only its warnings, and
    any other only its last failure, since it may have been tried more than once.
    """
    examples: dict[_Cause, MemberMessage] = {}  # of each cause, the message of the lowest member
    groups: dict[_Cause, set[int]] = defaultdict(set)
    last_failure: dict[int, _Cause] = {}
    for message in messages:
        cause = _cause(message)
        members = _still_concerned(message, completed)
        if not members:
            continue
        if cause not in examples or members[0] <= examples[cause].members[0]:
            examples[cause] = message._replace(members=members)
        if message.kind == WARNING:
            groups[cause].update(members)
        else:
            last_failure.update(dict.fromkeys(members, cause))
    for member, cause in last_failure.items():
        groups[cause].add(member)
    found = [examples[cause]._replace(members=sorted(group)) for cause, group in groups.items()]
    return sorted(found, key=lambda item: (-len(item.members), item.members[0], item.text))


def _still_concerned(message: MemberMessage, completed: Array) -> list[int]:
    """A message's members that are in the ensemble as it is now, and ended as the message says."""
    members = [member for member in message.members if member < len(completed)]
    if message.kind == WARNING:
        return [member for member in members if completed[member]]
    return [member for member in members if not completed[member]]
