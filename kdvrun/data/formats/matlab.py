"""Reading MATLAB's .mat files up to version 7. Version 7.3 is HDF5.

After its header, a file is a run of elements. Each has a tag, with its type and its size, and then
a body. The body of a matrix is again a run of elements. See MathWorks' "MAT-File Format", level 5.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator

from kdvrun.data import limits
from kdvrun.data.formats.variables import Variable, check_size, variables_of

_HEADER_BYTES = 128
_BYTE_ORDER_FIELD = slice(126, 128)
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_TAG_BYTES = 8

# The types of element
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # integers, floats and text

# The flags of a matrix
_CLASS_MASK = 0xFF
_STRUCT_CLASS, _NUMERIC_CLASSES = 2, range(6, 16)
_COMPLEX_FLAG = 0x800


def is_matlab(content: bytes, suffix: str) -> bool:
    """Whether a file is MATLAB's, by its header, or for version 4 by its suffix."""
    if content.startswith(b"MATLAB") and content[_BYTE_ORDER_FIELD] in _BYTE_ORDERS:
        return True
    return suffix == ".mat" and 0 in content[:4]  # version 4 starts with a small 32-bit integer


def matlab_variables(content: bytes, source: str) -> Iterator[Variable]:
    """The arrays of numbers in a .mat file, including those inside structures."""
    from scipy.io import loadmat

    if content.startswith(b"MATLAB"):  # version 4 has no header, and is never compressed
        content = _checked_file(content, source)
    found = loadmat(io.BytesIO(content))
    return variables_of("", {key: found[key] for key in found if not key.startswith("__")})


def _checked_file(content: bytes, source: str) -> bytes:
    """The file checked and uncompressed, with only its numbers and its structures of them.

    SciPy trusts the sizes and the type codes in a file, and crashes on a wrong one.
    """
    order = _BYTE_ORDERS.get(content[_BYTE_ORDER_FIELD], ">")
    pieces = [content[:_HEADER_BYTES]]
    inflated_size = 0
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, limits.DATA_BYTES - inflated_size + 1)
            inflated_size += len(inflated)
            check_size(inflated_size, source)
            [(_, body)] = _elements(memoryview(inflated), order)  # it must hold exactly one
        pieces.append(_checked_matrix(body, order))
    return b"".join(piece for piece in pieces if len(piece) > _TAG_BYTES)  # without empty ones


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each element in a run of them."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start = at + _TAG_BYTES
        if kind >> 16:  # a small element packs its size and its type into four bytes
            size = kind >> 16
            kind &= 0xFFFF
            start = at + 4
        end = start + size
        if end > len(data):
            raise ValueError("an element is cut short")
        yield kind, data[start:end]
        at = end if kind == _COMPRESSED else end + _padding(end - at)


def _padding(size: int) -> int:
    """The bytes that fill a size up to a multiple of 8."""
    return -size % 8


def _element(kind: int, body: bytes | memoryview, order: str) -> bytes:
    """The bytes of an element: its tag, its body and its padding."""
    if kind != _MATRIX and kind not in _PLAIN_TYPES:
        raise ValueError("an element has an unknown type")
    return struct.pack(f"{order}II", kind, len(body)) + body + bytes(_padding(len(body)))


def _checked_matrix(body: memoryview, order: str) -> bytes:
    """A matrix element, checked and written anew. Text, cells and objects become empty ones."""
    empty = _element(_MATRIX, b"", order)
    parts = list(_elements(body, order))
    if not parts:
        return empty
    _, flag_bytes = parts[0]
    [flags] = struct.unpack_from(f"{order}I", flag_bytes)
    matrix_class = flags & _CLASS_MASK

    # A matrix starts with its flags, its shape and its name.
    if matrix_class == _STRUCT_CLASS:
        plain_count = 5  # then the length of a field's name, and the names
    elif matrix_class not in _NUMERIC_CLASSES:
        return empty
    elif flags & _COMPLEX_FLAG:
        plain_count = 5  # then the real and the imaginary part
    else:
        plain_count = 4  # then the values
    plain, fields = parts[:plain_count], parts[plain_count:]
    has_misplaced_matrix = any(kind == _MATRIX for kind, _ in plain)
    if len(plain) < plain_count or len(flag_bytes) != 8 or has_misplaced_matrix:
        raise ValueError("a matrix has the wrong parts")

    _, shape_bytes = parts[1]
    shape = struct.unpack(f"{order}{len(shape_bytes) // 4}i", shape_bytes)
    if matrix_class == _STRUCT_CLASS and math.prod(shape) != 1:  # an array of structures
        return empty
    pieces = [_element(kind, part, order) for kind, part in plain]
    pieces += [_checked_matrix(part, order) for _, part in fields]
    return _element(_MATRIX, b"".join(pieces), order)
