"""Unpacks gzip, and recognises unsupported file formats by their first bytes."""

import gzip
import io
import re
import zlib

from tcas_env.errors import InputError
from tcas_env.memory_limit import require_memory
from tcas_env.sources.limits import MAX_BYTES, MEMORY_PER_BYTE

GZIP = b"\x1f\x8b\x08"
_CHUNK = 1 << 22
_CONVERT = "which tcas-env does not read. Convert its tracks to CSV"
_BINARY = {
    rb"PK\x03\x04.{26}[^\0]{0,60}?\.kml": f"a KMZ file (zipped KML), {_CONVERT}",
    rb"PK\x03\x04": "a workbook or a zip archive. Save it as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0": "a workbook or another Office file. Save it as CSV",
    rb"\x1f\x8b\x08": "compressed with gzip twice. Unpack it",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not with gzip. Unpack it",
    rb".{257}ustar[\0 ]": "a tar archive. Unpack it, and give its folder",
    rb"ARROW1": f"a Feather file, {_CONVERT} or Parquet",
    rb"\x89HDF": f"an HDF5 file, {_CONVERT} or Parquet",
    rb"SQLite format": f"an SQLite database, {_CONVERT} or Parquet",
    rb"\x80[\x04\x05]\x95": f"a pickle, {_CONVERT} or Parquet",
    rb"%PDF": "a PDF document, not a file of encounters",
    rb"\x89PNG|\xff\xd8\xff": "a picture, not a file of encounters",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}
_TEXT = {
    r"\A\s*<.*?\b(kml|KML)\b": f"a KML file, {_CONVERT}",
    r"\A\s*<.*?\bgpx\b": f"a GPX file, {_CONVERT}",
    r"(?i)\A\s*<(!doctype html|html)": "a web page. Download the file itself",
    r"\A\s*<\?xml": f"an XML file, {_CONVERT}",
    r"(?m)^ *\d+:\d\d:\d\d(\.\d+)? *> *[A-Za-z]": f"a BlueSky scenario, {_CONVERT}",
    r'\A\s*(```|//)[^\n]*\s+[\[{]\s*["{]': "JSON below a comment or a code fence. Remove that",
    r'\A\s*\{.*?"type"\s*:\s*"Feature(Collection)?"': f"a GeoJSON file, {_CONVERT}",
}


class NotTracksError(InputError):
    """The file is not a track file at all. A track file with a fault raises `InputError`."""


def unpacked(name: str, content: bytes, used_bytes: int) -> bytes:
    """Unpacks a gzip file. A first pass checks the size, so that a huge file uses no memory."""
    try:
        size = 0
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(_CHUNK):
                check_unpacked_size(name, used_bytes + (size := size + len(chunk)))
        with gzip.open(io.BytesIO(content)) as stream:
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or cut-off gzip file: {error}.") from error


def check_unpacked_size(name: str, size_bytes: int) -> None:
    if size_bytes > MAX_BYTES:
        raise InputError(
            f"{name} unpacks to over {MAX_BYTES:,} bytes, which is the limit for a file or a "
            "folder. Split it, or keep fewer columns."
        )
    what = f"{name} reaches {size_bytes:,} bytes unpacked, and reading that"
    require_memory(MEMORY_PER_BYTE * size_bytes, what, "Split it, or keep fewer columns.")


def reject_unsupported(name: str, content: bytes | str) -> None:
    """Raises an error that names the format, if the bytes or the text are in a known other one."""
    if isinstance(content, bytes):
        found = (what for mark, what in _BINARY.items() if re.match(mark, content[:300], re.S))
    else:
        found = (what for mark, what in _TEXT.items() if re.search(mark, content[:4000], re.S))
    if what := next(found, None):
        raise NotTracksError(f"{name} is {what}.")
