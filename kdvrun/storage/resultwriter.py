"""Writing a result file, a few frames at a time. docs/output.md describes the format."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kdvrun.options import Array
from kdvrun.storage import seal
from kdvrun.storage.inventory import DOUBLE, Inventory
from kdvrun.storage.locking import replacing
from kdvrun.storage.result import DIMENSIONS, FIELDS, HISTORIES, Facts, Gauges
from kdvrun.storage.resultfile import FORMAT_VERSION
from kdvrun.storage.skeleton import (
    Skeleton,
    annotate,
    name_axes,
    reserve,
    storable,
    xarray_attributes,
)


def write_result(
    path: Path,
    facts: Facts,
    frames: int,
    blocks: Iterable[dict[str, Array]],
    gauges: Gauges | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write a file from blocks of consecutive frames. It takes its name only when whole."""
    blocks = iter(blocks)
    first = next(blocks)
    shapes = _shapes(frames, first["u"].shape[1], gauges)
    attributes = {"format_version": FORMAT_VERSION, "written_as": path.name} | facts.attributes()
    attributes = {key: storable(value) for key, value in attributes.items()}
    inventory = Inventory(attributes, shapes)
    # Both checksums are filled in last. The seal is the first attribute, to lie near the start.
    blank_contents = inventory.text()
    checksums = {"checksum": seal.BLANK, "contents": blank_contents}
    skeleton, offsets = _lay_out(checksums | attributes, shapes, units)
    with replacing(path) as scratch, scratch.open("w+b") as stream:
        written = dict.fromkeys(shapes, 0)  # values of each array
        for key, rows in _array_blocks(chain([first], blocks), gauges):
            values = inventory.add(key, rows)
            if key == "gauge_u":
                _write_gauge_samples(stream, offsets[key], shapes[key], written[key], values)
            else:
                _write_doubles(stream, offsets[key], written[key], values)
            written[key] += values.size
        assert written == {key: math.prod(shape) for key, shape in shapes.items()}
        skeleton.replace(blank_contents.encode(), inventory.text().encode())
        skeleton.copy_to(stream)
        seal.fill_in(stream)


def _shapes(frames: int, nodes: int, gauges: Gauges | None) -> dict[str, tuple[int, ...]]:
    """The shape of each array that the file will hold."""
    sizes = {"time": frames, "node": nodes}
    if gauges is not None:
        sizes |= {"gauge": len(gauges.x), "sample": gauges.samples}
    shapes = {}
    for key, axes in DIMENSIONS.items():
        if axes[0] in sizes:
            shapes[key] = tuple(sizes[axis] for axis in axes)
    return shapes


def _lay_out(
    attributes: Mapping[str, Any],
    shapes: Mapping[str, tuple[int, ...]],
    units: Mapping[str, str] | None,
) -> tuple[Skeleton, dict[str, int]]:
    """A result file without its arrays, and the offset at which each of them belongs."""
    import h5py

    skeleton = Skeleton()
    offsets = {}
    scales: dict[str, Any] = {}
    # netCDF writes only to files that track the order of creation.
    with h5py.File(skeleton, "w", libver="v108", track_order=True) as file:
        annotate(file.id, attributes)
        for key, shape in shapes.items():
            array = reserve(file, key, shape, DOUBLE)
            name_axes(file, array, DIMENSIONS[key], scales)
            offsets[key] = array.get_offset() or 0  # an empty array lies nowhere
            annotate(array, xarray_attributes(key, units))
    return skeleton, offsets


def _array_blocks(
    blocks: Iterable[dict[str, Array]], gauges: Gauges | None
) -> Iterator[tuple[str, Array]]:
    """The name and the next frames or samples of each array in turn."""
    if gauges is not None:
        yield "gauge_x", gauges.x
    for block in _stoppable(blocks):
        for key in (*HISTORIES, *FIELDS):
            yield key, block[key]
    if gauges is not None:
        for t, u in _stoppable(gauges.blocks):
            yield "gauge_t", t
            yield "gauge_u", u


def _stoppable(blocks: Iterable[Any]) -> Iterator[Any]:
    """The blocks, with a chance to stop between them. So a small result is always written."""
    for index, block in enumerate(blocks):
        if index > 0:
            seal.allow_stop()
        yield block


def _write_doubles(stream: BinaryIO, offset: int, index: int, values: Array) -> None:
    """Write into the array that begins at `offset`, from that index of its flattened form on."""
    stream.seek(offset + DOUBLE.itemsize * index)
    stream.write(np.ascontiguousarray(values).data)


def _write_gauge_samples(
    stream: BinaryIO, offset: int, shape: tuple[int, ...], written: int, values: Array
) -> None:
    """Write values by (sample, gauge) after the `written` ones of an array by (gauge, sample)."""
    gauges, samples = shape
    for gauge, series in enumerate(values.T):
        _write_doubles(stream, offset, gauge * samples + written // gauges, series)
