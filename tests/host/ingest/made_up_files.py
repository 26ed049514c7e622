"""A small made-up file of each format that import reads."""

import io
import struct
from datetime import date, datetime

import openpyxl

from stubble.store import catalog

DAYS, INTERVALS = catalog.IMPORTED_DAYS, catalog.IMPORTED_INTERVALS


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def eccc(*days, year=2020):
    """Each day is month, day, maximum and its flag, precipitation and its flag."""
    head = (
        "Longitude (x),Latitude (y),Station Name,Climate ID,Date/Time,Year,Month,Day,"
        "Max Temp (°C),Max Temp Flag,Total Precip (mm),Total Precip Flag\n"
    )
    return head + "".join(f"-101.5,49.5,ELM,5019999,,{year},{day}\n" for day in days)


def toa5(*rows, columns=("AirTC_Avg", "Deg C", "Avg", "Rain_mm_Tot", "mm", "Tot"), table="Hourly"):
    lines = [f'"TOA5","a","CR1000","1","OS","CPU:x.CR1","1","{table}"']
    for start, cells in enumerate(('"TIMESTAMP","RECORD"', '"TS","RN"', '"",""')):
        lines.append(",".join([cells, *(f'"{one}"' for one in columns[start::3])]))
    return "\r\n".join([*lines, *rows, ""])


def dly(element, *slots):
    slots = [*slots, *["-9999   "] * (31 - len(slots))]
    return f"CA005019999202002{element}{''.join(slots)}\n"


ECCC = eccc("6,1,20,E,0.0,T", "6,2,,M,0.0,C", "6,3,22,,0.0,L", "6,4,23,,9.5,A", "6,5,24,,1,E")
TOA5 = toa5('"2020-06-12 01:00:00",1,10.5,0', '"2020-06-12 02:00:00",2,11.5,0.2')
TOB1 = (
    b'"TOB1","a","CR1000","1","OS","CPU:x.CR1","1","Hourly"\r\n'
    b'"SECONDS","NANOSECONDS","Note","AirTC_Avg","Rain_mm_Tot"\r\n'
    b'"SECONDS","NANOSECONDS","","Deg C","mm"\r\n"","","Smp","Avg","Tot"\r\n'
    b'"ULONG","ULONG","ASCII(3)","FP2","IEEE4"\r\n'
) + b"".join(
    struct.pack("<II3s2sf", 3600 * hour, 0, b"\r\n", fp2, 0.1)
    for hour, fp2 in enumerate((b"\x44\xd2", b"\xa0\x7b", b"\x9f\xfe"))
)
GHCN = (
    dly("TMIN", "  -99  C", "  105 IC")
    + dly("PRCP", "    0T C", "-9999T C", "-9999   ", "    0P C")
    + dly("MDPR", "-9999   ", "-9999   ", "  254  C")
    + dly("DAPR", "-9999   ", "-9999   ", "    2  C")
)
AHCCD = (
    "5019999,ELM ,MB,station joined ,Daily adjusted precipitation, mm, Updated to 2017\n"
    "2015  2     0.21T    0.00C   12.50A-9999.99T" + "-9999.99M" * 27 + "\n"
)
USCRN = (
    "01234 20200612 0700 20200612 0100 3 -99.00 45.00 9.0 10.0 11.0 8.5 0.4 0 0 0 0 0 0 C "
    "9 0 9 0 9 0 80 3" + " -99.000" * 10 + "\n"
)
MIXED = "60,2020,164,2300,10.5,.2\n60,2020,164,2400,-6999,0\n24,2020,164,2999,71\n"
INVENTORY = (
    "Modified Date: 2025\nName,Climate ID,Latitude (Decimal Degrees),Longitude (Decimal Degrees),"
    "Elevation (m)\n" + "".join(f"ELM {n},501{9999 - n},49.5,-101.5,{n}\n" for n in range(201))
)
NORMALS = (
    '"Climate Normals 1981-2010 Station Data"\n'
    "STATION_NAME,LATITUDE,LONGITUDE,ELEVATION,CLIMATE_ID\n"
    '*ELM,"49°30\'00.000"" N","101°30\'00.000"" W",400 m,5019999\n'
    "Days with Rainfall\n>= 0.2 mm" + ",1" * 12 + "\n"
    "Days with Precipitation\n>= 0.2 mm" + ",9" * 12 + "\n"
)
SHEET = (
    "Site,Date,High (°F),Low (°F),Rain (in)\nAlpha,2020-06-12,77,32,0.5\nAlpha,2020-06-13,50,M,T\n"
)
SHEET_ROWS = [
    ["Volunteer's sheet"],
    [],
    ["Site", "Date", "High\n(°F)", "Low (°F)", "Rain (in)"],
    ["Alpha", datetime(2020, 6, 12), 77, 32, 0.5],
    ["Alpha", date(2020, 6, 13), 50, None, "trace"],
]


SAVED = {
    "plain": SHEET,
    "workbook": workbook([["Notes"]], SHEET_ROWS),
    "windows-1252": SHEET.replace(",", ";").replace(".", ",").encode("cp1252"),
    "utf-16": ("June\n\n" + SHEET.upper().replace(",", "\t")).encode("utf-16"),
    "units beneath": "Site,Date,Tmax,Tmin,Precip\n,,°F,°F,in\n" + SHEET.split("\n", 1)[1],
    "totals at the foot": SHEET + "\nTotal,,,,0.5\n",
    "read at eight": SHEET.replace("Date,", "Date,Time,")
    .replace("2,77", "2,8:00,77")
    .replace("3,50", "3,8:00,50"),
    "year, month, day": SHEET.replace("Date", "Year,Month,Day").replace("-06-", ",June,"),
    "day of the year": SHEET.replace("Date", "Year,DOY")
    .replace("-06-12", ",164")
    .replace("-06-13", ",165"),
    "french dates": SHEET.replace("2020-06-12", "12 juin 2020").replace(
        "2020-06-13", "13 JUIN 2020"
    ),
    "a code for missing": SHEET.replace(",M,", ",-9999,"),
    "a value a row": "station,date,element,value\n"
    + "".join(
        f"a,2020-06-{row}\n"
        for row in ("12,tmax_f,77", "12,tmin_f,32", "12,ppt_in,.5", "13,tmax_f,50", "13,ppt_in,T")
    ),
}
