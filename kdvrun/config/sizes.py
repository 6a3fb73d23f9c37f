"""Refusing experiments that are too large, before anything is allocated."""

from kdvrun.config.settings import ReferenceRun, Settings
from kdvrun.config.syntax.node import Node
from kdvrun.data import limits


def stored_bytes(settings: Settings) -> int:
    """The size of a case's arrays on disk; 0 while its grid is still to be chosen."""
    if flume := settings.flume:
        return 16 * len(flume.frame_times()) * len(flume.frame_places())
    return settings.output.stored_bytes(settings.time, settings.domain.points)


def check_steps(settings: Settings, root: Node) -> None:
    steps = {"time": settings.time.step}
    if isinstance(settings.reference, ReferenceRun):
        steps["reference"] = settings.reference.step
    for block, step in steps.items():
        if step is not None and settings.time.length / step > limits.STEPS:
            node = root.get(block) or root
            raise (node.get("step") or node).error(
                f"{block}.step makes {settings.time.length / step:.3g} steps, over the limit of "
                f"{limits.STEPS:.0e}; take longer steps or a shorter run"
            )


def check_totals(cases: int, stored: int, root: Node) -> None:
    """For the cases read so far, so that a sweep is refused as soon as it passes a limit."""
    if cases > limits.CASES:
        raise (root.get("sweep") or root).error(
            f"the cases are over the limit of {limits.CASES}; split the sweep"
        )
    if stored > limits.STORED_BYTES:
        raise (root.get("output") or root).error(
            f"the results would be over the limit of {limits.STORED_BYTES / 1e9:.0f} GB; lower "
            "output.frames or domain.points, or split the sweep"
        )
