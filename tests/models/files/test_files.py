import numpy as np
import pytest
from numpy.testing import assert_allclose

from asymlin.models import SavingsProblem, Shock, example, example_names, load, rouwenhorst
from asymlin.utilities import CRRA, CRRAMixture, InputError, Utility

MODEL = """# Récession
[utility]
family = "crra"
gamma = 2

[states]
names = ["boom", "récession"]
transition = [["2/3", "1/3"], [0.4, 0.6]]

[problem]
beta = 0.95
R = 1.02
Y = [1, 0.4]
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "model.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path)

    return read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, ending):
    problem = read(MODEL.replace("\n", ending).encode(encoding))
    assert problem.state_names == ("boom", "récession")
    assert_allclose(problem.P, [[2 / 3, 1 / 3], [0.4, 0.6]])
    assert bool(problem.notices) == (encoding == "cp1252")


def test_greek_keys_and_curly_quotes(read):
    typed = MODEL.replace("gamma", "γ").replace("beta", "β").replace('"crra"', "“CRRA”")
    assert read(typed) == read(MODEL)


def test_chains_shocks_and_shared_parameters(read):
    problem = read("""
        [utility]
        marginal = "c^-γ"
        [states]
        chain = "rouwenhorst"
        count = 3
        rho = "persistence"
        unconditional_sd = 0.5
        [shocks.theta]
        distribution = "lognormal"
        nodes = 4
        sigma = "s/2"
        [shocks.job]
        values = [0.3, 1]
        probabilities = ["s/4", "1 - s/4"]
        [parameters]
        gamma = "1 + 1/2"
        persistence = 0.9
        s = 0.2
        [problem]
        beta = 0.95
        R = 1.02
        Y = "exp(x) * theta * job"
    """)
    chain = rouwenhorst(3, 0.9, unconditional_sd=0.5)
    assert problem.utility == CRRA(1.5)
    assert_allclose(problem.P, chain.transition)
    assert_allclose(problem.Y[0] @ problem.weights, np.exp(chain.values) * 0.965)


@pytest.mark.parametrize(
    "problem",
    [
        *(example(name).replace() for name in example_names(economies=True)),
        SavingsProblem(
            CRRAMixture([2, 3]),
            [[0.9, 0.8], [0.7, 0.6]],
            1,
            1,
            np.eye(2),
            state_names=['a"\\', "é"],
        ),
        SavingsProblem(
            Utility.from_formula("-c^-k", k=0.5),
            0.9,
            1,
            "é",
            shocks={"é": Shock.lognormal(3, 0.1)},
            horizon=0,
        ),
    ],
    ids=lambda problem: str(problem.utilities[0]),
)
def test_written_models_read_back(read, problem):
    assert read(problem.to_toml()) == problem


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[problem]", "[problems]", "unknown key 'problems'; did you mean 'problem'"),
        ("beta", "betta", r"\[problem\]: unknown key 'betta'; did you mean 'beta'"),
        ("R = 1.02", "", r"\[problem\]: R is missing"),
        ("transition", "P", "`transition`"),
        ("crra", "cra", "did you mean 'crra'"),
        ("family", "famly", "did you mean 'family'"),
        ("gamma = 2", "gama = 2", r"\[utility\]: unknown key 'gama'; did you mean 'gamma'"),
        ("gamma = 2", "", "needs gamma"),
        ('family = "crra"', 'marginal = "c^-gama"', "unknown name 'gama'; did you mean 'gamma'"),
        ("0.95", "nan", "beta: expected a finite number, got nan"),
        ("0.95", "0,95", "line 11.*decimals with a point"),
        ("0.95", ".95", "digit on each side"),
        ("0.95", "1/1.05", "in quotes"),
        ("0.95", "2026-01-01", "beta: expected a number"),
        ("# Récession", "format = 2", "format = 2"),
        ("# Récession", "[shocks]\nnodes = 3", r"\[shocks.NAME\]"),
        (
            "# Récession",
            "[shocks.z]\nvalues = [1, 2]\nprobabilities = [0.5, 0.4]",
            r"\[shocks.z\]: probabilities sum to 0.9",
        ),
        ("# Récession", '[shocks.z]\ndistribution = "normal"\nnodes = 100000', "limit"),
        ("# Récession", "x = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_name_the_place_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=rf"model\.toml: .*{message}"):
        read(MODEL.replace(old, new))


def test_missing_huge_and_binary_files(read, tmp_path):
    with pytest.raises(InputError, match="limit of 20 MB"):
        read(b"#" * 20_000_001)
    with pytest.raises(InputError, match="not a text file"):
        read(b"\x89PNG\0\xff" + bytes(range(256)))
    with pytest.raises(InputError, match=r"no such file; did you mean 'model\.toml'"):
        load(tmp_path / "modle.toml")
