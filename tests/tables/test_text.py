"""Encodings, separators and layouts of text files."""

import pytest

from slopeopt.errors import InputError

CLEAN = "site,group,y\nPerú,low,1.5\nGhana,high,20\nPerú,high,-3.25\n"
BODY = CLEAN.split("\n", 1)[1]
FROM_R = '"site" "group" "y"\n"1" "Perú" "low" 1.5\n"2" "Ghana" "high" 20\n"3" "Perú" "high" -3.25\n'
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "two encodings": CLEAN.encode().replace("ú".encode(), b"\xfa", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "dos end": CLEAN + "\x1a",
    "tab": CLEAN.replace(",", "\t"),
    "bar": CLEAN.replace(",", "|"),
    "european": CLEAN.replace(",", ";").replace(".", ",").encode("cp1252"),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "title": "Endline survey\n\n" + CLEAN,
    "padded title": "Endline survey,,\nExported:,2024-01-05,\n,,\n" + CLEAN,
    "title with commas": "Survey, wave 2, final\n\n" + CLEAN,
    "comment": "# made by hand, in haste, alas\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing separators": "site,group,y\n" + BODY.replace("\n", ",\n"),
    "footnote": CLEAN + "\nCollected in May\n",
    "source line": CLEAN + "Source: our survey,,\n",
    "total": CLEAN + "Total,,18.25\n",
    "write.csv": '"",' + FROM_R.replace(" ", ","),
    "write.table": FROM_R,
    "fenced": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("expect", [(), ("site", "y")])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(read, shown, way, expect):
    table = read(SAVED[way], expect=expect)
    assert table.columns.labels == ("site", "group", "y")
    assert shown(table.labels("site")) == ["Perú", "Ghana", "Perú"]
    assert table.numbers("y").tolist() == [1.5, 20, -3.25]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Côte d’Ivoire", "São Tomé"]),
        ("cp1250", ["Wrocław", "Elbląg"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Казань"]),
    ],
)
def test_a_guessed_code_page_is_noted(read, shown, encoding, names):
    table = read(("site,y\n" + "".join(f"{name},1\n" for name in names)).encode(encoding))
    assert shown(table.labels("site")) == names
    assert "`encoding`" in table.notes[0]


def test_a_stray_byte_spoils_only_its_own_cell(read, shown):
    table = read("site,note\nPerú,a\nPerú,".encode() + b"caf\xe9\n")
    assert (shown(table.labels("site")), shown(table.labels("note"))) == (["Perú", "Perú"], ["a", "café"])


def test_the_users_encoding_settles_it(read, shown):
    table = read("site,y\nčíst,1\n".encode("cp1250"), encoding="cp1250")
    assert (shown(table.labels("site")), table.notes) == (["číst"], [])


def test_an_expected_header_settles_the_code_page(read):
    assert read("věk,y\n3,1\n".encode("cp1250"), expect=["věk"]).columns.labels == ("věk", "y")


def test_a_clean_file_has_no_notes_and_skipped_text_has_one(read):
    assert read(CLEAN).notes == []
    assert "'Endline survey'" in read(SAVED["title"]).notes[0]
    assert "'Total 18.25'" in read(SAVED["total"]).notes[0]


def test_expected_names_find_the_header_below_a_row_of_questions(read):
    table = read("Where?,Who?,How much?\n" + CLEAN, expect=["site", "y"])
    assert table.numbers("y").tolist() == [1.5, 20, -3.25]


def test_a_last_row_with_blanks_is_not_a_footnote(read):
    assert len(read(CLEAN + "Chad,,\n")) == 4


def test_one_column_of_decimal_commas(read):
    assert read("y\n1,5\n2,25\n3\n").numbers("y").tolist() == [1.5, 2.25, 3]


def test_one_column_of_phrases(read, shown):
    assert shown(read("age group\nunder 30\nover 30\n").labels("age group")) == ["under 30", "over 30"]


def test_rows_are_named_by_their_line(read):
    table = read('Title\n\nnote,y\n"two\nlines",1\n\nx,oops\n')
    assert [table.row_name(i) for i in range(len(table))] == ["row 4", "row 7"]


def test_a_short_row_is_padded_and_noted(read, shown):
    table = read(CLEAN + "Ghana,low\n")
    assert shown(table.labels("y"))[-1] is None
    assert "row 5 has fewer cells" in table.notes[0]


def test_an_unnamed_column_is_kept_and_noted(read):
    table = read("a,,y\nu,5,1\nv,6,2\n")
    assert table.numbers("column 2").tolist() == [5, 6]
    assert "no header" in table.notes[0]


def test_ditto_marks_that_swallow_a_row_are_noted(read):
    assert "rows 3 to 4" in read('y,note\n1,fine\n2,"\n3,"\n4,fine\n').notes[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN + "Ghana,low,1,234.5\n", {}, "row 5 has 4 cells but the header has 3"),
        ("id,y\n1,4,5\n2,3,75\n", {"expect": ["id", "y"]}, "row 2 has 3 cells"),
        ("id,y\n1,4,5\n2,3,75\n", {}, "row 2 has 3 cells"),
        (CLEAN + '"Ghana,low,1\nPerú,low,2\n', {}, "row 5 opens a quotation mark"),
        (CLEAN + '"Ghana,low,1\n"Perú",low,2\n', {}, "row 5 opens a quotation mark"),
        ("1.5,2\n3.5,4\n", {}, "no header"),
        ("", {}, "empty"),
        ("\n ,\n", {}, "empty"),
        ("site,y\n", {}, "no rows"),
        (bytes(range(256)) * 4, {}, "not text"),
        (b"\x1f\x8b\x08\x00", {}, "compressed"),
        ("<!DOCTYPE html>\n<p>Sign in</p>\n", {}, "web page"),
        (CLEAN.encode("utf-16")[:-1], {}, "`encoding`"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, r"row 2.*`encoding`"),
        (CLEAN, {"encoding": "klingon"}, "Unknown `encoding`"),
        (CLEAN, {"separator": "::"}, "`separator` must be one character"),
        (CLEAN, {"decimal": ";"}, "`decimal` must be"),
    ],
)
def test_faults(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_repeated_header_is_an_error_only_where_it_is_used(read):
    table = read("note,y,Note ,z\na,1,b,2\n")
    assert (table.numbers("y").tolist(), table.numbers("z").tolist(), table.notes) == ([1], [2], [])
    for read_column in (table.labels, table.numbers):
        with pytest.raises(InputError, match="duplicate header: columns 1 and 3 are called 'note' and 'Note'"):
            read_column("note")
