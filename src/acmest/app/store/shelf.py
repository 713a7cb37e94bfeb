"""The folder that holds all of a user's projects."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path, PurePosixPath

from acmest.app.store.names import name_fault, plain_name
from acmest.app.store.project import Project, Upload
from acmest.errors import InputError
from acmest.io.files import make_folder

_EXAMPLE = "Simulated example"


@dataclass(frozen=True)
class Shelf:
    folder: Path

    def projects(self) -> list[Project]:
        """The latest to change comes first."""
        folders = [path for path in self.folder.iterdir() if path.is_dir() and not name_fault(path.name)]
        return [Project(path) for path in sorted(folders, key=lambda path: -path.stat().st_mtime)]

    def project(self, name: str) -> Project | None:
        if name_fault(name) or not (self.folder / name).is_dir():
            return None
        return Project(self.folder / name)

    def new_project(self, wanted: str, uploads: Sequence[Upload]) -> Project:
        """It is named as `wanted`, or for its only file, with a number if that name is taken."""
        if not wanted and len(uploads) == 1:
            wanted = uploads[0].path.stem
        stem = "Project" if name_fault(wanted) else wanted[:60].rstrip(". ")
        taken = {path.name.casefold() for path in self.folder.iterdir()}
        names = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
        project = Project(self.folder / next(name for name in names if name.casefold() not in taken))
        make_folder(project.folder)
        project.add(uploads)
        return project

    def renamed(self, project: Project, name: str) -> Project:
        target = self.folder / plain_name(name.strip())
        if target.exists() and not target.samefile(project.folder):
            raise InputError(f"There is already a project named {target.name}. Choose another name.")
        try:
            project.folder.rename(target)
        except OSError as error:
            raise InputError(
                f"Cannot rename {project.name}: {error.strerror}. Close its files, and try again."
            ) from None
        return Project(target)

    def new_example(self) -> Project:
        files = resources.files("acmest.app").joinpath("example").iterdir()
        return self.new_project(_EXAMPLE, [Upload(PurePosixPath(file.name), file.read_bytes()) for file in files])
