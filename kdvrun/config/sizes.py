"""Refusing experiments that are too large, before anything is allocated."""

from kdvrun.config.reference import ReferenceRun
from kdvrun.config.settings import Settings
from kdvrun.config.syntax.node import Node
from kdvrun.data import limits


def check_steps(settings: Settings, root: Node) -> None:
    """Refuse a case, or a reference run, of more steps than the limit."""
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


def check_totals(cases: int, stored_bytes: int, root: Node) -> None:
    """Refuse a sweep as soon as the cases read so far pass the limit on their number or size."""
    if cases > limits.CASES:
        raise (root.get("sweep") or root).error(
            f"the cases are over the limit of {limits.CASES}; split the sweep"
        )
    if stored_bytes > limits.STORED_BYTES:
        raise (root.get("output") or root).error(
            f"the results would be over the limit of {limits.STORED_BYTES / 1e9:.0f} GB; lower "
            "output.frames or domain.points, or split the sweep"
        )
