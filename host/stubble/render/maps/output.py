"""A map as the bytes of a file."""

import json
from typing import Any

import numpy as np
import shapely

from stubble.render.figures import drawing, figure_bytes
from stubble.render.maps.analysed import Analysed
from stubble.render.maps.picture import picture
from stubble.render.maps.wording import heading, unit, with_sources

MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml", "geojson": "application/geo+json"}
_DPI, _COMPACT_DPI = 220, 280


def rendered(analysed: Analysed, credit: str, form: str, compact: bool = False) -> bytes:
    """Render an analysed map as the bytes of a PNG, SVG or GeoJSON file."""
    credit = with_sources(credit, analysed.report)
    if form == "geojson":
        collection = _feature_collection(analysed, credit)
        return json.dumps(collection, ensure_ascii=False, separators=(",", ":")).encode() + b"\n"
    with drawing():
        figure = picture(analysed, credit, compact)
        return figure_bytes(figure, form, _COMPACT_DPI if compact else _DPI)


def _feature_collection(analysed: Analysed, credit: str) -> dict[str, Any]:
    """RFC 7946: a MultiPolygon a class, then a Point a station."""
    field, report = analysed.field, analysed.report
    shared = {"field": field.column, "date": str(report.date), "simulated": report.simulated}

    def feature(
        shape: shapely.Point | shapely.MultiPolygon, **properties: object
    ) -> dict[str, Any]:
        geometry = shape.__geo_interface__
        return {"type": "Feature", "geometry": geometry, "properties": properties | shared}

    limits = (None, *field.breaks, None)
    bands = [
        feature(
            band.shape,
            kind="band",
            low=limits[band.index],
            high=limits[band.index + 1],
            label=field.labels[band.index],
            fill=field.colours[band.index],
        )
        for band in analysed.bands
        if not band.shape.is_empty
    ]
    stations = [
        feature(
            shapely.Point(row["longitude"], row["latitude"]),
            kind="station",
            **{name: row[name] for name in ("station", "name", "district")},
            value=None if np.isnan(value) else value + 0.0,
            estimated=bool(estimated),
        )
        for row, value, estimated in zip(
            report.rows.to_dict("records"), analysed.values, analysed.estimated, strict=True
        )
    ]
    return {
        "type": "FeatureCollection",
        "title": heading(analysed),
        "unit": unit(analysed),
        "crop": report.crop_name,
        "credit": credit,
        "reach_km": analysed.reach_km,
        "features": bands + stations,
    }
