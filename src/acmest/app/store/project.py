"""A project: a folder with the uploads under their own names, their settings, and the app's other options."""

import contextlib
import datetime
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from acmest.errors import InputError
from acmest.io.field.site import settings_file
from acmest.io.files import File, make_folder, read_file, write_file
from acmest.io.versions import Json, read_toml, toml_of
from acmest.problems import Place, Problem

FORMAT = "acmest-app"
VERSION = 1
OPTIONS = ".acmest-app.toml"  # hidden, so that a site's reader passes over it
REMOVED = ".removed"
KINDS = ("site", "trial", "years")
SECTIONS = (*KINDS, "design")


class Upload(NamedTuple):
    path: PurePosixPath
    content: bytes


def check_distinct(uploads: Sequence[Upload]) -> None:
    """Letter case does not count, since many disks ignore it."""
    times = Counter(str(upload.path).casefold() for upload in uploads)
    if repeated := [upload.path for upload in uploads if times[str(upload.path).casefold()] > 1]:
        raise InputError(f"Two of those files are named {repeated[0]}. Rename one, and add them again.")


@dataclass(frozen=True)
class Project:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    def files(self) -> list[str]:
        """Their paths within the project. Hidden ones are nobody's data."""
        paths = []
        for parent, folders, names in os.walk(self.folder):
            folders[:] = [name for name in folders if name[0] not in ".~"]
            paths += [Path(parent, name) for name in names if name[0] not in ".~"]
        return sorted(path.relative_to(self.folder).as_posix() for path in paths if path.is_file())

    def stamp(self) -> tuple[object, ...]:
        """It changes whenever a file does, so a result is never taken for that of other files."""
        marks = []
        for name in self.files():
            with contextlib.suppress(FileNotFoundError):  # another tab has just removed it
                status = (self.folder / name).stat()
                marks.append((name, status.st_size, status.st_mtime_ns, status.st_ino))
        return tuple(marks)

    def add(self, uploads: Sequence[Upload]) -> None:
        """A file takes the place of one that has its name."""
        present = {name.casefold(): name for name in self.files()}
        for path, content in uploads:
            if replaced := present.get(str(path).casefold()):
                self.remove(replaced)
            target = self.folder / path
            if not target.resolve().is_relative_to(self.folder.resolve()):
                raise InputError(f"{path.parent} is a link to a place outside the project. Choose another name.")
            make_folder(target.parent)
            write_file(target, content)

    def remove(self, name: str) -> None:
        """It is only moved, since it may be the user's one copy."""
        if name not in self.files():
            return
        moment = datetime.datetime.now().strftime("%Y-%m-%d %H.%M.%S.%f")
        target = self.folder / REMOVED / moment / name
        make_folder(target.parent)
        try:
            (self.folder / name).replace(target)
        except OSError as error:
            raise InputError(f"Cannot move {name}: {error.strerror}. Close it if it is open.") from None

    def _settings_path(self, within: str) -> Path:
        """A site's reader finds it in any letter case."""
        folder = self.folder / within
        named = [path for path in folder.iterdir() if path.name.lower() == settings_file.NAME]
        return named[0] if named else folder / settings_file.NAME

    def settings(self, within: str = "") -> Json:
        """The project's own, or those of the site in one of its folders."""
        path = self._settings_path(within)
        if not path.is_file():
            return {}
        return settings_file.stored_settings(File(path.name, read_file(path).content))

    def settings_text(self) -> str:
        """Even if it cannot be read as settings, so that it can be mended."""
        path = self._settings_path("")
        content = read_file(path).content if path.is_file() else b""
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        return content.decode("utf-16" if is_wide else "utf-8-sig", "replace").replace("\r\n", "\n")

    def save_settings(self, settings: Json, within: str = "") -> None:
        self.save_settings_text(toml_of(settings, settings_file.FORMAT, settings_file.VERSION).decode(), within)

    def save_settings_text(self, text: str, within: str = "") -> None:
        content = text.encode("utf-8", "backslashreplace")
        settings_file.stored_settings(File(settings_file.NAME, content))
        write_file(self._settings_path(within), content)

    def options(self) -> Json:
        """What the files are, if the user has said; and for each kind of analysis, what is not a site's setting."""
        path = self.folder / OPTIONS
        stored = read_toml(read_file(path), FORMAT, VERSION) if path.is_file() else {}
        options = {section: stored.get(section, {}) for section in SECTIONS}
        if stored.get("kind", "site") not in KINDS or not all(isinstance(each, dict) for each in options.values()):
            raise InputError(
                Problem(f"{path} is damaged. Delete it, and set the options again.", "file", Place(OPTIONS))
            )
        return options | ({"kind": stored["kind"]} if "kind" in stored else {})

    def save_options(self, options: Json) -> None:
        write_file(self.folder / OPTIONS, toml_of(options, FORMAT, VERSION))
