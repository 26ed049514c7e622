"""Find and read the TOML files of crops, pests and soils: a network's own, or those built in."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from stubble.core.errors import FileError, StubbleError, quoted
from stubble.core.toml import read_toml
from stubble.science.models.crop import CROP_FORMAT, Crop
from stubble.science.models.pest import PEST_FORMAT, Pest
from stubble.science.models.soil_type import SOIL_FORMAT, SoilType

# The name of the insects' bulletin. Its soil water is that of fallow.
PESTS = "pests"
_BUILT_IN = Path(__file__).parent


@dataclass(frozen=True)
class DataFiles:
    """The crops, pests and soils that are built in, and those in `folder` if there is one."""

    folder: Path | None = None

    def paths(self, kind: str) -> dict[str, Path]:
        """List the files `KIND/NAME.toml` by name. The folder's own replaces a built-in one."""
        folders = [at / kind for at in (_BUILT_IN, self.folder) if at]
        return {path.stem.lower(): path for at in folders for path in sorted(at.glob("*.toml"))}

    def crop_names(self) -> list[str]:
        """List the crops that have a file."""
        return list(self.paths("crops"))

    def bulletin_names(self) -> list[str]:
        """List what a bulletin may be for: each crop, and `PESTS`."""
        return [*self.crop_names(), PESTS]

    def crop(self, name: str) -> Crop:
        """Read a crop's parameters, by its name in any letter case."""
        files = self.paths("crops")
        key = "fallow" if name.lower() == PESTS else name.lower()
        if key not in files:
            known = ", ".join(self.bulletin_names())
            raise StubbleError(f"no crop {quoted(name)}; the crops are: {known}")
        return read_crop(files[key])

    @cached_property
    def pests(self) -> dict[str, Pest]:
        """The built-in and the network's own pest files, read, by each insect's short name."""
        pests = {}
        for name, path in self.paths("pests").items():
            if not re.fullmatch(r"[a-z][a-z0-9_ -]*", name):
                raise FileError(path, None, "name a pest's file with a-z, 0-9 and dashes")
            pests[re.sub("[ -]", "_", name)] = read_toml(path, Pest, PEST_FORMAT)
        return pests

    @cached_property
    def soils(self) -> dict[str, SoilType]:
        """Every soil type's parameters, by name."""
        files = self.paths("soils")
        return {name: read_toml(path, SoilType, SOIL_FORMAT) for name, path in files.items()}


def read_crop(path: Path) -> Crop:
    """Read a crop file. The crop takes the file's name."""
    return read_toml(path, Crop, CROP_FORMAT).model_copy(update={"name": path.stem.lower()})
