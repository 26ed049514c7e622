"""A land cover and the soil under it. Tables and sections are those of Rabin (1977)."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from stubble.core.schema import Section
from stubble.science.data_files import DataFiles

AREA = "area"  # names the mean of all covers
_Share = Annotated[float, Field(ge=0, le=1)]
_Layers = Field(min_length=1, max_length=20)

_SOIL_LAYERS = {name: soil.energy_budget for name, soil in DataFiles().soils.items()}
# From the soil that holds the least water to the one that holds the most.
SOILS: dict[str, dict[str, Any]] = {
    name: {"layers_mm": layers.available_water_mm, "root_shares": layers.root_shares}
    for name, layers in sorted(_SOIL_LAYERS.items(), key=lambda one: sum(one[1].available_water_mm))
}
KINDS: dict[str, dict[str, Any]] = {
    # Tables 5 and 7.
    "bare": {
        "albedo": 0.15,
        "leaf_area": 0,
        "layers_mm": (1.2, 2.0, 3.8, 7.8, 13.2, 32.0),
        "evaporation_shares": (0.17, 0.17, 0.17, 0.17, 0.17, 0.15),
    },
    # Sections IIC2 and IVA3.
    "crop": {"albedo": 0.2, "leaf_area": 2, "mixing": 0.62},
    "forest": {"albedo": 0.2, "leaf_area": 6, "mixing": 0.88, "unlimited_water": True},
    # The reference grass of FAO-56, box 5: 100 s/m a leaf, and half of the leaves active.
    "grass": {"albedo": 0.23, "leaf_area": 2.88, "mixing": 0.62, "leaf_resistance_s_m": 200},
}


class Cover(Section):
    """A land cover and the soil under it, for `energy_budget`: `Cover(kind="crop", soil_pct=20)`.

    `kind` (bare, crop, forest or grass) and `soil` (fine-sandy-loam, sandy-silt-loam, clay-loam or
    clay) supply whatever is not given, mostly from Rabin (1977). `name` labels the results, and
    `fraction` is the cover's share of the area.

    The canopy has an `albedo`, a `leaf_area` index, a `leaf_resistance_s_m`, and `mixing`: the
    share of its air that is exchanged with the air above.

    `layers_mm` is each soil layer's available water capacity, from the top. `root_shares` and
    `evaporation_shares` divide transpiration and evaporation among the layers. Roots draw on drying
    soil `root_factor` times as readily as evaporation does, up to the potential rate. `soil_pct` is
    the water at the start, in per cent of capacity; `unlimited_water` keeps it full.
    """

    kind: str = "grass"
    name: str = Field("", max_length=40)
    fraction: _Share = 1.0
    albedo: _Share = 0.2
    leaf_area: float = Field(0.0, ge=0, le=12)
    mixing: float = Field(1.0, ge=0.05, le=1)  # Rabin's RLOSS
    leaf_resistance_s_m: float = Field(0.0, ge=0, le=10_000)  # Rabin's leaves have none
    soil: str = "clay-loam"
    layers_mm: Annotated[tuple[Annotated[float, Field(ge=0.1, le=1000)], ...], _Layers] = (25.0,)
    root_shares: Annotated[tuple[_Share, ...], _Layers] = (1.0,)
    evaporation_shares: Annotated[tuple[_Share, ...], _Layers] = (0.75, 0.2, 0.05)  # IVA2
    root_factor: float = Field(3.0, ge=1, le=10)  # Rabin's N
    soil_pct: float = Field(100.0, ge=0, le=100)  # at the start
    unlimited_water: bool = False

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        kind = _one_of(KINDS, "kind", given.get("kind", "grass"))
        soil = _one_of(SOILS, "soil", given.get("soil", "clay-loam"))
        usual = KINDS[kind] | SOILS[soil] if "soil" in given else SOILS[soil] | KINDS[kind]
        if "soil" in given:
            usual.pop("evaporation_shares", None)  # those of `bare` go with its own layers
        return {**usual, **given, "kind": kind, "soil": soil, "name": given.get("name") or kind}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("root_shares", "evaporation_shares"):
            shares = getattr(self, name)
            if len(shares) > len(self.layers_mm):
                raise ValueError(
                    f"{name} has {len(shares)} layers, and layers_mm only {len(self.layers_mm)}"
                )
            if abs(sum(shares) - 1) > 0.05:  # Table 15 prints a sum of 0.96
                raise ValueError(f"{name} should add up to 1, not {sum(shares):g}")
        if self.name == AREA:
            raise ValueError(f"name {AREA!r} is kept for the mean of all covers")
        if self.unlimited_water and self.soil_pct < 100:
            raise ValueError("soil_pct has no effect unless unlimited_water is false")
        return self


def _one_of(table: Mapping[str, Any], what: str, given: Any) -> str:
    name = "-".join(str(given).lower().split())
    if name not in table:
        raise ValueError(f"{what} should be one of {', '.join(table)}")
    return name
