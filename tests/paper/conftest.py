import pytest

from kdvrun.report.plots import canvas


@pytest.fixture
def figures(monkeypatch):
    """The figures that have been rendered, in order."""
    seen = []
    rendered = canvas.rendered

    def keeping(figure, *arguments):
        seen.append(figure)
        return rendered(figure, *arguments)

    monkeypatch.setattr(canvas, "rendered", keeping)
    return seen
