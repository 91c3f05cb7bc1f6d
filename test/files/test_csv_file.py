import tracemalloc

import pytest

from mobile_coverage.errors import InputError
from mobile_coverage.files.csv_file import read_matrix, read_table

KNOWN = {"name": ("id",), "x": (), "y": ()}
POINTS = [("Tür 3", 1.5, -2.0), ("007", 1234.5, 0.0001)]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def points(path):
    table = read_table(path, KNOWN)
    table.require("name", "x", "y")
    name, x, y = (table.columns[key] for key in KNOWN)
    return [(row.text(name), row.number(x, "x"), row.number(y, "y")) for row in table.rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_rows(saved, encoding, end):
    text = end.join(["name,x,y", "Tür 3,1.5,-2", "007,1234.5,1e-4"])
    assert points(saved(text, encoding)) == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "name;x;y\nTür 3;1,5;-2\n007;1234,5;0,0001\n",
        "sep=:\nname:x:y\nTür 3:1.5:-2\n007:1234.5:1e-4\n",
        "NAME\tX (m)\tY [m]\nTür 3\t1,5\t-2\n007\t1234,5\t1E-4\n",
        "Round, 2024, north\n\n,,\nId , x , y,\n\nTür 3 , 1.5 , \u22122,\n,,\n007,1234.5,.0001,\n",
        'y,name,x\n-2,"Tür 3","1,5"\n"0,0001",007,"1234,5"\n',
        ",name,x,y\n,Tür 3,1.5,-2\n# north wing\n,name,x,y\n,007,1234.5,1e-4\n",
        'name x   y\n"Tür 3" 1.5  -2\n007 1234.5 1e-4\n',
        'name,x,y\nTür 3,1.5,-2\n007,"1,234.5",1e-4\n',
        "name;x;y\nTür 3;1,5;-2\n007;1.234,5;1e-4\n",
        "name;x;y\nTür 3;1,5;-2\n007;1\xa0234,5;1e-4\n",
        "id|name|x|y\n1|Tür 3|1.5|-2\n2|007|1234.5|1e-4\n",
    ],
)
def test_layouts_give_the_same_rows(saved, text):
    assert points(saved(text)) == POINTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("name,x,y\n\na,1,nan\n", "line 3: y: expected a finite number, got 'nan'"),
        ("name,x,y\na,1\n", "line 2: y: expected a number, got nothing"),
        ("name,x,y\na,1,5,2,5\n", "line 2: has 5 cells under 3 headings"),
        ('name,x,y\na,"1,234",2\n', "line 2: x: '1,234' is ambiguous"),
        ("name;x;y\na;1.234;2,5\n", "line 2: x: '1.234' is ambiguous"),
        ("name,x,X,y\na,1,2,3\n", "line 1: the column 'X' is repeated"),
        ("name,x,z\na,1,2\n", "line 1: no column 'y'"),
        ("PK\x03\x04", "save the table as CSV"),
        ("name,x,y\na,1,\0\n", "not a text file"),
    ],
)
def test_faults_name_the_line_and_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        points(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "0.5,1\n-2,0.25\n",
        "0,5;1\n-2;0,25\n",
        "Dynamics of 2 tanks\n\n 0.5   1\n-2  .25\n",
        "a,b\n0.5,1\n-2,0.25",
        "Year;2024\n;0,5;1\n;-2;0,25\n",
        "0,5 1\n-2 0,25\n",
    ],
)
def test_matrices_need_no_header(saved, text):
    assert read_matrix(saved(text)) == [[0.5, 1], [-2, 0.25]]


def test_a_ragged_matrix_is_refused(saved):
    with pytest.raises(InputError, match="line 2: expected 2 numbers"):
        read_matrix(saved("1,2\n3\n"))


@pytest.mark.parametrize("text", ["1,5\n2\n0,25", "Lux\n1,5\n2\n0,25", "Log\nlux\n1.5\n2\n.25"])
def test_one_column_keeps_its_decimal_commas(saved, text):
    rows = read_table(saved(text), one_column=True).rows
    assert [row.number(0) for row in rows] == [1.5, 2, 0.25]


def test_a_unit_in_a_heading_is_applied_or_refused(saved):
    table = read_table(saved("x (cm),y (ft),name\n1,2,a\n"), KNOWN)
    assert table.scale("x", {"m": 1, "cm": 0.01}) == 0.01
    with pytest.raises(InputError, match="unknown unit 'ft'"):
        table.scale("y", {"m": 1, "cm": 0.01})


def test_rows_are_streamed(saved):
    path = saved("name,x,y\n" + f"{'a' * 500},1,2\n" * 20_000)
    tracemalloc.start()
    count = sum(1 for _ in read_table(path, KNOWN).rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 20_000
    assert peak < path.stat().st_size * 0.6
