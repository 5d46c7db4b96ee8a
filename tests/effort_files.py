"""Made-up effort in each published layout. The fleets and amounts are invented."""

import zipfile

import openpyxl

EFFDIS = """\
RecID,YearC,Decade,FlagName,FleetCode,ByQuarter,xLon5,yLat5,ReportedEffort,ImputedEffort,\
TotalEstimatedEffort
1,2010,2010,Norland,NOR-A,4,17.5,37.5,1000,250.5,1250.5
2,2011,2010,Südland,SUD-A,1,-32.5,-2.5,2000,0,2000
3,2011,2010,Südland,SUD-B,2,-27.5,2.5,300,100,400
"""
IATTC = """\
"Year","Month","Flag","LatC5","LonC5","Hooks","ALBn","ALBmt"
1990,10,"AAA",7.50,-142.50,13000,4.00,0.00
1991,11,"BBB",-2.50,-137.50,0,2.00,0.00
1991,12,"BBB",-7.50,-92.50,500,2.00,0.00
"""
WCPFC = """\
"YY","QTR","flag_code","LAT5","LON5","cwp_grid","HHOOKS","ALB_C","ALB_N"
"2000","2","AA","20S","175W","63150017000","12.5","0","0"
"2000","3","  ","05S","180W","63000017500","0","0","0"
"2001","1","NA","00N","140E","61000014000","0","0","0"
"""
WCPFC_PURSE_SEINE = """\
yy,mm,flag_id,lat_short,lon_short,cwp_grid,days,sets_una,sets_log,skj_c_una
2005,2,AA,05S,155E,52040015500,6,3,1,20
2005,3,AA,05S,160E,52040016000,2,0,0,0
2005,3,,00N,160E,51000016000,0,0,0,0
"""
CCSBT_LONGLINE = [
    [
        *("YEAR", "MONTH", "COUNTRY\nCODE", "CCSBT\nSTATISTICAL\nAREA", "LATITUDE", "LONGITUDE"),
        *("NUMBER\nOF\nHOOKS", "NUMBER\nOF SBT\nRETAINED"),
    ],
    [1970, 1, "AA", 1, -15, 100, 2000, 4],
    [1970, 2, "NA", "NH", 5, -180, None, 1],
    [1971, 3, "AA", None, None, None, 70, None],
]
CCSBT_SURFACE = [
    [
        *("YEAR", "MONTH", "COUNTRY_CODE", "GEAR_CODE", "CCSBT_STATISTICAL_AREA"),
        *("LATITUDE", "LONGITUDE", "NUMBER_OF_HOURS_SEARCHED"),
    ],
    [1980, 12, "AA", "PS", 3, -33, 131, 11],
    [1981, 1, "AA", "BB", 3, -34, 132, 6.5],
]


def text_file(folder, text, name="effort.csv"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def zip_file(folder, members):
    path = folder / "effort.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def workbook(folder, rows):
    """The rows on a second sheet, behind a list of codes."""
    book = openpyxl.Workbook()
    book.active.append(["Code Type", "Codes", "Description/Name"])
    book.active.append(["Country Code", "AA", "A made-up country"])
    sheet = book.create_sheet("CEData")
    for row in rows:
        sheet.append(row)
    book.save(folder / "effort.xlsx")
    return folder / "effort.xlsx"


def squares(effort):
    """West, south, east and north of each record that has a position."""
    frame = effort.to_dataframe().dropna(subset="west")
    return [(r.west, r.south, r.west + r.width, r.south + r.height) for r in frame.itertuples()]


def values(effort, column):
    return effort.to_dataframe()[column].tolist()


def notes(effort):
    return "\n".join(effort.notes)
