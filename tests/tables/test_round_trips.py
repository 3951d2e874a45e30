"""What `solve --out` saves reads back the same, and so does what the first release saved."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from asymlin.models import SavingsProblem
from asymlin.tables.policies import WRITTEN_SUFFIXES, joined_ages, sorted_table, write_policy
from asymlin.utilities import CRRA, InputError
from asymlin.verify import read_policy

AWKWARD = [
    *("0", "1", "2", "3", "-1", "01", "1.0", "0.5", "1,5", "1,000", "1e3", "1d3", "2008", "nan"),
    *("state", "wealth", "consumption", "age", "a", "c", "m", "z", "A", "index", "c_1", "NA"),
    *("low", "Low", "very low", "very  low", "é", "e\u0301", "繁荣", "=1+1", "#N/A", "% up", "//"),
    *("'q", "q", '"q"', "x;y", "x\ty", "x|y", "1 # 2", "TRUE"),
]
LETTERS = st.characters(categories=["L", "N", "P", "S", "Zs"])
NAMES = st.sampled_from(AWKWARD) | st.text(LETTERS, min_size=1, max_size=4)
STATES = st.lists(NAMES, min_size=1, max_size=4, unique=True) | st.integers(2, 4).flatmap(
    lambda n: st.permutations(list("0123"[:n])) | st.permutations(list("1234"[:n]))
)


def problem_with(names, **options):
    count = len(names)
    P = [[f"1/{count}"] * count] * count
    return SavingsProblem(CRRA(2), 0.95, 1.02, [1] * count, P, state_names=names, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@settings(max_examples=150)
@given(
    names=STATES,
    suffix=st.sampled_from(WRITTEN_SUFFIXES),
    ages=st.none() | st.sets(st.integers(0, 3), min_size=1),
    least=st.sampled_from([0.0, -2.0]),
    seed=st.integers(0, 99),
)
@example(names=["1", "0"], suffix=".npz", ages=None, least=0.0, seed=0)
@example(names=["2", "1"], suffix=".mat", ages=None, least=0.0, seed=0)
def test_a_saved_policy_reads_back_the_same(folder, names, suffix, ages, least, seed):
    try:
        problem = problem_with(names, horizon=3)
    except InputError:
        assume(False)
    random = np.random.default_rng(seed)

    def one_age():
        steps = [np.append(0, random.lognormal(0, 3, random.integers(2, 6))) for _ in names]
        return sorted_table([(least + x.cumsum(), 0.3 * x.cumsum()) for x in steps], names)

    table = joined_ages({age: one_age() for age in ages}) if ages else one_age()
    write_policy(folder / f"policy{suffix}", table, problem.state_names)
    read = read_policy(folder / f"policy{suffix}", problem)
    assert (list(read.by_age), read.has_ages, read.doubts) == (list(table.by_age), bool(ages), ())
    for age, written in table.by_age.items():
        for z in range(len(names)):
            assert_array_equal(read.at_age(age).wealth[z], written.wealth[z])
            assert_array_equal(read.at_age(age).consumption[z], written.consumption[z])


@pytest.mark.parametrize("file", ["named_1_0.npz", "named_1_0.csv", "named_2_1.mat"])
def test_the_first_release_saved_positions_for_states_named_by_numbers(cases, file):
    problem = problem_with([file[6], file[8]])
    table = read_policy(cases / "stored" / file, problem)
    assert_array_equal(table.consumption, [[0, 0.9, 1.2], [0, 0.7, 1.1]])


def test_below_its_first_point_a_table_runs_to_the_limit_of_that_age(folder):
    problem = SavingsProblem(CRRA(2), 0.95, 1.02, 1, borrowing_limit=0.5, horizon=1)
    rows = "0,0.5,0.75\n0,1,1\n0,3,2\n1,1,1\n1,2,2\n1,3,3\n"
    (folder / "debt.csv").write_text("age,wealth,consumption\n" + rows)
    table = read_policy(folder / "debt.csv", problem)
    assert_allclose(table([-0.5, 0], age=0), [0, 0.375])
    assert_allclose(table([0, 0.5], age=1), [0, 0.5])
