"""The bytes of a user's file, within the limits of size."""

import io
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_MEMBERS = 10_000
MAX_CELLS = 10_000_000
ZIP = b"PK\x03\x04"
SAVE_AS = 'Save it as "CSV UTF-8" or as .xlsx'
Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]


def is_file(source: object) -> bool:
    """Say whether something is a path, bytes or an open file."""
    in_memory = isinstance(source, str | os.PathLike | bytes | bytearray | memoryview)
    return in_memory or callable(getattr(source, "read", None))


def content_of(source: Source) -> bytes:
    """Return the bytes of a file that is within the size limit."""
    if isinstance(source, str | os.PathLike):
        try:
            with open(os.path.expanduser(source), "rb") as file:
                return content_of(file)
        except OSError as error:
            raise ValueError(
                f"Cannot read {os.fspath(source)!r}: {error.strerror}. Check the path."
            ) from error
    content = source.read(MAX_BYTES + 1) if hasattr(source, "read") else source
    if not isinstance(content, str | bytes | bytearray | memoryview):
        raise ValueError(f"source must be a path, bytes or an open file, not {type(source).__name__}.")
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"The file is over the limit of {MAX_BYTES / 1e6:.0f} MB. Keep only the part that you need."
        )
    return content.encode() if isinstance(content, str) else bytes(content)


@contextmanager
def as_damage() -> Iterator[None]:
    """Turn whatever a library raises on a broken file into one message."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in the workbook library is no Exception.
        raise ValueError(
            "This file is damaged, or is of a kind that cannot be read. Save it again from its program."
        ) from error


class Archive:
    """A zip file, measured before any of it is unpacked. ``sizes`` holds each member's unpacked size."""

    def __init__(self, content: bytes) -> None:
        with as_damage():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        members = self._zip.infolist()
        self.sizes = {member.filename: member.file_size for member in members}
        if len(members) > MAX_MEMBERS:
            raise ValueError(f"This file holds over {MAX_MEMBERS:,} others. Keep only those that you need.")
        if (unpacked := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"This file unpacks to {unpacked / 1e6:.0f} MB, over the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save only the sheet or the layer that you need."
            )
        if any(member.flag_bits & 1 for member in members):
            raise ValueError("This file is protected by a password. Save a copy without one.")

    def read(self, name: str) -> bytes:
        """Return a member, and never more of it than the size that it declares."""
        with as_damage(), self._zip.open(name) as member:
            return member.read(self.sizes[name] + 1)

    def ending(self, suffix: str) -> list[str]:
        """Return the members whose name ends so, without the hidden copies that macOS adds."""
        shown = (name for name in self.sizes if not name.rpartition("/")[2].startswith("._"))
        return [name for name in shown if name.lower().endswith(suffix)]
