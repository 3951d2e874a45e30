"""Test a solver in any language: hand it problems as files, and audit the tables that it writes.

`cases` chooses the models, `exporting` writes them, `command` runs the solver and `grading` judges
its answer, once `coverage` finds it whole. `simplifying` shrinks a model that fails. `runs` and
`batches` put these together, with and without a command to run, and `results` says what they
found, with the `patterns` in the cases that did not pass.
"""

from .batches import grade_batch, prepare_batch
from .cases import Selection, own_cases
from .command import Command, command_line
from .exporting import EXPORT_SUFFIXES, export
from .fixed_cases import NamedProblem
from .grading import Standard
from .results import Results
from .runs import SolverTest
from .solver_templates import solver_template

__all__ = [
    "EXPORT_SUFFIXES",
    "Command",
    "NamedProblem",
    "Results",
    "Selection",
    "SolverTest",
    "Standard",
    "command_line",
    "export",
    "grade_batch",
    "own_cases",
    "prepare_batch",
    "solver_template",
]
