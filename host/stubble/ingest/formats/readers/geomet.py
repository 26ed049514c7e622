"""CSV from the Meteorological Service of Canada's GeoMet: climate-daily and climate-hourly."""

from stubble.ingest.formats.columns.timestamps import read_timestamps
from stubble.ingest.formats.columns.values import weather_rows
from stubble.ingest.formats.readers._canada import flagged_column, name_unused, with_region
from stubble.ingest.formats.readers._sites import sites_in_columns, with_offsets
from stubble.ingest.formats.source import Contents, Kind, NoWeather, Source

NAME = "GeoMet CSV"

# The files state no units. These are those of the downloads, which hold the same values.
_DAILY = {
    "max_temperature": ("tmax_c", "°C"),
    "min_temperature": ("tmin_c", "°C"),
    "mean_temperature": ("tmean_c", "°C"),
    "total_precipitation": ("precip_mm", "mm"),
    "total_rain": ("rain_mm", "mm"),
    "total_snow": ("snow_cm", "cm"),
    "snow_on_ground": ("snow_depth_cm", "cm"),
    "speed_max_gust": ("wind_gust_m_s", "km/h"),
    "max_rel_humidity": ("rh_max_pct", "%"),
    "min_rel_humidity": ("rh_min_pct", "%"),
}
_HOURLY = {
    "temp": ("air_temp_c", "°C"),
    "dew_point_temp": ("dew_point_c", "°C"),
    "relative_humidity": ("rh_pct", "%"),
    "precip_amount": ("precip_mm", "mm"),
    "wind_direction": ("wind_dir_deg", "10s deg"),
    "wind_speed": ("wind_m_s", "km/h"),
    "station_pressure": ("pressure_hpa", "kPa"),
}
_KEYS = ("climate_identifier", "local_date")
_PLACE = {"station": _KEYS[0], "name": "station_name", "latitude": "y", "longitude": "x"}


def recognises(source: Source) -> bool:
    """Tell whether a file has GeoMet's columns for the climate id and the local date."""
    return source.header_with(*_KEYS) is not None


def read(source: Source) -> list[Contents]:
    """Read GeoMet's CSV as days or hours, with its flags."""
    header = source.header_with(*_KEYS)
    assert header
    sheet = source.sheet(header)
    hourly = bool(_HOURLY.keys() & sheet.columns.keys())
    columns = [
        flagged_column(sheet, name, f"{name}_flag", name.upper(), variable, unit)
        for name, (variable, unit) in (_HOURLY if hourly else _DAILY).items()
        if name in sheet.columns
    ]
    if not columns or ("local_month" in sheet.columns and "local_day" not in sheet.columns):
        raise NoWeather(source.path, header.line, "this is not GeoMet's daily or hourly weather")
    name_unused(source, header, [*(_HOURLY if hourly else _DAILY), *_PLACE.values()])
    stations, sites = sites_in_columns(sheet, _PLACE)
    sites = [with_region(site) for site in sites]
    stamps = read_timestamps(sheet, "local_date", source.options.date_order)
    if not hourly:
        rows = weather_rows(source, stamps.dates_s(), sheet.lines, columns, stations)
        return [Contents(Kind.DAYS, rows, sites)]
    times_s, local = stamps.interval_ends_s(source)
    if "utc_date" in sheet.columns:
        times_s = read_timestamps(sheet, "utc_date", source.options.date_order).clock_s
        local = False
        sites = with_offsets(sites, stations, stamps.clock_s - times_s)
    rows = weather_rows(source, times_s, sheet.lines, columns, stations)
    return [Contents(Kind.INTERVALS, rows.assign(interval_s=3600), sites, local)]
