"""Decimal commas inside […], where YAML reads 0,5 as two numbers."""

from itertools import pairwise

from kdvrun.config.syntax.convert import to_python
from kdvrun.config.syntax.node import Node
from kdvrun.notices import Notice

_KEYS_OF_WHOLE_NUMBERS = ("points", "frames", "frame", "order", "time_order", "n", "nodes")
_KEYS_OF_PAIRS = ("uniform", "normal", "range")


def check_commas(node: Node, key: str = "") -> list[Notice]:
    """Refuse lists such as [0,5, 1,5] and [0,001], and warn of those such as [0,5].

    The whole tree under `node` is searched. `key` is the key that `node` stands under.
    """
    notices: list[Notice] = []
    if isinstance(node.value, dict):
        for name, entry in node.value.items():
            notices += check_commas(entry, name)
        return notices

    last_key = key.lower().rpartition(".")[2]  # a sweep has dotted keys, as in domain.points
    if not isinstance(node.value, list) or last_key in _KEYS_OF_WHOLE_NUMBERS:
        return []
    items = node.value
    for item in items:
        notices += check_commas(item, key)
    if len(items) == 2 and last_key in _KEYS_OF_PAIRS:
        return notices

    _refuse_split_numbers(items, key)
    if len(items) == 2 and items[1].may_be_decimals:
        whole, decimals = str(items[0].value), str(items[1].value)
        cause = (
            f"{items[1].place}: [{whole},{decimals}] is read as two numbers, not as one with a "
            "decimal comma"
        )
        notices.append(Notice("decimal-comma-pair", cause, _both_spellings(whole, decimals)))
    elif _may_be_split_throughout(items):
        cause = (
            f"{node.place}: {key} is read as {len(items)} numbers, not as {len(items) // 2} "
            "with decimal commas"
        )
        advice = "write decimal points, or a space after each comma"
        notices.append(Notice("decimal-comma-list", cause, advice))
    return notices


def _refuse_split_numbers(items: list[Node], key: str) -> None:
    """Refuse a comma that a leading zero, or the spacing of the list, shows to be a decimal one."""
    # In [0.5,1,5] and [1,2,4] the writer separates numbers by commas without a space.
    unspaced_separator = any(item.unspaced and not item.may_be_decimals for item in items)
    three_in_a_row = any(
        left.may_be_decimals and right.may_be_decimals for left, right in pairwise(items)
    )
    separators_are_spaced = len(items) > 2 and not unspaced_separator and not three_in_a_row
    for left, right in pairwise(items):
        if not right.may_be_decimals:
            continue
        whole, decimals = str(left.value), str(right.value)
        leading_zero = decimals.startswith("0") and decimals[1:2].isdigit()
        if leading_zero or separators_are_spaced:
            raise right.error(
                f"in {key}, {whole},{decimals} looks like a decimal comma; "
                f"{_both_spellings(whole, decimals)}"
            )


def _may_be_split_throughout(items: list[Node]) -> bool:
    """Whether a list such as [1,5,2,5] may mean [1.5, 2.5]. A sorted one is taken as it is."""
    if len(items) <= 2 or len(items) % 2 == 1:
        return False
    if not all(item.may_be_decimals for item in items[1::2]):
        return False
    numbers = [to_python(item) for item in items]
    if not all(isinstance(number, int) for number in numbers):
        return False
    return numbers not in (sorted(numbers), sorted(numbers, reverse=True))


def _both_spellings(whole: str, decimals: str) -> str:
    return f"write {whole}.{decimals} for one number, or {whole}, {decimals} for two"
