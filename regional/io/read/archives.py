"""Unpack zip and gzip archives, once, into the user's cache."""

import gzip
import hashlib
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path

from ...core.simd.compiler import cache_root
from ...errors import RegionalError
from ..spec import stamps
from .sidecars import SIDECARS
from .tables import is_table

_NOTES = (".md", ".pdf", ".html", ".json", ".png", ".jpg", ".num")
_NOT_DATA = ("readme", "licen", ".")


def unpacked(path: Path) -> list[Path]:
    """Return the data files in an archive, or the file itself if it is not an archive.

    An archive is recognised by its content, not by its name.
    """
    if not path.is_file() or is_table(path):
        return [path]
    with path.open("rb") as file:
        mark = file.read(4)
    if mark != b"PK\x03\x04" and mark[:2] != b"\x1f\x8b":
        return [path]
    digest = hashlib.sha256(repr(stamps([path.resolve()])).encode()).hexdigest()[:20]
    folder = cache_root() / "unpacked" / digest
    if not folder.is_dir():
        _unpack(path, folder, zipped=mark.startswith(b"PK"))
    files = sorted(folder.iterdir())
    data = [
        f
        for f in files
        if f.suffix.lower() not in SIDECARS + _NOTES and not f.name.lower().startswith(_NOT_DATA)
    ]
    if not data:
        raise RegionalError(f"the archive {path.name} contains no data file. Download it again")
    return data


def _unpack(path: Path, folder: Path, zipped: bool) -> None:
    """Unpack an archive into `folder`. Members lose their paths, so none can land outside it."""
    try:
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (made := Path(scratch) / "made").mkdir()
            if zipped:
                with zipfile.ZipFile(path) as archive:
                    for member in (m for m in archive.infolist() if not m.is_dir()):
                        with (
                            archive.open(member) as source,
                            (made / Path(member.filename).name).open("xb") as target,
                        ):
                            shutil.copyfileobj(source, target)
            else:
                with (
                    gzip.open(path) as packed,
                    (made / path.name.removesuffix(".gz")).open("wb") as target,
                ):
                    shutil.copyfileobj(packed, target)
            made.rename(folder)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        if not folder.is_dir():  # If the folder exists, another task unpacked the archive first.
            raise RegionalError(
                f"the archive {path.name} could not be unpacked ({error}). Unpack it yourself, or "
                "download it again"
            ) from None
