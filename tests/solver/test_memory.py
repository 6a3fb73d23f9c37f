"""Memory does not grow with steps or frames. NumPy reports its arrays to tracemalloc."""

import tracemalloc

import pytest
from processes import SOLITON
from support import CNOIDAL

import kdvrun
from kdvrun.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def peak_bytes(name, points, steps, frames):
    config = SOLITON | {
        "domain": {"start": -points / 8, "end": points / 8, "points": points},
        "time": {"end": steps * 1e-5, "step": 1e-5},
        "schemes": [name],
        "output": {"frames": frames},
    }
    tracemalloc.start()
    try:
        [record] = kdvrun.run(config, force=True).records
        assert record.ok and len(record.load().t) == frames
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", SCHEMES)
def test_memory_does_not_grow_with_steps(name):
    kdvrun.run(SOLITON | {"schemes": [name]})
    assert peak_bytes(name, 128, 20_000, 2) < peak_bytes(name, 128, 200, 2) + 100_000


@pytest.mark.slow
def test_memory_does_not_grow_with_frames():
    """The larger result is 100 MB, and 75 MB more than the smaller."""
    kdvrun.run(SOLITON)
    few, many = (peak_bytes("standard", 16_384, 400, frames) for frames in (100, 400))
    assert many < few + 2_000_000 < 40_000_000


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames_of_a_controlled_run():
    """It takes a dozen steps, so each has thousands of frames. The larger result is 120 MB."""

    def peak(frames):
        config = CNOIDAL | {"accuracy": 1e-6, "output": {"frames": frames}}
        tracemalloc.start()
        try:
            assert kdvrun.run(config, force=True).ok
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    assert peak(200_000) < peak(50_000) + 6_000_000 < 50_000_000
