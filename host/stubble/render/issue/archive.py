"""Issues as they were published: `issues/DATE/EDITION/`, each with a manifest."""

import datetime
import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, ValidationError

from stubble.core.errors import FileError, StubbleError
from stubble.core.files import replace
from stubble.core.notices import SIMULATED
from stubble.render.wording import sentence

FORMAT = 1
FOLDER = "issues"
_MANIFEST = "manifest.json"
_WAIT_FOR_LOCK_S = 600

_FileName = Annotated[str, Field(pattern=r"^\w[\w.-]*$")]


class Issue(BaseModel, frozen=True):
    """One published edition of a week's issue, as its manifest describes it.

    `files` gives each file's SHA-256.

    `rows` (by crop, then station) and `presentation` are digests that tell what has changed since.
    """

    folder: Path = Field(exclude=True)
    date: datetime.date
    edition: int
    published: datetime.datetime
    reason: str
    title: str
    summary: list[str]
    simulated: bool
    rows: dict[str, dict[str, str]]
    presentation: str
    files: dict[_FileName, str] = {}

    @property
    def crops(self) -> list[str]:
        """The names of the issue's crops, in order."""
        return list(self.rows)

    @property
    def html(self) -> str:
        """The file name of the issue's web page."""
        return "index.html"

    @property
    def pdf(self) -> str:
        """The file name of the issue's PDF."""
        return f"bulletin-{self.date}{f'-edition-{self.edition}' * (self.edition > 1)}.pdf"

    @property
    def notices(self) -> list[str]:
        """The banners that a reader must see first: simulated data, and a reissue."""
        reissue = f"Reissue: edition {self.edition} replaces the earlier one. {self.reason}"
        return [sentence(SIMULATED)] * self.simulated + [reissue] * (self.edition > 1)

    def damaged(self) -> list[str]:
        """List the files that are lost, or no longer as they were published."""
        return [
            name
            for name, kept in self.files.items()
            if not (self.folder / name).is_file()
            or digest((self.folder / name).read_bytes()) != kept
        ]


def digest(content: bytes) -> str:
    """Give the SHA-256 of some bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def issues(network_folder: Path, when: datetime.date | None = None) -> list[Issue]:
    """Read every published edition, or those of one date, the newest first."""
    manifests = (network_folder / FOLDER).glob(f"{when or '[0-9]*'}/[0-9]*/{_MANIFEST}")
    return sorted(map(_read, manifests), key=lambda one: (one.date, one.edition), reverse=True)


def next_edition(network_folder: Path, when: datetime.date) -> tuple[int, Path]:
    """Give the number and the folder of a week's next edition."""
    week = network_folder / FOLDER / str(when)
    taken = [int(path.name) for path in week.glob("[0-9]*") if path.name.isdecimal()]
    edition = max(taken, default=0) + 1
    return edition, week / str(edition)


@contextmanager
def locked(network_folder: Path) -> Iterator[None]:
    """Hold the archive's lock, so that one command publishes at a time."""
    (network_folder / FOLDER).mkdir(exist_ok=True)
    try:
        with FileLock(network_folder / FOLDER / ".lock", timeout=_WAIT_FOR_LOCK_S):
            yield
    except Timeout as error:
        raise StubbleError("another command is still publishing") from error


def keep(issue: Issue, files: Mapping[str, bytes]) -> Issue:
    """Write an edition into the archive, whole or not at all. Call it while `locked`."""
    issue = issue.model_copy(update={"files": {name: digest(one) for name, one in files.items()}})
    unfinished = issue.folder.parent.parent / ".unfinished"
    shutil.rmtree(unfinished, ignore_errors=True)
    try:
        for name, content in files.items():
            replace(unfinished / name, content)
        write_record(unfinished / _MANIFEST, issue.model_dump(mode="json"))
        issue.folder.parent.mkdir(exist_ok=True)
        unfinished.rename(issue.folder)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
    return issue


def write_record(path: Path, record: Mapping[str, object]) -> None:
    """Write one of the archive's JSON files, with its format number."""
    replace(path, json.dumps({"format": FORMAT, **record}, indent=1, ensure_ascii=False) + "\n")


def read_record(path: Path) -> dict[str, Any]:
    """Read one of the archive's JSON files, refusing damage or an unknown format."""
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        found = record["format"]
    except (ValueError, LookupError, TypeError):
        raise _damaged(path) from None
    if found != FORMAT:
        cause = f"format {found!r} is not known; this Stubble reads format {FORMAT}"
        raise FileError(path, None, cause)
    return record


def _read(path: Path) -> Issue:
    try:
        return Issue.model_validate(read_record(path) | {"folder": path.parent})
    except ValidationError:
        raise _damaged(path) from None


def _damaged(path: Path) -> FileError:
    return FileError(path, None, "it is damaged; restore it from a backup, or remove it")
