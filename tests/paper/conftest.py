import pytest

from kdvrun.report.plots import canvas


@pytest.fixture
def figures(monkeypatch):
    """Those that have been written."""
    seen, rendered = [], canvas.rendered
    monkeypatch.setattr(
        canvas, "rendered", lambda *given: seen.append(given[0]) or rendered(*given)
    )
    return seen
