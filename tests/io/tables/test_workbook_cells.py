"""Odd cells of workbooks, and the readers under random input."""

import io
import zipfile

import numpy as np
import pytest
import xlwt
from hypothesis import given, settings, strategies as st

import acmest as ac
from acmest.fitting.formulas.formula import Variable, parse, text_of
from acmest.io.files import File
from acmest.io.tables.sources import read_tables
from tests.support import site_tables

SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text", "style")
)


def packed(content):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("content.xml", content)
    return saved.getvalue()


def document(*rows):
    table = f'<table:table table:name="CP">{"".join(rows)}</table:table>'
    return f"<office:document-content {SPACES}>{table}</office:document-content>"


def cell(text, attributes=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def row(*cells, attributes=""):
    return f"<table:table-row {attributes}>{''.join(cells)}</table:table-row>"


HEADER = row(cell("Size"), cell("LastPresent"), cell("FirstAbsent"))
SOUND = document(HEADER, row(cell("bat"), cell(1), cell(2)))


def columns_of(content, name="book.ods"):
    return {heading: cells.tolist() for heading, cells in read_tables(File(name, content), "trial")[0].columns.items()}


def test_ods_tabs_and_line_breaks_are_spaces():
    gaps = (" ", "<text:s/>", "<text:tab/>", "<text:line-break/>", "</text:p><text:p>")
    content = document(HEADER, *(row(cell(f"small{gap}bird"), cell(1), cell(2)) for gap in gaps))
    assert {" ".join(size.split()) for size in columns_of(packed(content))["Size"]} == {"small bird"}


def test_each_copy_of_a_repeated_ods_row_has_its_merged_range():
    cells = cell("bat"), cell(3, 'table:number-columns-spanned="2"'), "<table:covered-table-cell/>"
    content = document(HEADER, row(*cells, attributes='table:number-rows-repeated="6"'))
    assert columns_of(packed(content))["FirstAbsent"] == ["3"] * 6


def xls(path, odd):
    """`odd` writes cell B4, or C4 of the unused column."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("CP", cell_overwrite_ok=True)
    for number, values in enumerate(
        [("LastPresent", "FirstAbsent", "Entered"), *((day, day + 1, 1) for day in range(9))]
    ):
        for column, value in enumerate(values):
            sheet.write(number, column, value)
    odd(sheet)
    book.save(path)
    return path


def test_a_bad_xls_date_is_a_fault_of_its_own_cell(tmp_path):
    dated = xlwt.easyxf(num_format_str="D-MMM-YY")
    assert ac.fit_persistence(xls(tmp_path / "a.xls", lambda sheet: sheet.write(3, 2, 20210304, dated))).converged


def test_an_xls_formula_with_no_value_is_told(tmp_path):
    fit = ac.fit_persistence(xls(tmp_path / "a.xls", lambda sheet: sheet.write(3, 1, xlwt.Formula("A4+1"))))
    assert any("row 4, column FirstAbsent" in note and "no saved value" in note for note in fit.warnings)


@pytest.mark.parametrize("level", ["Detected", "S1"])
def test_a_level_that_is_a_known_heading_does_not_make_its_row_the_header(level):
    rows = "".join(f"{day + 0.5},{day % 2},{level if day == 3 else 'Not seen'}\n" for day in range(12))
    assert list(columns_of(f"Lasted,Eaten,Fox\n{rows}".encode(), "CP.csv")) == ["Lasted", "Eaten", "Fox"]


def assert_tables_or_input_error(content):
    try:
        tables = read_tables(File("book.ods", content), "trial")
    except ac.InputError as error:
        assert "book.ods" in str(error)
    else:
        assert all(cells.size == len(table) for table in tables for cells in table.columns.values())


values = st.sampled_from(
    ["0", "-1", "2", "3", "1e9", "999999999999", "", "x", "2.5", "nan", "PT99H99M99S", "9999-99-99"]
)
names = st.sampled_from(
    [f"table:number-{what}-{how}" for what in ("rows", "columns") for how in ("repeated", "spanned")]
    + ["office:value", "office:date-value", "office:time-value", "office:boolean-value", "table:formula"]
)
kinds = st.sampled_from(["", *(f'office:value-type="{kind}"' for kind in ("float", "date", "time", "boolean", "x"))])
attributes = st.builds(
    lambda kind, others: " ".join([kind, *(f'{name}="{value}"' for name, value in others.items())]),
    kinds,
    st.dictionaries(names, values, max_size=2),
)
texts = values | st.sampled_from(["#N/A", "Total", "<text:s/>", "<text:span>" * 1200 + "</text:span>" * 1200])
rows = st.builds(
    lambda cells, own: row(*cells, attributes=own), st.lists(st.builds(cell, texts, attributes), max_size=4), attributes
)
more_often = settings(max_examples=max(settings().max_examples, 200))


@more_often
@given(st.lists(rows, max_size=4), st.booleans())
def test_any_ods_structure_gives_tables_or_an_input_error(drawn, has_header):
    assert_tables_or_input_error(packed(document(HEADER * has_header, *drawn)))


@more_often
@given(st.data(), st.booleans())
def test_any_ods_bytes_give_tables_or_an_input_error(data, within_archive):
    content = bytearray(SOUND.encode() if within_archive else packed(SOUND))
    start = data.draw(st.integers(0, len(content)))
    content[start : start + data.draw(st.integers(0, 8))] = data.draw(st.binary(max_size=8))
    assert_tables_or_input_error(packed(bytes(content)) if within_archive else bytes(content))


pieces = st.sampled_from([*"+*:()`~ 10-^.", "Season", "Cover", "factor(", "as.factor(", "(" * 200, "carcasses."])
formulas = st.lists(pieces | st.text(max_size=3), max_size=12).map("".join) | st.binary().map(
    lambda b: b.decode("latin-1")
)


@more_often
@given(formulas)
def test_any_formula_gives_terms_that_read_back_or_an_input_error(text):
    def lookup(name, _factor):
        return Variable(name, "", False, False)

    try:
        terms = parse(text, lookup)
    except ac.InputError as error:
        assert "formula" in str(error)
    else:
        assert len(parse(text_of(terms), lookup)) == len(terms)


@given(formulas, st.sampled_from(["", "p ~ ", "bat: k~", ":~"]))
def test_any_formula_gives_a_fit_or_an_input_error(text, start):
    try:
        assert np.isfinite(ac.fit_efficiency(site_tables()["efficiency"], formulas=[start + text]).loglik)
    except ac.InputError as error:
        assert str(error)
