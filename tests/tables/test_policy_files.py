import contextlib
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from asymlin.models import SavingsProblem
from asymlin.utilities import CRRA, InputError
from asymlin.verify import read_policy

PROBLEM = SavingsProblem(
    CRRA(2), 0.95, 1.02, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]], state_names=["Boom", "Récession"]
)
WEALTH = [0.5, 1.0, 2.0, 1250.5]
CONSUMPTION = [[0.5, 0.8, 0.95, 44.25], [0.45, 0.7, 0.85, 44.125]]


def long(states=("0", "1"), header="state,wealth,consumption\n", row="{z},{a},{c}\n", step=1):
    rows = [
        row.format(z=z, a=a, c=c)
        for z, values in zip(states, CONSUMPTION, strict=True)
        for a, c in zip(WEALTH, values, strict=True)
    ]
    return header + "".join(rows[::step])


def wide(header="wealth,c0,c1\n", row="{a},{c0},{c1}\n"):
    lines = enumerate(zip(WEALTH, *CONSUMPTION, strict=True))
    return header + "".join(row.format(i=i, a=a, c0=c0, c1=c1) for i, (a, c0, c1) in lines)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def saved(save, *arguments, **arrays):
    buffer = io.BytesIO()
    save(buffer, *arguments, **arrays)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "policy.dat"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_policy(path, PROBLEM, **options)

    return read


MATRIX = np.column_stack([WEALTH, *CONSUMPTION])
SHEET = [
    ["My policy"],
    [],
    [None, "Wealth", "boom", "récession"],
    *([None, *row] for row in MATRIX.tolist()),
]
FORMS = {
    "long": long(),
    "from one": long(("1", "2")),
    "named": long(("BOOM", " récession ")),
    "unsorted": long(step=-1),
    "no header": long(header=""),
    "named, no header": long(("boom", "Récession"), header=""),
    "state last": long(header="", row="{a},{c},{z}\n"),
    "other order": long(header='"C";"Extra";"Cash on hand ($)";"Z"\n', row="{c};7;{a};{z}\n"),
    "title and gaps": "Policy, run 2\n\n" + long(row="{z},{a},{c},\n,,\n") + "Source: my code\n",
    "tabs": long().replace(",", "\t"),
    "decimal commas": "sep=;\n" + european(long()),
    "tabs and decimal commas": european(long()).replace(";", "\t"),
    "quoted decimal commas": long(row='{z},"{a}","{c}"\n').replace(".", ","),
    "thousands": european(long()).replace("1250", "1.250"),
    "bom": long().encode("utf-8-sig"),
    "utf-16": long().replace("\n", "\r\n").encode("utf-16"),
    "windows": long(("Boom", "Récession")).encode("cp1252"),
    "old mac": long(("Boom", "Récession")).replace("\n", "\r").encode("mac_roman"),
    "wide": wide(),
    "wide from one": wide("a,c_2,c_1\n", "{a},{c1},{c0}\n"),
    "wide by name": wide("m,c récession,c boom\n", "{a},{c1},{c0}\n"),
    "wide with a spare column": wide("wealth,boom,récession,note\n", "{a},{c0},{c1},x\n"),
    "wide by number": wide("wealth,0,1\n"),
    "wide, no header": wide(""),
    "pandas index": wide(",wealth,c0,c1\n", "{i},{a},{c0},{c1}\n"),
    "pandas wealth index": wide(",0,1\n"),
    "pandas default header": wide("0,1,2\n"),
    "pandas both": wide(",0,1,2\n", "{i},{a},{c0},{c1}\n"),
    "grid for each state": wide("a_0,c_0,a_1,c_1\n", "{a},{c0},{a},{c1}\n"),
    "savetxt": saved(np.savetxt, MATRIX, header="wealth boom récession", encoding="utf-8"),
    "npz": saved(np.savez, a=WEALTH, c=CONSUMPTION, beta=0.95),
    "npz long": saved(
        np.savez, state=np.repeat([0, 1], 4), wealth=WEALTH * 2, consumption=np.ravel(CONSUMPTION)
    ),
    "npy": saved(np.save, MATRIX),
    "mat": saved(savemat, {"aGrid": np.c_[WEALTH], "C": MATRIX[:, 1:]}),
    "mat struct": saved(savemat, {"result": {"wealth": WEALTH, "consumption": CONSUMPTION}}),
    "xlsx": workbook(notes=[["read me"]], policy=SHEET),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    table = read(FORMS[form])
    assert_allclose(table.wealth, [WEALTH] * 2)
    assert_allclose(table.consumption, CONSUMPTION)


AMBIGUOUS = "wealth;c0;c1\n1,000;1;1\n2,000;2;2\n3,000;3;3\n"
BAD = {
    "holds no table": "",
    "no rows of numbers": "state,wealth,consumption\n",
    "line 3, column 3: 'NaN'": long().replace("0.8\n", "NaN\n"),
    "line 3, column 3: a value is missing": long().replace("0.8\n", "\n"),
    "line 2: 'oops'": long().replace("0.5,0.5", "bad,oops"),
    "line 1: 'oops'": long(("boom", "récession"), header="").replace("0.5,0.5", "0.5,oops"),
    "name.*or number them": long(("good", "bad")),
    "line 2, column 1: '#N/A'": wide().replace("0.5,0.5", "#N/A,0.5"),
    "3 states": long() + "2,1,1\n",
    "two consumptions": long() + "0,1,0.9\n",
    "both 'x' and 'w'": long(header="z,x,w,c\n", row="{z},{a},1{a},{c}\n"),
    "no column is headed state": long(header="group,wealth,consumption\n"),
    "4 columns and no header": wide("", "{a},{c0},{c1},{c1}\n"),
    "mixed": european(long()).replace("0,95", "0.95"),
    "line 2: '1,000' could be.*--decimal": AMBIGUOUS,
    "--sheet": workbook(one=SHEET, two=SHEET),
    "name the arrays": saved(np.savez, first=WEALTH, second=CONSUMPTION),
    "the object 'a', which is not opened": saved(np.savez, a=np.array([{}], dtype=object)),
    "-v7": b"MATLAB 7.3 MAT-file",
    "old or encrypted": b"\xd0\xcf\x11\xe0",
}


@pytest.mark.parametrize("message", BAD)
def test_doubtful_tables_are_refused(read, message):
    with pytest.raises(InputError, match=message):
        read(BAD[message])


def test_options_settle_what_the_file_does_not(read):
    assert read(AMBIGUOUS, decimal=".").top == 3000
    assert read(AMBIGUOUS, decimal=",").top == 3
    assert read(workbook(one=SHEET, two=SHEET), sheet="two").top == 1250.5


def test_a_huge_file_is_refused(read):
    with pytest.raises(InputError, match="limit of 50 MB"):
        read(b"0" * 50_000_001)


PIECES = st.sampled_from(
    [
        *[
            "0",
            "1",
            "2",
            "0.5",
            "1,5",
            "1e999",
            "-1",
            "nan",
            ",",
            ",",
            ";",
            '"',
            "#",
            "wealth",
            "c",
            "state",
            "boom",
        ],
        "\n",
        "\n",
        "\t",
        " ",
    ]
)


@st.composite
def damaged(draw):
    content = FORMS[draw(st.sampled_from(sorted(FORMS)))]
    data = content if isinstance(content, bytes) else content.encode()
    start = draw(st.integers(0, len(data)))
    return data[:start] + draw(PIECES).encode() + data[start + draw(st.integers(0, 40)) :]


@settings(max_examples=600)
@given(st.binary(max_size=60) | st.lists(PIECES, max_size=50).map("".join) | damaged())
def test_any_file_gives_a_table_or_an_input_error(read, content):
    with contextlib.suppress(InputError):
        table = read(content)
        assert len(table.wealth) == 2
        assert all((np.diff(wealth) > 0).all() for wealth in table.wealth)
