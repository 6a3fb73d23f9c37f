"""Reading MATLAB's .mat files up to version 7. Version 7.3 is HDF5.

After its header, a file is a run of elements. Each has a tag, with its type and its size, and then
a body. The body of a matrix is again a run of elements. See MathWorks' "MAT-File Format", level 5.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import TypeAlias

from kdvrun.data import limits
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.variable import Variable, unreadable, variables_of

_HEADER_BYTES = 128
_BYTE_ORDER_FIELD = slice(126, 128)
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_TAG_BYTES = 8
_LONGEST_NAME = 64

# The types of element
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # integers, floats and text

# The flags of a matrix
_CLASS_MASK = 0xFF
_STRUCT_CLASS, _NUMERIC_CLASSES, _OPAQUE_CLASS = 2, range(6, 16), 17
_OTHER_CLASSES = {1: "cell array", 2: "struct array", 4: "char array", 5: "sparse matrix"}
_COMPLEX_FLAG = 0x800

_Pieces: TypeAlias = list[bytes | memoryview]
"""Bytes that are joined only at the end, so that a large array is copied once."""


def is_matlab(content: bytes, suffix: str) -> bool:
    """Whether a file is MATLAB's, by its header, or for version 4 by its suffix."""
    if content.startswith(b"MATLAB") and content[_BYTE_ORDER_FIELD] in _BYTE_ORDERS:
        return True
    return suffix == ".mat" and 0 in content[:4]  # version 4 starts with a small 32-bit integer


def matlab_variables(content: bytes, budget: Budget) -> Iterator[Variable]:
    """The arrays in a .mat file, including those inside structures."""
    from scipy.io import loadmat

    if content.startswith(b"MATLAB"):  # version 4 has no header, and is never compressed
        checker = _Checker(_BYTE_ORDERS.get(content[_BYTE_ORDER_FIELD], ">"), budget)
        content = checker.checked_file(content)
        yield from checker.left_out
    found = loadmat(io.BytesIO(content))
    yield from variables_of("", {key: found[key] for key in found if not key.startswith("__")})


class _Checker:
    """Writes a file anew, uncompressed, and with only its numbers and its structures of them.

    SciPy trusts the sizes and the type codes in a file, and crashes on a wrong one.
    """

    def __init__(self, order: str, budget: Budget) -> None:
        self._order, self._budget = order, budget
        self._element_count = self._matrix_count = 0
        self.left_out: list[Variable] = []

    def checked_file(self, content: bytes) -> bytes:
        pieces: _Pieces = [content[:_HEADER_BYTES]]
        inflated_size = 0
        for kind, body in self._parts(memoryview(content)[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                room = limits.DATA_BYTES - inflated_size
                inflated = zlib.decompressobj().decompress(body, room + 1)
                inflated_size += len(inflated)
                self._budget.check_bytes(inflated_size)
                [(_, body)] = self._parts(memoryview(inflated))  # it must hold exactly one
            if matrix := self._checked_matrix(body, path=()):
                pieces += self._element(_MATRIX, matrix)
        return b"".join(pieces)

    def _parts(self, data: memoryview) -> list[tuple[int, memoryview]]:
        parts = []
        for part in _elements(data, self._order):
            self._element_count += 1
            self._budget.check(self._element_count, limits.ELEMENTS)
            parts.append(part)
        return parts

    def _element(self, kind: int, body: _Pieces) -> _Pieces:
        """An element's tag, its body and its padding."""
        if kind != _MATRIX and kind not in _PLAIN_TYPES:
            raise ValueError("an element has an unknown type")
        size = sum(map(len, body))
        return [struct.pack(f"{self._order}II", kind, size), *body, bytes(_padding(size))]

    def _checked_matrix(self, body: memoryview, path: tuple[str, ...]) -> _Pieces:
        """The body of a matrix. It is empty for text, cells and objects, which are `left_out`.

        The `path` of a field is its name after those of its structures. Other matrices have none.
        """
        self._matrix_count += 1
        self._budget.check_arrays(self._matrix_count)
        self._budget.check_depth(len(path))
        parts = self._parts(body)
        if not parts:
            return []
        # A matrix starts with its flags, its shape and its name. An object has no shape.
        [flags, _] = struct.unpack(f"{self._order}II", parts[0][1])
        matrix_class = flags & _CLASS_MASK
        if matrix_class == _OPAQUE_CLASS:
            path = path or (_text(parts[1][1]),)
            self.left_out.append(unreadable(".".join(path), f"a MATLAB {_text(parts[3][1])}"))
            return []
        shape = struct.unpack(f"{self._order}{len(parts[1][1]) // 4}i", parts[1][1])
        path = path or (_text(parts[2][1]),)
        is_one_structure = matrix_class == _STRUCT_CLASS and math.prod(shape) == 1
        if not is_one_structure and matrix_class not in _NUMERIC_CLASSES:
            what = _OTHER_CLASSES.get(matrix_class, "object")
            self.left_out.append(unreadable(".".join(path), f"a MATLAB {what}", shape))
            return []

        # Then come the length of a field's name and the names, or the real and any imaginary part.
        plain_count = 5 if is_one_structure or flags & _COMPLEX_FLAG else 4
        plain, fields = parts[:plain_count], parts[plain_count:]
        if len(plain) < plain_count or any(kind == _MATRIX for kind, _ in plain):
            raise ValueError("a matrix has the wrong parts")
        pieces: _Pieces = []
        for kind, part in plain:
            pieces += self._element(kind, [part])
        if is_one_structure:
            [length], names = struct.unpack(f"{self._order}i", plain[3][1]), plain[4][1]
            for number, (_, part) in enumerate(fields):
                name = _text(names[number * length : (number + 1) * length])
                pieces += self._element(_MATRIX, self._checked_matrix(part, (*path, name)))
        return pieces


def _text(name: memoryview) -> str:
    return bytes(name[:_LONGEST_NAME]).partition(b"\0")[0].decode(errors="replace")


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
