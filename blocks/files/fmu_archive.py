"""Reads an FMU's zip, which is a stranger's file: nothing in it is trusted."""

import io
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from xml.parsers import expat

from ..fields import BlockError, File

MOST_ENTRIES = 50_000
MOST_BYTES = 1_000_000_000  # unpacked
MOST_XML_BYTES = 100_000_000
DESCRIPTION = "modelDescription.xml"

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)


def refusal(file: File, cause: str, hint: str | None = None) -> BlockError:
    return BlockError(f"`{file.name}` {cause}", field="file", hint=hint)


class FmuArchive:
    """Gives the files in an FMU, as `entries` by checked relative paths.

    zipfile holds each of them to its stated size.
    """

    def __init__(self, file: File) -> None:
        self.file = file
        with self.reading():
            self._zip = zipfile.ZipFile(io.BytesIO(file.data))
        listed = self._zip.infolist()
        if len(listed) > MOST_ENTRIES or sum(entry.file_size for entry in listed) > MOST_BYTES:
            limit = f"{MOST_ENTRIES:,} files or {MOST_BYTES // 10**6:,} MB"
            raise refusal(file, f"unpacks to over the limit of {limit}")
        named = ((self._path(entry), entry) for entry in listed)
        self.entries = {p: e for p, e in named if not e.filename.endswith(("/", "\\"))}
        if DESCRIPTION not in self.entries:
            nested = any(path.endswith("/" + DESCRIPTION) for path in self.entries)
            hint = "zip what is inside the FMU's folder, not the folder" if nested else None
            raise refusal(file, f"is no FMU: it has no {DESCRIPTION} at its top", hint)

    def description(self) -> bytes:
        """The XML, which is well formed and defines no entities that could expand or read files."""

        def refuse_doctype(*_: object) -> None:
            raise refusal(self.file, f"has a DOCTYPE in its {DESCRIPTION}, which is not read")

        if self.entries[DESCRIPTION].file_size > MOST_XML_BYTES:
            limit = f"{MOST_XML_BYTES // 10**6} MB"
            raise refusal(self.file, f"has a {DESCRIPTION} over the limit of {limit}")
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = refuse_doctype
        with self.reading():
            xml = b"".join(self.chunks(DESCRIPTION))
        try:
            parser.Parse(xml, True)
        except (expat.ExpatError, LookupError) as error:
            raise refusal(self.file, f"has a damaged {DESCRIPTION}: {error}") from None
        return xml

    def chunks(self, path: str) -> Iterator[bytes]:
        with self._zip.open(self.entries[path]) as source:
            while chunk := source.read(1 << 20):
                yield chunk

    def _path(self, entry: zipfile.ZipInfo) -> str:
        # The standard forbids backslashes, but some tools on Windows write them.
        path = PurePosixPath(entry.filename.replace("\\", "/"))
        # Windows drops the dots and spaces that end a name, so `.. ` is `..` there.
        climbs = any(not part.strip(". ") for part in path.parts)
        if path.is_absolute() or climbs or ":" in entry.filename:
            raise refusal(self.file, f"holds `{entry.filename}`, which points outside it")
        if stat.S_ISLNK(entry.external_attr >> 16):
            raise refusal(self.file, f"holds the link `{entry.filename}`, which FMI forbids")
        if entry.flag_bits & 1:
            raise refusal(self.file, "is encrypted")
        # Other methods are forbidden too, and zipfile does not bound the memory that they take.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(self.file, "is compressed in a way that FMI forbids", "zip it again")
        return str(path)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report whatever goes wrong as a fault of the file."""
        try:
            yield
        except (*_DAMAGE, ValueError) as error:
            raise refusal(self.file, f"is no zip file, or it is damaged: {error}") from None
        except OSError as error:
            raise refusal(self.file, f"cannot be unpacked: {error.strerror or error}") from None
