"""A result's file name, which changes whenever anything that shapes its numbers does."""

import hashlib
import json
import re
import unicodedata
from functools import cache
from pathlib import Path

from kdvrun.config.settings import Settings, scheme_config
from kdvrun.solver.fingerprint import fingerprint

_PACKAGE = Path(__file__).parent.parent
_SOLVER_SOURCES = (
    *("interpolation.py", "expressions/*.py", "equations/*.py", "solutions/*.py", "data/**/*.py"),
    *("storage/*.py", "schemes/**/*.py", "config/**/*.py", "solver/**/*.py"),
)


@cache
def solver_digest() -> str:
    """Of all the source that a result depends on."""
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
    described = settings.identity()
    described |= (
        {} if settings.time.step else {"method": scheme_config(settings.scheme.for_step_error(1))}
    )
    code = solver_digest(), _scheme_digest(type(settings.scheme))
    digest = hashlib.sha256(json.dumps([described, code], sort_keys=True).encode()).hexdigest()
    ascii_label = unicodedata.normalize("NFKD", settings.label).encode("ascii", "ignore").decode()
    slug = re.sub(r"[^a-z0-9]+", "-", ascii_label.lower())[:48].strip("-") or "case"
    size = f"-n{settings.domain.points}" if settings.domain.points else ""
    return f"{slug}{size}-{digest[:12]}.h5"
