"""The one reader of data files: it finds a file, tells its format, and gives two columns."""

import io
import os
import warnings
import zipfile
from pathlib import Path

from kdvrun.data import limits
from kdvrun.data.formats.hdf5 import hdf5_variables
from kdvrun.data.formats.matlab import matlab_variables
from kdvrun.data.formats.netcdf import netcdf_variables
from kdvrun.data.formats.numpy_files import npy_variables, npz_variables
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.formats.texttable import read_table
from kdvrun.data.formats.variables import check_size, read_variables
from kdvrun.data.formats.workbook import read_workbook
from kdvrun.data.safe_hdf5 import SIGNATURE, opened
from kdvrun.data.text import decode, read_bytes
from kdvrun.errors import InputError

_FORMATS = "CSV, .xlsx, .npy, .npz, .mat, HDF5 or netCDF"
_UNREAD = {b"\xd0\xcf\x11\xe0": "an old or locked workbook", b"\x1f\x8b": "an archive"}
_UNREAD |= {b"CDF\x05": "netCDF's 64-bit data format"}
_USER_BLOCK = 512  # bytes before the HDF5 in a .mat file


def locate(name: str, folder: Path) -> Path:
    spellings = [
        os.path.expanduser(text) for text in (name, name.replace("\\", "/")) if "\0" not in text
    ]
    for path in (folder / text for text in spellings):
        if os.path.isfile(path):
            return path
        if os.path.exists(path):
            raise InputError(f"{name[:200]} is a folder or a device; name a data file")
    hint = "check the path"
    if os.path.isfile(name):
        hint = f"write {os.path.abspath(name)} for the one in the current folder"
    raise InputError(f"there is no data file {name[:200]!r}, looking from {folder}; {hint}")


def read_columns(path: Path, request: Request) -> Columns:
    """The values as they stand in the file, before `offset` and `scale`."""
    content, source = read_bytes(path, limits.DATA_BYTES, "data file"), request.source
    for mark, kind in _UNREAD.items():
        if content.startswith(mark):
            raise InputError(f"{source} is {kind}; save the data as {_FORMATS}")
    try:
        with warnings.catch_warnings(action="ignore"):
            found = _binary(content, path.suffix.lower(), request)
    except InputError:
        raise
    except Exception:  # each library has its own kinds, and raises any other on a damaged file
        raise InputError(f"{source} is damaged or cut short; save or fetch it again") from None
    if found is not None:
        return found
    request.refuse("a text table", "frame", "sheet")
    return read_table(decode(content, source), request)


def _binary(content: bytes, suffix: str, request: Request) -> Columns | None:
    source = request.source
    matlab = content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")
    if content.startswith(SIGNATURE) or content.startswith(SIGNATURE, _USER_BLOCK):
        with opened(io.BytesIO(content)) as file:
            variables = list(hdf5_variables(file, source, content.startswith(b"MATLAB")))
            return read_variables(variables, request)
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(sum(member.file_size for member in archive.infolist()), source)
        if "xl/workbook.xml" in archive.namelist():
            request.refuse("a workbook", "frame")
            return read_workbook(content, request)
        if not any(name.endswith(".npy") for name in archive.namelist()):
            raise InputError(f"{source} is an archive; unpack it, or save the data as {_FORMATS}")
        found = npz_variables(archive, source)
    elif content.startswith(b"\x93NUMPY"):
        found = npy_variables(content, source)
    elif content.startswith((b"CDF\x01", b"CDF\x02")):
        found = netcdf_variables(content, source)
    elif matlab or (suffix == ".mat" and 0 in content[:4]):
        found = matlab_variables(content, source)
    else:
        return None
    return read_variables(list(found), request)
