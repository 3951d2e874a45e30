"""The markets of docs/guides/equilibria.md clear at the prices that an independent solver found."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs/guides/equilibria.md"


@pytest.fixture(scope="module")
def page():
    """Its definitions. The searches themselves run with the other examples of the docs."""
    names = {}
    for code in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        if "def " in code and "brentq(" not in code:
            exec(code, names)
    return names


@pytest.mark.parametrize(
    ("debt", "q"), [(2, 1.012784), (4, 0.998003), (6, 0.995029), (8, 0.994110)]
)
def test_huggett(page, debt, q):
    assert page["bond_demand"](q - 2e-6, debt) > 0 > page["bond_demand"](q + 2e-6, debt)


@pytest.mark.parametrize(
    ("economy", "r"),
    [((0.2, 0.6, 3), 0.038785), ((0.4, 0.6, 3), 0.029163), ((0.2, 0.9, 5), 0.026762)],
)
def test_aiyagari(page, economy, r):
    assert (
        page["excess_capital"](r - 5e-6, *economy) < 0 < page["excess_capital"](r + 5e-6, *economy)
    )
