"""Seeded random files."""

import contextlib
import csv
import io
import random

import pytest

from slopeopt.errors import InputError

NAMES = ["Perú", "NA", "Côte d'Ivoire", "a, b", "x;y", 'the "old" town', "None"]


@pytest.mark.parametrize("seed", range(60))
def test_notation_order_and_spelling_never_change_what_is_read(read, shown, seed):
    rng = random.Random(seed)
    separator, mark, grouping = rng.choice(",;\t"), rng.choice(".,"), rng.choice(["", ","])
    truth = [(rng.choice(NAMES), round(rng.uniform(-5e3, 5e3), 2)) for _ in range(rng.choice([2, 9, 600]))]
    order = rng.sample(range(3), 3)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n", "\r"]), quoting=quoting)
    writer.writerows([["Survey"], []][: rng.randrange(3)])
    writer.writerow([["Site ", "Y", "note"][i] for i in order])
    for name, value in truth:
        number = f"{value:{grouping}.2f}".translate(str.maketrans(".,", ",.") if mark == "," else {})
        row = [rng.choice([name, name.upper(), f" {name} "]), number, rng.choice(["", "ok", "1,2;3"])]
        writer.writerows([[row[i] for i in order], []][: 1 + (rng.random() < 0.1)])
    table = read(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    assert table.numbers("y").tolist() == [value for _, value in truth]
    assert [name.lower() for name in shown(table.labels("site", na_is_name=True))] == [n.lower() for n, _ in truth]


@pytest.mark.slow
def test_a_damaged_file_gives_whole_columns_or_an_input_error(read):
    rng = random.Random(0)
    pieces = [b",", b";", b"\t", b"\n", b"\r", b'"', b" ", b"\xff", b"\x00", b"1", b".", b"%", b"#", b"NA"]
    tables = 0
    for _ in range(400):
        data = bytearray(b'site,g,y\n"Peru",a,1.5\nGhana,b,2\nPeru,a,30%\n')
        for _ in range(rng.randrange(1, 8)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.randrange(4)] = rng.choice(pieces)
        try:
            table = read(bytes(data))
        except InputError as error:
            assert error.__cause__ is None, bytes(data)
            continue
        tables += 1
        assert len(table.row_labels().codes) == len(table)
        for name in table.columns.labels:
            assert table.kind(name) in ("number", "text")
            assert len(table.labels(name).codes) == len(table), bytes(data)
            with contextlib.suppress(InputError):
                assert len(table.numbers(name)) == len(table)
    assert tables > 100
