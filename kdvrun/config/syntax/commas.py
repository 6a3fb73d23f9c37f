"""Decimal commas inside […], where YAML reads 0,5 as two numbers."""

from itertools import pairwise

from kdvrun.config.syntax.convert import plain
from kdvrun.config.syntax.node import Node

_WHOLE_NUMBERS = ("points", "frames", "frame", "order", "time_order", "n", "nodes")
_PAIRS = ("uniform", "normal", "range")


def check_commas(node: Node, key: str = "") -> list[str]:
    """Refuse lists such as [0,5, 1,5] and [0,001]; return warnings for those such as [0,5]."""
    if isinstance(node.value, dict):
        return [doubt for name, item in node.value.items() for doubt in check_commas(item, name)]
    if not isinstance(node.value, list) or key.lower().rpartition(".")[2] in _WHOLE_NUMBERS:
        return []
    items = node.value
    if len(items) == 2 and key.lower().rpartition(".")[2] in _PAIRS:
        return [doubt for item in items for doubt in check_commas(item, key)]
    doubts = [doubt for item in items for doubt in check_commas(item, key)]
    tight = any(item.tight and not item.glued for item in items)
    chained = any(left.glued and right.glued for left, right in pairwise(items))
    for left, right in pairwise(items):
        if not right.glued:
            continue
        whole, decimals = str(left.value), str(right.value)
        advice = f"write {whole}.{decimals} for one number, or {whole}, {decimals} for two"
        padded = decimals[:1] == "0" and decimals[1:2].isdigit()
        if padded or (len(items) > 2 and not chained and not tight):
            raise right.error(f"in {key}, {whole},{decimals} looks like a decimal comma; {advice}")
        if len(items) == 2:
            doubts.append(
                f"{right.place}: [{whole},{decimals}] is read as two numbers, not as one with a "
                f"decimal comma; {advice}"
            )
    if len(items) > 2 and len(items) % 2 == 0 and all(item.glued for item in items[1::2]):
        sizes = [plain(item) for item in items]
        whole_numbers = all(isinstance(size, int) for size in sizes)
        if whole_numbers and sizes not in (sorted(sizes), sorted(sizes, reverse=True)):
            doubts.append(
                f"{node.place}: {key} is read as {len(items)} numbers, not as {len(items) // 2} "
                "with decimal commas; write decimal points, or a space after each comma"
            )
    return doubts
