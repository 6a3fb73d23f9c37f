"""Reading text files as people save them."""

import codecs
import re
import stat
from pathlib import Path

from kdvrun.errors import InputError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WINDOWS = {0xDC00 + n: bytes([n]).decode("cp1252", errors="replace") for n in range(128, 256)}
_CONTROLS = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u2028-\\u202e\\u2066-\\u2069\\ud800-\\udfff]")


def printable(text: str) -> str:
    """With a space for each character that would steer a terminal or reorder a line."""
    return _CONTROLS.sub(" ", text)


def read_bytes(path: Path, limit: int, kind: str) -> bytes:
    """The contents of a file or a pipe of at most `limit` bytes."""
    too_large = f"the {kind} {path} is over the limit of {limit // 10**6} MB; make it smaller"
    try:
        facts = path.stat()
        if stat.S_ISREG(facts.st_mode) and facts.st_size > limit:
            raise InputError(too_large)
        with path.open("rb") as stream:
            data = stream.read(facts.st_size if stat.S_ISREG(facts.st_mode) else limit + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the {kind} {path}: {error.strerror}; check the path"
        ) from None
    if len(data) > limit:
        raise InputError(too_large)
    return data


def decode(data: bytes, source: str) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, with every line ended by \\n."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding in (None, "utf-8-sig"):  # each byte that is not UTF-8 is read as Windows-1252
        text = data.decode("utf-8-sig", errors="surrogateescape")
        text = text if text.isascii() else text.translate(_WINDOWS)
    else:
        text = data.decode(encoding, errors="replace")
    if "\0" in text or text[:400].count("\ufffd") > 40:
        raise InputError(f"{source} is not a text file; save it as plain text, in UTF-8 if you can")
    return text.replace("\r\n", "\n").replace("\r", "\n")
