"""What the models' readers share: finding the blocks, and reading `output` and `accuracy`."""

from collections.abc import Iterable

from kdvrun.config.settings import Domain, Interval, Output, Time
from kdvrun.config.syntax.convert import build, to_float
from kdvrun.config.syntax.node import Node
from kdvrun.data import limits

_ROUNDING = 1e-12  # of an interval's length, by which a value at its end may lie beyond it


def blocks_of(root: Node, keys: Iterable[str]) -> dict[str, Node]:
    """The node of each key. One that the config leaves out has an empty node."""
    return {key: root.get(key) or root.with_value(None) for key in keys}


def read_output(node: Node, time: Time, end_key: str = "time.end") -> Output:
    """The `output` block, whose times must lie within the run. `end_key` is what ends the run."""
    times = node.get("times")
    if times and isinstance(times.value, dict):
        raise times.error(
            "output.times is a list of times, as in [0.5, 1]; for even ones write `every: STEP`"
        )
    output = build(Output, node, "output")
    check_within(node, "output.times", output.times or (), time, "run", end_key)
    if output.every and output.count(time) > limits.FRAMES:
        raise node.error(f"output.every makes more than {limits.FRAMES} frames; raise it")
    return output


def check_within(
    node: Node, key: str, values: Iterable[float], span: Interval, name: str, end_key: str
) -> None:
    """Refuse a value of `key` outside the span, which a message calls by `name`."""
    for value in values:
        if not -_ROUNDING <= (value - span.start) / span.length <= 1 + _ROUNDING:
            raise node.error(
                f"{key} has {value!r}, outside the {name} from {span.start!r} to {span.end!r}; "
                f"drop it or move {end_key}"
            )


def read_accuracy(node: Node | None, domain: Domain, time: Time) -> float | None:
    """The `accuracy` that the config asks for, if any. It excludes a given grid."""
    if node is None:
        return None
    accuracy = to_float(node, "accuracy")
    if accuracy <= 0:
        raise node.error("accuracy is the RMS error to stay below; give one above 0, such as 1e-8")
    if domain.points is not None or time.step is not None:
        raise node.error("`accuracy` chooses domain.points and time.step; remove them, or it")
    return accuracy
