"""A utility whose left side names further arguments says that they are held fixed."""

import json

import pytest

from asymlin import CRRA, Motive, SavingsProblem, Utility, check_problem, check_utility

TWO_GOODS = "c^(1-4)/(1-4) + L^(1-2)/(1-2)"
HELD = "only c is chosen, and L is held fixed"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"u(c, L) = {TWO_GOODS}", HELD),
        (f"U(L; c) = {TWO_GOODS}", HELD),
        (f"@(c,L) {TWO_GOODS}", HELD),
        (f"lambda c, L,: {TWO_GOODS}", HELD),
        ("(x, L, h) -> log(x) + L * h", "only x is chosen, and L and h are held fixed"),
    ],
)
def test_each_kind_of_left_side(text, words):
    check_utility(Utility.from_formula(TWO_GOODS))  # an equal utility, whose report is cached
    report = check_utility(Utility.from_formula(text))
    (notice,) = report.to_dict()["notices"]
    assert notice.startswith(words)
    assert words in " ".join(repr(report).split())


def test_a_parameter_is_no_argument():
    plain = [
        Utility.from_formula(f"u(c) = {TWO_GOODS}"),
        CRRA(2),
        Utility.from_marginal(lambda c: 1 / c),
    ]
    assert [utility.notices for utility in plain] == [()] * 3


def test_a_model_passes_on_the_notices_of_its_utilities():
    utility = Utility.from_marginal("u'(c, L) = L / c", L=2)
    problem = SavingsProblem(CRRA(2), 0.9, 1, 1, P=[[0.5, 0.5]] * 2)
    assert HELD in problem.replace(utility=[CRRA(2), utility]).notices[0]
    report = check_problem(problem.replace(wealth_utility=Motive(utility)))
    assert f"in [wealth_utility], {HELD}" in report.to_dict()["notices"][0]
    assert HELD in " ".join(repr(report).split())


@pytest.mark.parametrize(
    "command", [["check", f"--formula=u(c,L) = {TWO_GOODS}"], ["check", "{}"], ["solve", "{}"]]
)
def test_the_commands(command, cli, tmp_path):
    model = tmp_path / "model.toml"
    utility = f'[utility]\nformula = "u(c, L) = {TWO_GOODS}"\nL = 1\n'
    model.write_text(utility + "[problem]\nbeta = 0.9\nR = 1\nY = 1\n")
    arguments = [each.format(model) for each in command]
    assert HELD in " ".join(cli(*arguments).out.split())
    content = json.loads(cli(*arguments, "--json").out)
    assert HELD in content["notices"][0]
