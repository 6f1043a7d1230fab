"""A column of a printed table is read to its end and no further, or not at all."""

import pytest

from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.readings import Reading, read_outputs
from pymoo_ext.evaluation.command.table_column import TableColumn

ROWS = "  1    10.5   0.1\n  2   -20.0   0.2\n  3    3e1    0.3\n"
TITLES = "bar  stress  sag\n"
TABLE = f"Member stresses\n{TITLES}{ROWS}"
NEXT = f"Allowed values\n{TITLES}  1    99.0   9.9\n  2    99.0   9.9\n"
STRESSES = [10.5, -20, 30]


def column_in(folder, text, column="stress", size=None, inputs=None, unit=None, **where):
    (folder / "stdout.txt").write_text(text, "utf-8")
    table = TableColumn(column, **where)
    reading = Reading("s", "s", table=table, is_vector=True, size=size, unit=unit)
    return read_outputs(folder, [reading], inputs)["s"]


@pytest.mark.parametrize("column", ["stress", "STRESS", 2, -2])
@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.rstrip(),
        TABLE + NEXT,
        f"{NEXT}\n{TABLE}\n{NEXT}",
        f"{TABLE}Allowed values\n{ROWS}",
        f"{TABLE}\n{ROWS}",
        f"{TABLE}Total  20.5   0.6\n",
        f"{TABLE}Subtotal  20.5   0.6\nGrand total  20.5   0.6\n",
        f"{TABLE}-----\nmass = 12.5\n",
        f"{TABLE}Solved in 3 steps\n",
        f"{TABLE}\nReactions\nnode  fx  fy\n  7    1.0   0.1\n",
        f"{TABLE}WARNING: slow\n  check the mesh\nseconds  1.0  0.1\n",
        TABLE.replace(TITLES, f"{TITLES}ID   MPa     mm\n"),
        f"Writing Member stresses\nto a file\n\n{TABLE}",
        TABLE.replace("10.5", "NaN") + "\n" + TABLE,
        f" Member   stresses:\n\n=====\n{TITLES}     [MPa]   [mm]\n---- ---\n{ROWS}=====\n",
        TABLE.replace(TITLES, "bar  stress (MPa)  sag [mm]\n"),
        TABLE.replace(TITLES, "# bar stress sag\n"),
        TABLE.replace(TITLES, "     stress  sag\n"),
        TABLE.replace("\n  2", "\n\f\n" + TITLES + "----\n  2"),
        TABLE.replace("  1 ", "top bar ").replace("  2 ", "left ").replace("  3 ", "J-3 "),
        TABLE.replace("  1 ", "rated ").replace("  2 ", "min ").replace("  3 ", "max "),
        TABLE.replace("  1 ", "31.12.2020 "),
        f"{TABLE}Max  30.0   0.3\n",
        "Member stresses\nbar,stress,sag\n1,10.5,\n2,-20,0.2\n3,30,none\n",
        TABLE.replace("3e1", "0.3D+02"),
        "Member stresses\nbar,stress,sag\n,axial,middle\n1,10.5,1\n2,-20,2\n3,30,3\n",
        "Member stresses\nbar,stress,error\nB1,10.5,0.1\nB2,-20,0.2\nB3,30,0.3\n",
        "Member stresses\nbar,stress,sag\n1,10.5,0.1\n2,-20,0.2\n3,30,0.3\n",
        'Member stresses\n"bar", "stress", "sag"\n"a, b", 10.5, 1\nc d, -20, 2\ne, 30, 3\n',
        "Member stresses\nbar;stress;sag\n1;10.5;1\n2;-20;2\n3;30;3\n",
        "Member stresses\n| bar | stress | sag |\n|---|---|---|\n| 1 | 10.5 | 1 |\n"
        "| 2 | -20 | 2 |\n+---+\n| 3 | 30 | 3 |\n+----+\n",
    ],
    ids=lambda _: "",
)
def test_every_layout_gives_the_same_column(tmp_path, text, column):
    assert column_in(tmp_path, text, column, after="Member stresses") == STRESSES


@pytest.mark.parametrize("column", ["stress", 2])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Member stresses\n\n{NEXT}", "between its heading"),
        (f"Member stresses\n(none)\n\n{NEXT}", "no rows under"),
        (f"Member stresses\n{TITLES}\n{NEXT}", "no rows under"),
        (f"Member stresses\n{TITLES}{NEXT}", "between its heading"),
        (f"Member stresses\nAllowed:\n{ROWS}", "between its heading"),
        (f"{TABLE}\nMember stresses\n{TITLES}", "no rows under"),
        (f"{TABLE}\n{TABLE[:-18]}", "any of 2 tables"),
        (TABLE.replace("ses", "ses, set A") + "\n" + TABLE, "any of 2 tables"),
        (TABLE.replace("-20.0", ""), "ragged"),
        (TABLE.replace("-20.0", "failed"), "ragged"),
        (TABLE.replace("-20.0", "-20 000"), "ragged"),
        (TABLE[:-10], "ragged"),
        ("Member stresses\nstress\n900.\n1.2K\n", "ragged|no column 2"),
        (TABLE.replace("-20.0", "*****"), "not a finite number"),
        (TABLE.replace("-20.0", "-nan"), "not a finite number"),
        (TABLE.replace("10.5", "10,5"), "ragged"),
        (TABLE.replace("\n  3", "\n\n  3"), "may or may not go on"),
        (TABLE.replace("\n  3", "\nslow pivot\n  3"), "may or may not go on"),
        (TABLE.replace("\n  3", "\n\n*WARNING: bar 2\n  is slender\n\n  3"), "may or may not go"),
        (TABLE.replace("\n  3", "\nMaximum iterations reached\n  3"), "may or may not go on"),
        (
            "Member stresses\nbar  stress\ntop  1.5\nslow\nNote:  pivot\nlow  2.5\n",
            "may or may not go",
        ),
        (TABLE.replace("\n  3", "\n..  ...  ...\n  9"), "leaves out rows"),
        (f"Member stresses\n{TITLES}node  fx  fy\n{ROWS}", "between its heading"),
        (f"Member stresses\n{TITLES}\nElapsed time  0.25  0.5\n", "may have no rows"),
        ("Member stresses\nbar,stress\n1,1.25E+03\n2,1.25E+0", "cut short"),
        ("Member stresses\nbar,stress\n1,10.25\n2,10.50\n3,1", "cut short"),
        (TABLE.replace("10.5   ", "10.5-"), "run together"),
        ("Member stresses\nbar,stress\n1,10.5\n2,\n3,30\n", "is '', not a finite"),
        ("Member stresses\nbar  stress\ntop  10.5\nSolved in 3 steps\n", "may or may not go on"),
        ("Member stresses\nbar,stress,sag\n1,10.5,1\n2,,1\n", "is '', not a finite"),
        ("Member stresses\nbar  stress\nB1   10.5\nB2   diverged\n", "ragged"),
        ("Member stresses\nbar  stress\ntop  10.5\nleft  n/a\n", "ragged"),
        ("Member stresses\nbar  stress\ntop   ---\nleft  10.5\n", "ragged"),
        ("Member stresses\nbar,stress\ntop,\nleft,10.5\n", "ragged"),
        ("Member stresses\ntime   stress\n100.u  500.m\n1.     1.5\n", "ragged"),
        ("Member stresses\nbar,stress\ndiff,1.5\nsum,9.5\nout,2.5\n", "may or may not go on"),
        ("Member stresses\nbar  stress\n1    900\n2    1.5 k\n", "may be a factor"),
        ("Member stress\n" + ROWS, "no heading .* nearest line is 'Member stress'"),
    ],
    ids=lambda _: "",
)
def test_a_broken_table_fails_and_no_other_stands_in(tmp_path, text, words, column):
    with pytest.raises(EvaluationFailed, match=words):
        column_in(tmp_path, text, column, after="Member stresses")


def test_a_stated_size_is_checked_and_decides_a_doubtful_end(tmp_path):
    grouped = TABLE.replace("\n  3", "\n\n  3")
    assert column_in(tmp_path, grouped, size=3) == STRESSES
    assert column_in(tmp_path, grouped, size=2) == STRESSES[:2]
    for size in (2, 4):
        with pytest.raises(EvaluationFailed, match=f"has 3 values, but its size is {size}"):
            column_in(tmp_path, TABLE, size=size)


def test_without_a_heading_there_must_be_one_table(tmp_path):
    assert column_in(tmp_path, f"max stress = 30\n{TABLE}") == STRESSES
    assert column_in(tmp_path, ROWS, 2) == column_in(tmp_path, TITLES + ROWS, 2) == STRESSES
    for column in ("stress", 2):
        with pytest.raises(EvaluationFailed, match=r"any of 2 tables|more than one table"):
            column_in(tmp_path, f"{TABLE}\n{NEXT}", column)


@pytest.mark.parametrize(
    ("occurrence", "expected"), [(1, STRESSES), (-1, [99, 99]), ("all", [*STRESSES, 99, 99])]
)
def test_one_of_several_tables_can_be_chosen(tmp_path, occurrence, expected):
    assert column_in(tmp_path, f"{TABLE}\n{NEXT}", occurrence=occurrence) == expected


def test_the_next_heading_ends_a_table_of_another_set(tmp_path):
    text = "".join(f" stresses (elem,sxx) for set E{n}\n\n  {n}  {n}.5\n\n" for n in (1, 2, 10))
    assert column_in(tmp_path, text, "sxx", after="stresses", occurrence="all") == [1.5, 2.5, 10.5]
    assert column_in(tmp_path, text, "sxx", size=1, after="set E1") == [1.5]


def test_an_empty_table_that_its_titles_find_does_not_take_the_next(tmp_path):
    with pytest.raises(EvaluationFailed, match="no rows under"):
        column_in(tmp_path, f"{TITLES}\nbar  forces  sag\n{ROWS}")


def test_a_unit_in_a_title_or_a_cell_must_not_change_the_number(tmp_path):
    text = "bar  stress [kPa]\n1    1500.0\n"
    assert column_in(tmp_path, text) == column_in(tmp_path, text, unit="kPa") == [1500]
    for other, column in ((text, "stress"), ("1  2.5 MPa\n2  900 kPa\n", 2)):
        with pytest.raises(EvaluationFailed, match="is in kPa, but the task says MPa"):
            column_in(tmp_path, other, column, unit="MPa")
    with pytest.raises(EvaluationFailed, match="may hold a factor"):
        column_in(tmp_path, text := text.replace("[kPa]", "(x10^3)"))
    assert column_in(tmp_path, text, "stress (x10^3)") == [1500]


@pytest.mark.parametrize(
    ("line", "widths"),
    [
        ("   1-1.2E+03-2.5E+03", (4, 8, 7)),
        ("   1-1.2E+03-2.5E+03", (4, 7, 9)),
        ("   11234.5671234.567", (4, 8, 6)),
        ("   1 -1.25 -2.50", (4, 8, 4)),
    ],
)
def test_wrong_widths_give_no_part_of_a_number(tmp_path, line, widths):
    with pytest.raises(EvaluationFailed, match="has widths that cut"):
        column_in(tmp_path, line, 3, widths=widths)


@pytest.mark.parametrize("column", ["stress", 2, -1])
@pytest.mark.parametrize(
    "text",
    [
        "bar  stress\n     (kPa)\n1    1500.0\n",
        "bar  stress\nID   kPa\n1    1500.0\n",
        "bar,stress\n,kPa\n1,1500.0\n",
        "bar,stress [kPa]\n1,1500.0\n",
        "bar  stress [kPa]\n1          1500.0\n",
    ],
)
def test_a_unit_above_a_column_is_checked(tmp_path, text, column):
    assert column_in(tmp_path, text, column, unit="kPa") == [1500]
    with pytest.raises(EvaluationFailed, match="is in kPa, but the task says MPa"):
        column_in(tmp_path, text, column, unit="MPa")


def test_the_unit_of_another_column_does_not_count(tmp_path):
    text = "bar  length  sag\n     [m]     [mm]\n1    2.5     1.5\n"
    assert column_in(tmp_path, text, "sag", unit="mm") == [1.5]
    assert column_in(tmp_path, text, "length", unit="m") == [2.5]


def test_no_part_of_a_number_is_taken_for_it(tmp_path):
    with pytest.raises(EvaluationFailed, match="may be its sign"):
        column_in(tmp_path, "bar  stress\n1    - 1.5\n", -1)
    assert column_in(tmp_path, "1   -   1.5\n", -1) == [1.5]
    for text, column in (("stress\n1,5\n2,5\n", 1), ("1,5\n2,5\n", -1)):
        with pytest.raises(EvaluationFailed, match="one number with a comma"):
            column_in(tmp_path, text, column)
    assert column_in(tmp_path, "n,m\n1,5\n", 1) == column_in(tmp_path, "1,5\n", -2) == [1]
    assert column_in(tmp_path, "1,0.25\n2,0.5\n", 2) == [0.25, 0.5]
    assert column_in(tmp_path, "1,0.3333333333\n2,0.666666667", 2) == [0.3333333333, 0.666666667]


@pytest.mark.parametrize("gap", ["", "-----\n", "\n", "Subtotal  1.0  0.1\n  4  0.0  0.0\n"])
def test_a_total_is_read_if_it_is_named(tmp_path, gap):
    text = f"{TABLE}{gap}Total  20.5   0.6\n"
    assert column_in(tmp_path, text, rows=("2", "Total")) == [-20, 20.5]
    with pytest.raises(EvaluationFailed, match="2 rows that begin with Total"):
        column_in(tmp_path, f"{text}\n  7  1.0  0.1\nTotal  1.0  0.1\n", rows=("Total",))


def test_rows_are_chosen_by_their_first_cells(tmp_path):
    assert column_in(tmp_path, TABLE, rows=("3.0", "1")) == [30, 10.5]
    assert column_in(tmp_path, f"{TABLE}\n  7    1.0   0.1\n", rows=("2",)) == [-20]
    with pytest.raises(EvaluationFailed, match="no rows that begin with 4"):
        column_in(tmp_path, TABLE, rows=("4",))


def test_widths_part_numbers_that_run_together(tmp_path):
    text = "  1-1.500E+00-2.000E+00\n1002.5000E+003.0000E+00\n"
    assert column_in(tmp_path, text, 2, widths=(3, 10, 10)) == [-1.5, 2.5]
    assert column_in(tmp_path, "  1  4  5\n  2     6\n", 3, widths=(3, 3, 3)) == [5, 6]
    with pytest.raises(EvaluationFailed, match=r"cut '12\.75' in two"):
        column_in(tmp_path, "  1  12.75   3.00\n", 2, widths=(3, 6, 8))


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("      Demand   Head\nNode    m3/h      m\nJ1     100.0  203.2\n1  "
         "    -9.0  210.0  Tank\n", "Head", [203.2, 210]),
        ("forces (fx,fy) for set A\n\n  1  1.0  2.0\n", "fx", [1]),
        ("Index  v(in)  v(out)\n0\t1.0\t2.0\t\n", "v(out)", [2]),
        ("     disp  max stress\n0     1.0         2.0\n", "max stress", [2]),
        ("time  Node 1  Node 2\n0.5      1.0     2.0\n", "Node 2", [2]),
        ("step  error\n1  0.5\nSolved in 3 steps\n", "error", [0.5]),
        ("CL  CD  CDp\n1.0  2.0  3.0\n", "CD", [2]),
    ],
)  # fmt: skip
def test_a_title_finds_its_own_column(tmp_path, text, column, expected):
    assert column_in(tmp_path, text, column) == expected


@pytest.mark.parametrize(
    "text",
    [
        "     disp  stress max\n0     1.0         2.0\n",
        "stress  stress\n1.0  2.0\n",
        "    stress   sag  note\n1      1.0   2.0\n",
    ],
)
def test_a_title_over_no_single_column_fails(tmp_path, text):
    with pytest.raises(EvaluationFailed, match="not over one column"):
        column_in(tmp_path, text)


def test_a_table_of_the_input_is_no_result(tmp_path):
    for name, words in (("deck", "only repeats the input"), ("stdout.txt", "as it was before")):
        with pytest.raises(EvaluationFailed, match=words):
            column_in(tmp_path, TABLE, inputs={name: f"title\n{TABLE}"})
    assert column_in(tmp_path, TABLE, inputs={"deck": TABLE.replace("10.5", "0")}) == STRESSES
