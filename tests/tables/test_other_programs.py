"""Tables as R, pandas, NumPy, MATLAB and Octave write them, and what is said about the reading."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

from asymlin.models import SavingsProblem
from asymlin.utilities import CRRA, InputError
from asymlin.verify import read_policy

P = [[0.9, 0.1], [0.4, 0.6]]
PROBLEM = SavingsProblem(CRRA(2), 0.95, 1.02, [1, 0.4], P, state_names=["boom", "slump"])
LIFE = PROBLEM.replace(horizon=2, borrowing_limit=0.3)
A = np.array([1.0, 2, 3, 4, 5])
C = np.array([[0.9, 1.25, 1.4, 1.5, 1.55], [0.7, 1.05, 1.3, 1.45, 1.5]])
INDICES = np.array([[1, 1, 2, 3, 4], [1, 2, 2, 3, 4]])
COUNT = range(1, 11)
STATES = np.repeat(["boom", "slump"], 5)


def text(header, *columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=False))
    return "\n".join([header, *rows, ""]).lstrip("\n")


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


def sheet(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book.save)


def archive(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name in names:
            file.writestr(name, "")
    return buffer.getvalue()


def octave(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "policy.dat"

    def read(content, problem=PROBLEM):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_policy(path, problem)

    return read


def spaced(header, *columns):
    return text(header, *columns, delimiter=" ")


HANDLE = MatlabObject(np.zeros((1, 1), [("Number", float)]), "figure")
OCTAVE_C = octave("c", "matrix", "# rows: 2\n# columns: 5\n" + spaced("", *C.T))
# Each form, and words from the notice that says how it was read.
FORMS = {
    "R, wide": (spaced('"a" "c1" "c2"', COUNT, A, *C), "'a' as wealth, columns 'c1', 'c2'"),
    "R, long and thinned": (
        spaced('"state" "a" "c"', range(3, 40, 3), STATES, [*A, *A], C.ravel()),
        "'state' as the state",
    ),
    "R, a matrix": (text('"","V1","V2","V3"', COUNT, A, *C), "column 2 as wealth"),
    "R, rows with names": (spaced("a boom slump", "vwxyz", A, *C), "'boom', 'slump'"),
    "R, wealth without a name": (spaced('"" "s1" "s2"', COUNT, A, *C), "column 2 as wealth"),
    "a spare column, not R's": (text("a,boom,slump,", A, *C, C[0] / 9), "did not use column 4"),
    "a spare column in a sheet": (
        sheet(["a", "boom", "slump"], *np.c_[A, C.T, C[0] / 9].tolist()),
        "did not use column 4",
    ),
    "a title of three words": (spaced("# optimal consumption policy", A, *C), "no header"),
    "a sentence": (spaced("# consumption by wealth", A, *C), "no header"),
    "a commented header": (spaced("# a, slump, boom\n# beta = 0.95", A, *C[::-1]), "'boom', 'sl"),
    "a title in thirds": (text("# mine, consumption policy, run 3", A, *C), "with no header"),
    "comments among rows": (text("% mine\na,c1,c2", A, *C).replace("\n3", "\n# on\n3"), "'c1'"),
    "settings above": (text("beta,0.95\nY,1,0.4\n\na,c1,c2", A, *C), "'a' as wealth"),
    "pandas, two levels": (text(",c,c,v,v\nstate,boom,slump,boom,slump\na,,,,", A, *C, *-C), "'v "),
    "pandas, wealth as the index": (text(",c_0,c_1,error", A, *C, A / 7), "column 1 as wealth"),
    "merged states": (
        text("state,a,c", ["boom", *[""] * 4, "slump", *[""] * 4], [*A, *A], C.ravel()),
        "'state' as the state",
    ),
    "merged headings": (
        sheet([None, "c", None], ["a", "slump", "boom"], *np.c_[A, C[::-1].T].tolist()),
        "'c boom', 'c slump'",
    ),
    "savings": (text("m,savings_1,savings_2", A, *(A - C)), "as savings"),
    "HARK's names": (
        text("z,aNrm,mNrm,cNrm", STATES, (A - C).ravel(), [*A, *A], C.ravel()),
        "'mNrm' as wealth",
    ),
    "numbered, with a spare": (text("a,y2,y1,income", A, *C[::-1], A), "did not use column 'inc"),
    "a workspace": (
        saved(
            savemat,
            {"y_grid": [1, 0.4], "k_grid": A[:3], "a_grid": A, "V": -C, "Policy": INDICES}
            | {"c_pol": C, "P": P, "fig": HANDLE},
            do_compression=True,
        ),
        "'a_grid' as wealth and 'c_pol' as consumption, with 'V' as the value function; left out",
    ),
    "nested structs": (
        saved(savemat, {"beta": 0.95, "par": {"grid": {"a": A}}, "sol": {"c": C.T}}),
        "'par.grid.a' as wealth and 'sol.c'",
    ),
    "a struct for each state": (
        saved(savemat, {"sol": np.array([(A, c) for c in C], [("m", object), ("c", object)])}),
        "'sol.m'",
    ),
    "version 4": (saved(savemat, {"a": A, "c": C}, format="4"), "'a' as wealth"),
    "Octave": (
        "# Created by Octave\n"
        + octave("note", "string", "# elements: 1\n# length: 2\nhi")
        + octave("a", "double_range", "# base, limit, increment\n1 5 1")
        + OCTAVE_C,
        "'a' as wealth",
    ),
    "an object beside the arrays": (saved(np.savez, a=A, c=C, more={}), "the object 'more'"),
    "states in another order": (
        saved(np.savez, a=A, c=C[::-1], states=["slump", "boom"]),
        "with the states in 'states'",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_and_described(read, form):
    content, words = FORMS[form]
    table = read(content)
    assert_allclose(table.wealth, [A, A])
    assert_allclose(table.consumption, C)
    assert words in table.notices[0]


def test_dataframes_with_an_index(read):
    pandas = pytest.importorskip("pandas")
    long = pandas.DataFrame({"state": STATES, "a": [*A, *A], "c": C.ravel()})
    indexed = long.set_index(["state", "a"])
    for frame in (long, indexed, indexed.unstack("state"), indexed["c"].unstack("state")):
        for content in (frame.to_csv(), saved(frame.to_excel)):
            assert_allclose(read(content).consumption, C)


DOUBTS = {
    "positions in a grid": saved(np.savez, a=A * 1.5, policy=INDICES),
    "array 'Policy' holds only": saved(np.savez, a=A, Policy=INDICES),
    "counts 1, 2, 3": text("", A, *C),
    "the other way round": text("", np.repeat([0, 1], 5), C.ravel(), [*A, *A]),
    "could be wealth": text("", A, *C, C[0] / 9),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_reading_that_may_make_no_sense_says_so(read, doubt):
    assert doubt in " ".join(read(DOUBTS[doubt]).doubts)


def test_a_plain_reading_has_no_doubts(read):
    for content in (text("a,c1,c2", A, *C), text("", A * 1.5, *C), text("", COUNT, A * 9, *C)):
        assert read(content).doubts == ()


def test_rounding_may_give_two_rows_one_wealth(read):
    rows = "a,c1,c2\n1.00,0.90,0.70\n1.00,0.91,0.70\n2.01,1.25,1.05\n3.00,1.40,1.30\n"
    assert_allclose(read(rows).consumption[0], [0.905, 1.25, 1.4])
    with pytest.raises(InputError, match=r"two consumptions, 0\.9 and 0\.97"):
        read(rows.replace("0.91", "0.97"))


BY_AGE = np.array([C, 1.1 * C, 1.2 * C])
DEBT = A - 1.25
AGES = np.repeat([0, 1, 2], 10)
LONG = ([*STATES] * 3, [*DEBT] * 6, BY_AGE.ravel())
LIVES = {
    "long": text("age,state,a,c", AGES, *LONG),
    "no header": text("", AGES, *LONG),
    "in years": text("Age,z,m,c", AGES + 25, *LONG),
    "from one": text("t,z,m,c", AGES + 1, *LONG),
    "wide": text("age,a,boom,slump", AGES[::2], [*DEBT] * 3, *BY_AGE.swapaxes(0, 1).reshape(2, -1)),
    "a column an age": text("z,a,c_0,c_1,c_2", STATES, [*DEBT] * 2, *BY_AGE.reshape(3, -1)),
    "[age][state][point]": saved(np.savez, a=DEBT, c=BY_AGE),
    "[point][state][age]": saved(savemat, {"a": DEBT, "c": BY_AGE.T}),
}


@pytest.mark.parametrize("form", LIVES)
def test_ages_and_debt(read, form):
    table = read(LIVES[form], LIFE)
    assert_allclose([each.consumption for each in table.by_age.values()], BY_AGE)
    assert_allclose(table.at_age(2).wealth, [DEBT, DEBT])


BAD = {
    "Parquet": b"PAR1\0\0",
    r"\.ods": archive("mimetype", "content.xml"),
    "pickle": b"\x80\x04",
    "cell B2: the formula has no saved value": sheet(
        ["a", "c1", "c2"], *([a, "=A2/2", "=A2/3"] for a in A)
    ),
    "limit of 10,000,000 numbers": saved(
        savemat, {"s": {"c": np.zeros(10_000_001, np.int8)}}, do_compression=True
    ),
    "both 'old.c' and 'new.c'": saved(savemat, {"a": A, "old": {"c": C / 2}, "new": {"c": C}}),
    "line 7: the table has 2 states": text("z,a,c", ["boom"] * 5 + ["bust"] * 5, COUNT, COUNT),
    "the table has 1 states .'boom'": text("a,boom", A, C[0]),
    "3 states": text("a,c0,c1,c2", A, *C, C[0]),
    "no column is headed consumption": text("a,mpc_0,mpc_1", A, *-C),
    "ages 0 to 2, but the model has no horizon": LIVES["long"],
}


@pytest.mark.parametrize("message", BAD)
def test_a_refusal_names_its_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(BAD[message])
