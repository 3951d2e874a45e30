"""Show a failing test's model once: in our assertion's message, or else as a note."""

from weakref import WeakSet

from hypothesis.control import cleanup, current_build_context
from hypothesis.reporting import report

from ...models import SavingsProblem

_not_yet_shown: WeakSet[SavingsProblem] = WeakSet()


def _as_file(problem: SavingsProblem) -> str:
    return f"# Save as model.toml, then run: asymlin verify model.toml\n{problem.to_toml()}"


def shown_once(problem: SavingsProblem) -> str:
    _not_yet_shown.discard(problem)
    return _as_file(problem) if problem.utility.definition else repr(problem)


def note_on_failure(problem: SavingsProblem) -> None:
    """Like hypothesis's `note`, but decided when the test has ended."""

    def note() -> None:
        if problem in _not_yet_shown:
            report(shown_once(problem))

    if current_build_context().is_final:
        _not_yet_shown.add(problem)
        cleanup(note)
