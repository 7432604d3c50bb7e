"""A table as people save it gives the points of a clean one, or a message with row and column."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinetic import InputError, limits
from kinetic.plan.config import load_config

CLEAN = "name,alpha,mu,nu1\nas usual,0.25,1.125,0\nZürich,0.5,3,0.1\n"
POINTS = [
    {"name": "as usual", "alpha": 0.25, "mu": 1.125, "nu1": 0},
    {"name": "Zürich", "alpha": 0.5, "mu": 3, "nu1": 0.1},
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
GREEK = CLEAN.replace("alpha,mu,nu1", "α,μ,ν1")


@pytest.fixture
def points(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()

    def read(content, model="contagion_constant"):
        config = tmp_path / "config" / "c.yaml"
        config.write_text(f"sweeps: {{a: {{model: {model}, points: s.csv}}}}")
        data = content if isinstance(content, bytes) else content.encode()
        config.with_name("s.csv").write_bytes(data)
        return load_config([config.relative_to(tmp_path)]).sweeps["a"].describe()["points"]

    return read


def each_row(text, change):
    return "".join(change(row) + "\n" for row in text.splitlines())


SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": ("Σενάρια\n" + GREEK).encode("utf-16-le"),
    "big-endian": GREEK.encode("utf-16-be"),
    "western": GERMAN.replace("mu", "µ").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": each_row(GERMAN, lambda row: '"' + row.replace(";", '","') + '"'),
    "fixed format": GERMAN.replace("0,25", "0,250").replace(";3;", ";3,000;"),
    "exponents": GERMAN.replace("0,25", "2,50E-01"),
    "fraction": CLEAN.replace("0.25", "1/4"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Scenarios,,,\n,,,\n" + CLEAN,
    "title with parameters": "Varying alpha, mu, nu1\nVersion,2\n2026\n" + CLEAN,
    "title with commas over semicolons": "Scenarios, second try, March\n" + GERMAN,
    "empty rows": each_row(CLEAN, lambda row: f"\n{row}\n,,,\n \t"),
    "empty columns": each_row(CLEAN, lambda row: "," + row.replace(",", ",,") + ",,"),
    "spaces": each_row(CLEAN, lambda row: " " + row.replace(",", " ,\u00a0") + " "),
    "quotes and spaces": each_row(CLEAN, lambda row: '"' + row.replace(",", '" , "') + '"'),
    "a name over two lines": CLEAN.replace("as usual", '"as\r\nusual"'),
    "upper case": CLEAN.replace("name,alpha,mu,nu1", "NAME,Alpha,MU,Nu1"),
    "greek": GREEK.replace("ν1", "ν₁"),
    "greek capitals": GREEK.replace("α,μ,ν1", "Α,Μ,Ν1"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "numpy": "# " + CLEAN,
    "pandas": pd.DataFrame(POINTS).to_csv(),
    "sorted by pandas": pd.DataFrame(POINTS, index=[7, 2]).to_csv(),
    "title that knows more": "Of lam, beta, gamma, nu2, mu, alpha\n" + CLEAN.replace(",", "\t"),
    "r": pd.DataFrame(POINTS, index=[1, 2]).to_csv(quoting=csv.QUOTE_ALL),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_however_it_is_saved_the_points_are_the_same(points, content):
    assert points(content) == POINTS


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        (GREEK, "Zurich", "cp1253"),
        (GREEK, "Αθήνα", "cp1253"),
        (CLEAN, "Αθήνα", "cp1253"),
        (CLEAN, "Νέα Σμύρνη, «ΝΕΑ»", "cp1253"),
        (CLEAN, "Москва", "cp1251"),
        (CLEAN, "Größe, é – 5 €", "cp1252"),
    ],
)
def test_a_code_page_is_told_from_the_header_or_the_names(points, text, name, encoding):
    found = points(text.replace("Zürich", f'"{name}"').encode(encoding))
    assert found == [POINTS[0], POINTS[1] | {"name": name}]


def test_one_column_may_have_decimal_commas_or_a_title(points):
    expected = [{"alpha": 0.5}, {"alpha": 0.25}]
    assert points("alpha\n0,5\n0,25\n") == points("Alpha\n\nα\n0.5\n0.25") == expected


def test_a_name_may_look_like_a_header_or_a_number(points):
    found = points("name,alpha\nalpha,0.1\nname,0.2\n007,0.3\n1.000,0.4\nNA,0.5\n")
    assert [point["name"] for point in found] == ["alpha", "name", "007", "1.000", "NA"]


def test_the_exact_case_wins_and_declared_names_keep_their_meaning(points, tmp_path):
    (tmp_path / "config" / "m.yaml").write_text(
        "labels: [a]\nparameters: {Rate: 1, RATE: 1, name: 1, lam: 1}\n"
        "initial: {a: {mass: 1, state: Rate + RATE + name + lam}}"
    )
    assert points("RATE,Rate,name,name_,Λ\n1,2,3,x,4", "m.yaml") == [
        {"name_": "x", "RATE": 1, "Rate": 2, "name": 3, "lam": 4}
    ]
    with pytest.raises(InputError, match="column A: 'rate' may be RATE or Rate"):
        points("rate,lam\n1,2", "m.yaml")


WRONG = [
    (CLEAN.replace("alpha", "alpah"), "row 1, column B: unknown column 'alpah'; did you mean"),
    ("Title\n\nalpah,bta\n1,2", "row 3, column A: unknown column 'alpah'"),
    ("alpha,notes\n0.2,try", "row 1, column B: unknown column 'notes'.*head it `name`"),
    ("alpha,N\n0.2,100", "row 1, column B: .* is called `agents`"),
    ("alpha,α\n0.2,0.3", "row 1, column B: alpha is in column A too"),
    (CLEAN.replace("0.5", ""), r"row 3, column B \(alpha\): the cell is empty"),
    (CLEAN.replace(",0.1\n", "\n"), r"row 3, column D \(nu1\): the cell is empty"),
    ("\n\n" + CLEAN.replace("Zürich", ""), r"row 5, column A \(name\): the name is empty"),
    (CLEAN.replace("Zürich", "as  usual"), "row 3, column A .* 'as usual' of row 2, column A"),
    (CLEAN.replace("Zürich", "x" * 201), "row 3, column A .*longer than 200"),
    (CLEAN.replace("Zürich", "a\x1b[2J"), r"row 3, column A .*\\x1b.*control character"),
    (CLEAN.replace(",3,", ',"1,000",'), r"row 3, column C \(mu\): '1,000' is .* 1000, or 1 if"),
    (CLEAN.replace(",3,", ",1,000,"), "row 3, column E: '0.1' has no header.*1,000"),
    (GERMAN.replace("1,125", "2,5").replace(";3;", ";1,000;"), "row 3, column C .*ambiguous"),
    (GERMAN.replace(";3;", ";1.000;"), "row 3, column C .*'1.000' is ambiguous"),
    ("mu;lam\n1,125;2", "row 2, column A .*write 1125, or 1,1250"),
    ("mu;lam\n1.125;2", "row 2, column A .*ambiguous"),
    ("mu\n1,000\n2,000", "row 2, column A .*ambiguous"),
    ("alpha,agents\n0.5,10.000", "row 2, column B .*write 10000"),
    ("alpha;agents\n0,5;1 000 000", "row 2, column B .*write 1000000"),
    ("alpha;agents\n0,5;100,5", "row 2, column B .*no whole number"),
    (CLEAN.replace("0.5", "50%"), "row 3, column B .*percentage; write 0.5"),
    (CLEAN.replace("0.5", "#DIV/0!"), "row 3, column B .*not a number"),
    (CLEAN.replace("0.5", "nan"), "row 3, column B .*not a finite"),
    (CLEAN.replace("0.5", "1e999"), "row 3, column B .*too large"),
    (CLEAN.replace("0.5", "−0.5"), "row 3, column B .*out of range"),
    ('alpha,name\n0.1,"a\n0.2,b\n0.3,c\n', "row 2, column B: a quote opens here"),
    (",alpha\nlow,0.1\n", "row 2, column A: 'low' has no header"),
    ("beta,0.3,,\n" + CLEAN, "row 1: has values above the header in row 2"),
    (CLEAN + CLEAN.replace("as usual", "b").replace("Zürich", "c"), "row 4, column B .*not a n"),
    ("0.2,0.4\n0.3,0.4\n", "has no header"),
    ("", "has no header"),
    ("alpha,beta\n,\n", "has no row below the header in row 1"),
    (CLEAN.replace("Zürich", "北京的方案").encode("gbk"), "row 3: cannot tell how this is encoded"),
    (CLEAN.encode() + b"\xe9,0.1,1,0", "row 3: cannot tell how"),
    (CLEAN.replace("Zürich", "Север").encode("cp1251"), "row 3: cannot tell how"),
    ("name,alpha\na,0.2\n\nname,alpha,beta\nc,0.4,0.5", "row 2: has values above the header"),
    ("Scenario,rate\nalpha,0.2\nb,0.3", "row 1, column A: unknown column 'Scenario'"),
    ("mu\n500\n1.000\n2.500", "row 3, column A .*ambiguous"),
    ("alpha\tmu\n1\t0.2\t3", "row 2, column C: .*start the header with an empty cell"),
    (b"PK\x03\x04\x14\x00", "is a workbook; save its sheet as CSV"),
]


@pytest.mark.parametrize(("content", "message"), WRONG, ids=[message for _, message in WRONG])
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(points, content, message):
    with pytest.raises(InputError, match=f"(?m)^config/s.csv: {message}"):
        points(content)


def test_a_row_that_the_model_cannot_run_is_named(points):
    rows = "Title\nbeta,agents\n0.5,10000\n0.4,20000\n\n0.3,20\n0.2,10\n0.1,10000"
    with pytest.raises(InputError, match=r"^config/s.csv: row 6: .*no agent at all"):
        points(rows, "sir")
    with pytest.raises(InputError, match=r"^config/c.yaml:1: sweeps.a.dt: "):
        points("alpha\n0.1\n0.2", "contagion_constant, method: nanbu, dt: 5")


def test_the_limit_on_rows_is_stated(points, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    assert points(CLEAN) == POINTS
    with pytest.raises(InputError, match="past the limit of 2 rows"):
        points(CLEAN + "more,0.1,1,0\n")


@settings(max_examples=60)
@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=4),
    st.text("ab,;\t\"'=<>α|", min_size=1).map(lambda text: " ".join(text.split())).filter(bool),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_a_csv_writer_saves_is_read_back(points, values, name, separator, mark, encoding):
    rows = [{"name": f"{name}{k}", "alpha": value} for k, value in enumerate(values)]
    cells = [[row["name"], repr(row["alpha"]).replace(".", mark)] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([list(rows[0]), *cells])
    assert points(text.getvalue().encode(encoding)) == rows


@settings(max_examples=100)
@given(
    st.sampled_from([CLEAN, GERMAN]), st.integers(0, 60), st.integers(0, 3), st.binary(max_size=3)
)
def test_a_damaged_table_never_crashes(points, text, at, cut, junk):
    data = text.encode()
    try:
        assert points(data[:at] + junk + data[at + cut :])
    except InputError as error:
        assert str(error).startswith("config/")
