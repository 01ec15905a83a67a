"""Each table must give the rates that were written into it, or a question."""

import pandas as pd
import pytest

import maskedmarkov_sym as mm

RATES = [[0, 7, 1], [2, 0, 5], [9, 4, 0]]
BODY = "A,0,7,1\nB,2,0,5\nC,9,4,0\n"
BY_ROWS = "A,0.5,0.25,0.25\nB,0.1,0.6,0.3\nC,0.2,0.1,0.7\n"
FRAME = pd.DataFrame(RATES, list("ABC"), list("ABC"))


@pytest.fixture
def load(tmp_path):
    def from_text(text, **options):
        (tmp_path / "f").write_text(text, encoding="utf-8")
        return mm.load(tmp_path / "f", **{"visible": 2, "continuous": True} | options)

    return from_text


def chain(rows, **options):
    return mm.MaskedChain(rows, 2, **{"states": "A,B,C", "continuous": True} | options)


def table(mark, first, second, corner="state"):
    rows = [[corner, *"ABC"], ["A", "0", first, second], ["B", *"205"], ["C", *"940"]]
    quoted = ([f'"{x}"' if mark in x else x for x in row] for row in rows)
    return "".join(mark.join(row) + "\n" for row in quoted)


@pytest.mark.parametrize("mark", ",;\t| ")
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (("2,400", "1.5"), (2400, 1.5)),
        (("2,400", "1,5"), (2.4, 1.5)),
        (("2.400", "1,5"), (2400, 1.5)),
        (("2.400", "1.5"), (2.4, 1.5)),
        (("2.401", "3"), (2.401, 3)),
        (("2,400", "0,125"), (2.4, 0.125)),
        (("2,400.5", "3,000"), (2400.5, 3000)),
        (("2.400,5", "3.000"), (2400.5, 3000)),
        (("2,400,000", "3,000"), (2400000, 3000)),
        (("1,20,000", "3"), (120000, 3)),
        *(((f"2{x}400", f"1{x}000,5"), (2400, 1000.5)) for x in "'’ \xa0\u2009\u202f"),
    ],
)
def test_separators_in_numbers(load, mark, written, meant):
    assert load(table(mark, *written)) == chain([[0, *meant], *RATES[1:]])


@pytest.mark.parametrize(
    ("mark", "cell"), [*((x, "2,400") for x in ",;\t| "), (";", "2.400"), ("\t", "2.400")]
)
def test_an_ambiguous_number_is_a_question(load, mark, cell):
    with pytest.raises(mm.InputError, match=f"row 1, column 2: .*'{cell}'.* 2400 or 2.4; .*2.4000"):
        load(table(mark, cell, "3"))


def test_the_sums_tell_the_notation(load):
    rates = "-3\t2,400\t1\n1\t{}\t1\n2\t5\t-2\n"
    assert load(rates.format("-2,405")).matrix[0, 1] == 2400
    assert load(rates.format("-7,400")).matrix[0, 1] * 5 == 12
    assert load('0,0.5\n"1,000",0.5', continuous=False).matrix[1, 0] == 1


def test_a_guess_leaves_a_note(load):
    assert "2,400 were read as 2400" in load(table(",", "2,400", "1.5")).notes[0]
    assert "2,401 were read as 2.401" in load(table(";", "2,401", "3")).notes[0]


@pytest.mark.parametrize("gap", ["\xa0", " \xa0 ", "\u2009"])
def test_no_break_spaces_between_entries(load, gap):
    assert load(BODY.replace(",", gap).replace("7", "700")).matrix[0, 1] == 700


def test_commas_that_are_no_decimal_marks_and_names_that_have_them(load):
    assert str(load("0,2\nk - 1,0").matrix[1, 0]) == "k - 1"
    assert load("from;0,2;0,8\n0,2;0;1\n0,8;2;0").states == ("0.2", "0.8")


def test_an_error_value_is_no_comment(load):
    with pytest.raises(mm.InputError, match="row 1, column 1"):
        load("#REF!,1,2\n0,1,2\n1,2,3\n")


SPACED = BODY.replace(",", "  ")
ROWS_ARE_SOURCES = [
    *(
        f"{corner},A,B,C\n{BODY}"
        for corner in (
            *("from", "from_state", "FromState", "Source", "From/To", "from \\ to", "from → to"),
            *("from-to", "current/next", "from\\to (1/s)", "to → / from ↓", "from (rows)"),
        )
    ),
    "from,A,B,C\nC,9,4,\nA,,7,1\nB,2,,5\n",
    f"FROM,a,b,c\n{BODY}",
    f"```\nfrom,A,B,C\n{BODY}```\n",
    f",to,,\nfrom,A,B,C\n{BODY}",
    f"from\\to\n,A,B,C\n{BODY}",
    f"from state  A  B  C\n{SPACED}",
    f"    to\nfrom A B C\n{SPACED}",
    f"Rates of the motor\n    to\nfrom A B C\n{SPACED}",
    f'   "to" "A" "B" "C"\n"from"\n{SPACED}',
    FRAME.rename_axis(index="from", columns="to").to_string(),
    FRAME.rename_axis(index="from").to_string(),
    FRAME.rename_axis(index="row_0", columns="to").to_string(),
    FRAME.rename_axis(index="from", columns="to").to_csv(),
]
COLUMNS_ARE_SOURCES = [
    *(f"{corner},A,B,C\n{BODY}" for corner in ("to", "target", "To\\From", "from (columns)")),
    f"    from\nto A B C\n{SPACED}",
    FRAME.rename_axis(index="to", columns="from").to_string(),
]


@pytest.mark.parametrize("text", ROWS_ARE_SOURCES + COLUMNS_ARE_SOURCES)
def test_the_corner_tells_the_sources(load, text):
    convention = "rows" if text in ROWS_ARE_SOURCES else "columns"
    found = load(text)
    assert found == chain(RATES, convention=convention)
    assert f"the {convention} are the sources" in found.notes[-1]


def test_a_sentence_is_no_corner(load):
    assert load(f"Taken from the thesis\nstate,A,B,C\n{BODY}") == chain(RATES)


def test_a_row_of_totals_is_named(load):
    with pytest.raises(mm.InputError, match="named A, B, C but the rows A, B, C, Total"):
        load(f"from,A,B,C\n{BODY}Total,11,11,6\n")


def test_a_corner_over_numbered_states(load):
    found = load("from,10,30\n30,1,0\n10,0,2\n")
    assert found.states == ("10", "30") and found.matrix[1, 0] == 2


def test_a_corner_that_is_contradicted(load):
    found = load(f"from,A,B,C\n{BODY}", convention="columns")
    assert found == chain(RATES) and "Although the corner 'from'" in found.notes[0]
    found = load(f"to,A,B,C\n{BY_ROWS}", continuous=False)
    assert found.matrix[1, 0] * 4 == 1 and "only the rows have the right sums" in found.notes[0]
    with pytest.raises(mm.InputError, match=r"corner.*only the rows.*--convention rows"):
        load(f"to/from,A,B,C\n{BY_ROWS}", continuous=False)
    with pytest.raises(mm.InputError, match="does not tell which are the sources"):
        load(f"from/from,A,B,C\n{BODY}")
