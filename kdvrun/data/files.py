"""The one reader of data files: it finds a file, tells its format, and gives two columns."""

import io
import os
import warnings
import zipfile
from pathlib import Path

from kdvrun.data import limits
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.hdf5 import hdf5_variables, member_paths
from kdvrun.data.formats.matlab import is_matlab, matlab_variables
from kdvrun.data.formats.netcdf import netcdf_variables
from kdvrun.data.formats.numpy_files import npy_variables, npz_variables
from kdvrun.data.formats.octave import (
    SAVE_FROM_OCTAVE,
    is_from_octave,
    octave_variables,
    refuse_octave_text,
)
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.formats.texttable import read_table
from kdvrun.data.formats.variables import read_variables
from kdvrun.data.formats.workbook import read_workbook
from kdvrun.data.safe_hdf5 import SIGNATURE, open_hdf5
from kdvrun.data.text import decode, read_bytes
from kdvrun.errors import InputError

_FORMATS = "CSV, .xlsx, .npy, .npz, .mat, HDF5 or netCDF"

# The first bytes of each kind of file.
_ZIP = b"PK\x03\x04"
_NPY = b"\x93NUMPY"
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")
_OCTAVE_BINARY = b"Octave-1-"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or locked workbook",
    b"\x1f\x8b": "an archive",
    b"CDF\x05": "netCDF's 64-bit data format",
}
_USER_BLOCK = 512  # bytes before the HDF5 in a .mat file


def locate(name: str, folder: Path) -> Path:
    """The path of a data file that a config in `folder` names, perhaps with `~` or backslashes."""
    if "\0" not in name:
        for spelling in (name, name.replace("\\", "/")):
            path = folder / os.path.expanduser(spelling)
            if os.path.isfile(path):
                return path
            if os.path.exists(path):
                raise InputError(f"{name[:200]} is a folder or a device; name a data file")
    hint = "check the path"
    if os.path.isfile(name):
        hint = f"write {os.path.abspath(name)} for the one in the current folder"
    raise InputError(f"there is no data file {name[:200]!r}, looking from {folder}; {hint}")


def read_columns(path: Path, request: Request) -> Columns:
    """Read u and its axis from a file of any format. `offset` and `scale` are not applied."""
    source = request.source
    content = read_bytes(path, limits.DATA_BYTES, "data file")
    for signature, kind in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise InputError(f"{source} is {kind}; save the data as {_FORMATS}")
    if content.startswith(_OCTAVE_BINARY):
        raise InputError(f"{source} is in Octave's own binary format; {SAVE_FROM_OCTAVE}")
    try:
        with warnings.catch_warnings(action="ignore"):
            columns = _read_binary(content, path.suffix.lower(), request)
    except InputError:
        raise
    except Exception:  # on a damaged file, a library may raise an exception of any kind
        raise InputError(f"{source} is damaged or cut short; save or fetch it again") from None
    if columns is not None:
        return columns
    request.refuse("a text table", "frame", "sheet")
    text = decode(content, source)
    refuse_octave_text(text, source)
    return read_table(text, request)


def _read_binary(content: bytes, suffix: str, request: Request) -> Columns | None:
    """Read a file of a binary format; None if it has the signature of none."""
    budget = Budget(request.source, len(content))
    if content.startswith(SIGNATURE) or content.startswith(SIGNATURE, _USER_BLOCK):
        return _read_hdf5(content, request, budget)
    if content.startswith(_ZIP):
        return _read_zip(content, request, budget)
    if content.startswith(_NPY):
        variables = npy_variables(content, request.source)
    elif content.startswith(_CLASSIC_NETCDF):
        variables = netcdf_variables(content, budget)
    elif is_matlab(content, suffix):
        variables = matlab_variables(content, budget)
    else:
        return None
    return read_variables(list(variables), request, budget)


def _read_hdf5(content: bytes, request: Request, budget: Budget) -> Columns:
    with open_hdf5(io.BytesIO(content)) as file:
        paths = member_paths(file, budget)
        if is_from_octave(file, paths):
            variables = octave_variables(file, paths, budget)
        else:
            variables = hdf5_variables(file, paths, budget, matlab=content.startswith(b"MATLAB"))
        return read_variables(list(variables), request, budget)


def _read_zip(content: bytes, request: Request, budget: Budget) -> Columns:
    """Read an .xlsx or an .npz file, both of which are zip archives."""
    source = request.source
    archive = zipfile.ZipFile(io.BytesIO(content))
    budget.check_bytes(sum(member.file_size for member in archive.infolist()))
    if "xl/workbook.xml" in archive.namelist():
        request.refuse("a workbook", "frame")
        return read_workbook(content, request, budget)
    if not any(name.endswith(".npy") for name in archive.namelist()):
        raise InputError(f"{source} is an archive; unpack it, or save the data as {_FORMATS}")
    return read_variables(list(npz_variables(archive, source)), request, budget)
