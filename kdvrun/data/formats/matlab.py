"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

from kdvrun.data import limits
from kdvrun.data.formats.variables import Variable, check_size, variables_of

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_STRUCT, _NUMERIC = 2, range(6, 16)
_COMPLEX = 0x800


def matlab_variables(content: bytes, source: str) -> Iterator[Variable]:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB"):  # version 4 has no header, and is never compressed
        content = _inflated(content, source)
    found = loadmat(io.BytesIO(content))
    return variables_of("", {key: found[key] for key in found if not key.startswith("__")})


def _inflated(content: bytes, source: str) -> bytes:
    """The file uncompressed, without what is neither numbers nor structures of them.

    SciPy trusts the sizes and the type codes in a file, and crashes on a wrong one. The layout is
    that of MathWorks' "MAT-File Format", level 5.
    """
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    pieces, size = [content[:_HEADER_BYTES]], 0
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            whole = zlib.decompressobj().decompress(body, limits.DATA_BYTES - size + 1)
            check_size(size := size + len(whole), source)
            [(kind, body)] = _elements(memoryview(whole), order)
        pieces.append(_matrix(body, order))
    return b"".join(piece for piece in pieces if len(piece) > 8)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start = at + 8
        if kind >> 16:  # a small element shares eight bytes with its tag
            kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
        if start + size > len(data):
            raise ValueError
        yield kind, data[start : start + size]
        at = start + size if kind == _COMPRESSED else at + (start + size - at + 7) // 8 * 8


def _tagged(kind: int, body: bytes | memoryview, order: str) -> bytes:
    if kind not in (*_PLAIN_TYPES, _MATRIX):
        raise ValueError
    return struct.pack(f"{order}II", kind, len(body)) + body + bytes(-len(body) % 8)


def _matrix(body: memoryview, order: str) -> bytes:
    """The element again, checked; an empty one in place of text, cells and objects."""
    parts = list(_elements(body, order))
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0] if parts else 0
    pieces = []
    if flags & 0xFF in (_STRUCT, *_NUMERIC):
        plain = 5 if flags & 0xFF == _STRUCT else 4 + bool(flags & _COMPLEX)
        count = math.prod(struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1]))
        wrong = len(parts) < plain or len(parts[0][1]) != 8
        if wrong or any(kind == _MATRIX for kind, _ in parts[:plain]):
            raise ValueError
        if flags & 0xFF != _STRUCT or count == 1:
            pieces = [_tagged(kind, part, order) for kind, part in parts[:plain]]
            pieces += [_matrix(part, order) for _, part in parts[plain:]]
    return _tagged(_MATRIX, b"".join(pieces), order)
