"""Values that cannot be read stop an audit. Without income, c = κ a and V = -1 / (κ² a)."""

import numpy as np
import pytest

from asymlin import CRRA, InputError, SavingsProblem, audit, read_policy

CAKE = SavingsProblem(CRRA(2), 0.9, 1.05, 0)
TWINS = CAKE.replace(Y=[0, 0], P=[[0.5, 0.5]] * 2)
KAPPA = 1 - (0.9 / 1.05) ** 0.5
A = np.geomspace(0.5, 200, 12)
C, V = KAPPA * A, -1 / (KAPPA**2 * A)
BRACKETS = [f"({-v})" for v in V]


@pytest.fixture
def table(tmp_path):
    def write(header, *columns):
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / "policy.csv").write_text("\n".join([header, *rows]))
        return tmp_path / "policy.csv"

    return write


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (BRACKETS, r"policy.csv: line 2, column 'value': '\(.*\)' is not a number; .* minus sign"),
        ([*V[:5], "-3.1+0i", *V[6:]], r"line 7, column 'value': '-3.1\+0i' is not a number"),
        (["NaN"] * len(V), "column 'value' holds no numbers"),
    ],
)
def test_a_cell_that_is_no_number_is_named(table, cells, message):
    path = table("wealth,consumption,value", A, C, cells)
    for policy in (path, read_policy(path, CAKE)):
        with pytest.raises(InputError, match=message):
            audit(CAKE, policy)
    assert audit(CAKE, path, value=False).passed
    assert audit(CAKE, path, value=(A, V)).passed


def test_values_in_another_layout_than_consumption(table):
    with pytest.raises(InputError, match=r"line 1: the values in 'value' .* takes 2 columns"):
        audit(TWINS, table("wealth,c_0,c_1,value", A, C, C, V))
    assert audit(CAKE, table("wealth,c,value_old,value_error", A, C, V, V)).passed


@pytest.mark.parametrize("arrays", [{"value": V[1:]}, {"V": np.array(BRACKETS)}, {"V": V + 0j}])
def test_an_array_that_cannot_be_the_values(arrays):
    with pytest.raises(InputError, match="cannot be read as the value function"):
        audit(CAKE, {"wealth": A, "consumption": C, **arrays})


def test_empty_cells_get_a_notice(table):
    gaps = read_policy(table("wealth,c,value", A, C, [*V[:3], "", "", *V[5:]]), CAKE)
    assert "empty cells among the values were skipped: 2, the first on line 5" in gaps.notices
    empty = read_policy(table("wealth,c,value", A, C, [""] * len(A)), CAKE)
    assert "the column 'value' is empty, and was not used" in empty.notices


def test_transposed_values_are_audited():
    arrays = {"wealth": A, "c": np.array([C, C]), "V": np.array([V, 1.2 * V]).T}
    assert audit(TWINS, arrays).checks["value_function"].status == "fails"
