"""`directory import` with workbooks that openpyxl and odfpy write, and with oversized and damaged ones."""

import csv
import datetime
import io
import os
import random
import resource
import subprocess
import tomllib
import zipfile
from collections.abc import Callable
from pathlib import Path

import openpyxl
import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

BINARY = Path(os.environ.get("FAIRWAY_BINARY", "target/debug/fairway")).resolve()
MOST_MEMORY = 256 << 20
MOST_CPU_SECONDS = 10
HEADER = ["Authority ID", "Type", "UN/LOCODE", "Name", "Phone"]
PLACES = {
    "cp1250": {"PLSWI": "Świnoujście", "HRPLE": "Ploče", "ROGAL": "Galaţi"},
    "cp1251": {"BGVAR": "Варна", "BGBOJ": "Бургас"},
    "cp1252": {"ESLCG": "A Coruña", "DKARK": "Ærøskøbing", "FRSET": "Sète"},
    "cp1253": {"GRPIR": "Πειραιάς", "GRSKG": "Θεσσαλονίκη"},
    "cp1254": {"TRIZM": "İzmir", "TRCES": "Çeşme"},
    "cp1257": {"LTKLJ": "Klaipėda", "LVRIX": "Rīga", "EEPRN": "Pärnu"},
    "iso8859_2": {"PLSWI": "Świnoujście", "HRSIB": "Šibenik"},
    "cp850": {"FIHMN": "Hämeenlinna", "DELBC": "Lübeck"},
    "cp852": {"PLSWI": "Świnoujście", "PLKOL": "Kołobrzeg"},
    "mac_roman": {"FIHMN": "Hämeenlinna", "DELBC": "Lübeck"},
}
SHEET = "xl/worksheets/sheet1.xml"

Rows = list[list[object]]
# Takes a file, the exit codes that are right for it, and flags. Gives standard output and standard error.
Import = Callable[..., tuple[str, str]]


def limit_resources() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_SECONDS, MOST_CPU_SECONDS))


@pytest.fixture(scope="module")
def run_import(tmp_path_factory: pytest.TempPathFactory) -> Import:
    folder = tmp_path_factory.mktemp("sheets")
    subprocess.run([BINARY, "init", "hub"], cwd=folder, check=True, capture_output=True)
    # Each thread's stack counts against the limit, so their number must not depend on the machine.
    environment = {"TOKIO_WORKER_THREADS": "2"}

    def run(content: bytes, exits: list[int], *flags: str) -> tuple[str, str]:
        command = [BINARY, "directory", "import", "-", *flags]
        done = subprocess.run(
            command, input=content, cwd=folder / "hub", env=environment, capture_output=True, preexec_fn=limit_resources
        )
        assert done.returncode in exits, done.stderr
        return done.stdout.decode(), done.stderr.decode()

    return run


def xlsx(*sheets: Rows) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"List {number}")
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def ods_cell(value: object) -> TableCell:
    if isinstance(value, int):
        cell = TableCell(valuetype="float", value=value)
        cell.addElement(P(text=f"{value:.2E}"))
    else:
        cell = TableCell(valuetype="string")
        cell.addElement(P(text=value))
    return cell


def ods(*sheets: Rows) -> bytes:
    book = OpenDocumentSpreadsheet()
    for number, rows in enumerate(sheets, 1):
        table = Table(name=f"List {number}")
        for values in rows:
            row = TableRow()
            for value in values:
                row.addElement(ods_cell(value))
            row.addElement(TableCell(numbercolumnsrepeated=16000))
            table.addElement(row)
        table.addElement(TableRow(numberrowsrepeated=1048000))
        book.spreadsheet.addElement(table)
    saved = io.BytesIO()
    book.write(saved)
    return saved.getvalue()


def ports(places: dict[str, str]) -> Rows:
    rows = [[f"POR{code}77", "Port", code, name, 358401234567] for code, name in places.items()]
    return [["Our ports"], [], HEADER, rows[0], [], *rows[1:]]


def changed(workbook: bytes, part: str, old: bytes, new: bytes) -> bytes:
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read(part)
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(old, new, 1) if name == part else content)
    return saved.getvalue()


def test_a_value_that_is_merged_down_the_list_gets_a_warning(run_import: Import) -> None:
    rows: Rows = [
        ["id", "role", "location", "parent", "Note"],
        ["PORESAAA01", "POR", "ESAAA", "NCAESMAD1", "north"],
        ["PORESBBB01", "POR", "ESBBB"],
    ]

    def merged_in_xlsx(cells: bytes) -> bytes:
        merges = b'</sheetData><mergeCells><mergeCell ref="%s"/></mergeCells>' % cells
        return changed(xlsx(rows), SHEET, b"</sheetData>", merges)

    cell = b"><text:p>NCAESMAD1"
    merged_in_ods = changed(ods(rows), "content.xml", cell, b' table:number-rows-spanned="2"' + cell)
    for workbook in [merged_in_xlsx(b"D2:D3"), merged_in_ods]:
        assert "row 2, column D: this cell is merged" in run_import(workbook, [0])[1]
    for harmless in [b"E2:E3", b"D2:E2"]:
        assert "merged" not in run_import(merged_in_xlsx(harmless), [0])[1]


@pytest.mark.parametrize("code_page", PLACES)
def test_one_list_gives_one_directory_in_every_form(run_import: Import, code_page: str) -> None:
    rows = ports(PLACES[code_page])
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(rows)
    expected, _ = run_import(text.getvalue().encode(), [0])
    added = [entry for entry in tomllib.loads(expected)["authority"] if entry["id"].endswith("77")]
    assert {entry["location"]: entry["name"] for entry in added} == PLACES[code_page]
    assert {(entry["role"], entry["contact"]) for entry in added} == {("POR", "358401234567")}
    for saved in [xlsx(rows), ods(rows), text.getvalue().encode(code_page)]:
        assert run_import(saved, [0])[0] == expected


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_second_list_is_named_and_faults_have_the_sheets_row(run_import: Import, save: Callable[..., bytes]) -> None:
    faulty = [*ports({"FIAAA": "A"}), ["BAD", "Port", "FIBBB", "B", 12345678901234567]]
    workbook = save([["Notes"]], ports({"FICCC": "C"}), faulty)
    directory, said = run_import(workbook, [0])
    assert "FICCC" in directory
    assert '"List 2" was read, and not "List 3"' in said
    _, said = run_import(workbook, [1], "--sheet", "List 3")
    assert "row 6, column contact" in said


@pytest.mark.parametrize(
    ("value", "cause"), [("=1+1", "no stored result"), (datetime.date(2026, 1, 2), "a date"), ("#REF!", "#REF!")]
)
def test_a_lost_value_is_a_fault_only_in_an_imported_column(run_import: Import, value: object, cause: str) -> None:
    row = ["NEW", "Port", "FIAAA", value]
    assert cause in run_import(xlsx([HEADER, row]), [1])[1]
    run_import(xlsx([[*HEADER[:3], "Remark"], row]), [0])


XLSX = (Path(__file__).parent / "ports.xlsx").read_bytes()
ODS = ods(ports({"FIAAA": "A"}))
STRINGS = "xl/sharedStrings.xml"


def with_row(row: bytes) -> bytes:
    return changed(xlsx(ports({"FIAAA": "A"})), SHEET, b"</sheetData>", row + b"</sheetData>")


def with_ods_row(rows: int, columns: int, text: bytes) -> bytes:
    cell = b'<table:table-cell table:number-columns-repeated="%d"><text:p>%b</text:p></table:table-cell>'
    row = b'<table:table-row table:number-rows-repeated="%d">%b</table:table-row>' % (rows, cell % (columns, text))
    return changed(ODS, "content.xml", b"<table:table-row>", row + b"<table:table-row>")


def bomb(declared: int | None = None) -> bytes:
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("content.xml", "w") as part:
            for _ in range(300):
                part.write(b" " * (1 << 20))
        if declared:
            archive.getinfo("content.xml").file_size = declared
    return saved.getvalue()


def with_one_text_in_many_cells() -> bytes:
    long_text = changed(XLSX, STRINGS, b"Name<", b"x" * 30000 + b"<")
    row = b"<row>" + b'<c t="s"><v>0</v></c>' * 1000 + b"</row>"
    return changed(long_text, SHEET, b"</sheetData>", row * 20 + b"</sheetData>")


REFUSED = {
    "bomb": (bomb, "unpacks to more than"),
    "bomb with a false size": (lambda: bomb(declared=1000), "another size than it declares"),
    "last cell": (lambda: with_row(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), "XFD1048576"),
    "missing text": (lambda: with_row(b'<row r="9"><c t="s"><v>4000000000</v></c></row>'), "cell A9 is missing"),
    "long cell": (lambda: with_row(b'<row><c t="str"><v>' + b"x" * 200000 + b"</v></c></row>"), "longer than"),
    "deep": (lambda: with_row(b"<a>" * 100000), "nested"),
    "unclosed": (lambda: with_row(b"<row>"), "XML is broken"),
    "one text in many cells": (with_one_text_in_many_cells, "cells hold more than"),
    "repeated rows": (lambda: with_ods_row(10**18, 1, b"x"), "A200001"),
    "repeated columns": (lambda: with_ods_row(1, 10**18, b"x"), "1024 columns"),
    "repeated text": (lambda: with_ods_row(100000, 1000, b"x" * 1000), "cells hold more than"),
    "password": (
        lambda: changed(ODS, "META-INF/manifest.xml", b"/>", b"/><manifest:encryption-data/>"),
        "password",
    ),
    "large file": (lambda: b"," * (33 << 20), "too large"),
    "wide CSV": (lambda: b"id\nA" + b"," * 100000, "more than 16384 cells"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_an_oversized_or_damaged_file_is_refused_with_its_cause(run_import: Import, case: str) -> None:
    make, cause = REFUSED[case]
    directory, said = run_import(make(), [1, 2])
    assert directory == ""
    assert cause in said


def test_declared_counts_reserve_nothing(run_import: Import) -> None:
    inflated = changed(XLSX, STRINGS, b'uniqueCount="', b'uniqueCount="40000000')
    inflated = changed(inflated, SHEET, b'<dimension ref="A1:A2"', b'<dimension ref="A1:XFD1048576"')
    assert run_import(inflated, [0])[0] == run_import(XLSX, [0])[0]


@pytest.mark.parametrize("workbook", [XLSX, ODS], ids=["xlsx", "ods"])
def test_a_changed_byte_is_refused_or_changes_nothing(run_import: Import, workbook: bytes) -> None:
    expected, _ = run_import(workbook, [0])
    chance = random.Random(1)
    for _ in range(15):
        damaged = bytearray(workbook)
        damaged[chance.randrange(len(damaged))] ^= chance.randrange(1, 256)
        assert run_import(bytes(damaged), [0, 1, 2])[0] in ("", expected)
