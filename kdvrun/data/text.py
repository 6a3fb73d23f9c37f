"""Reading text files in whatever encoding they were saved, and making text safe to print."""

import codecs
import re
import stat
from pathlib import Path

from kdvrun.errors import InputError

_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# "surrogateescape" turns each byte n that is not UTF-8 into the character 0xDC00 + n.
_ESCAPES_TO_WINDOWS_1252 = {
    0xDC00 + n: bytes([n]).decode("cp1252", errors="replace") for n in range(128, 256)
}
_CONTROLS = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u2028-\\u202e\\u2066-\\u2069\\ud800-\\udfff]")
_HEAD = 400  # bytes or characters from which the encoding is judged
_MOST_UNDECODABLE = 40  # characters of the head; a file with more is not text


def printable(text: str) -> str:
    """The text with a space for each character that would steer a terminal or reorder a line."""
    return _CONTROLS.sub(" ", text)


def read_bytes(path: Path, limit: int, kind: str) -> bytes:
    """The contents of a file or a pipe of at most `limit` bytes. Messages call it a `kind`."""
    too_large = f"the {kind} {path} is over the limit of {limit // 10**6} MB; make it smaller"
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            size = limit + 1  # a pipe does not tell its size, so read enough to see an excess
        elif status.st_size <= limit:
            size = status.st_size
        else:
            raise InputError(too_large)
        with path.open("rb") as stream:
            data = stream.read(size)
    except OSError as error:
        raise InputError(
            f"cannot read the {kind} {path}: {error.strerror}; check the path"
        ) from None
    if len(data) > limit:
        raise InputError(too_large)
    return data


def decode(data: bytes, source: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, and turn every line end into \\n."""
    encoding = _detect_encoding(data)
    if encoding == "utf-8":
        text = data.decode("utf-8-sig", errors="surrogateescape")
        if not text.isascii():
            text = text.translate(_ESCAPES_TO_WINDOWS_1252)
    else:
        text = data.decode(encoding, errors="replace")
    if "\0" in text or text[:_HEAD].count("\ufffd") > _MOST_UNDECODABLE:
        raise InputError(f"{source} is not a text file; save it as plain text, in UTF-8 if you can")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark or the zero bytes show, and otherwise UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD]
    if head.count(0) > len(head) // 4:  # in UTF-16, every other byte of ASCII text is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
