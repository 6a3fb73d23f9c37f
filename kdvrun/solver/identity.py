"""A result's file name, which changes whenever anything that shapes its numbers does."""

import hashlib
import json
import re
import unicodedata
from functools import cache
from pathlib import Path

from kdvrun.config.settings import Settings
from kdvrun.solver.fingerprint import fingerprint

_PACKAGE = Path(__file__).parent.parent
_SOLVER_SOURCES = (
    "interpolation.py",
    "series.py",
    "expressions/*.py",
    "equations/*.py",
    "solutions/*.py",
    "data/**/*.py",
    "storage/*.py",
    "schemes/**/*.py",
    "config/**/*.py",
    "solver/**/*.py",
    "models/**/*.py",
)
_LABEL_LETTERS, _DIGEST_LETTERS = 48, 12  # in a name, which stays short enough to read


@cache
def solver_digest() -> str:
    """A digest of all the source that a result depends on."""
    digest = hashlib.sha256()
    for pattern in _SOLVER_SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


_scheme_digest = cache(fingerprint)


def forget_schemes() -> None:
    """Look at users' schemes afresh: a notebook may have changed what they refer to."""
    _scheme_digest.cache_clear()


def file_name(settings: Settings) -> str:
    """The label, the number of points if it is given, and a digest of the settings and the code."""
    described = settings.identity()
    if not settings.cross_check:  # which changes the warnings that the file holds
        described["cross_check"] = False
    code = solver_digest(), _scheme_digest(type(settings.scheme))
    digest = hashlib.sha256(json.dumps([described, code], sort_keys=True).encode()).hexdigest()
    size = f"-n{settings.domain.points}" if settings.domain.points else ""
    return f"{_slug(settings.label)}{size}-{digest[:_DIGEST_LETTERS]}.h5"


def _slug(label: str) -> str:
    """The label in lower-case ASCII letters, digits and hyphens."""
    ascii_label = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", ascii_label.lower())[:_LABEL_LETTERS].strip("-") or "case"
