"""Show a failing test's model once: in our assertion's message, or else as a note."""

from hypothesis import note

from ...models import SavingsProblem


class PolicyAssertionError(AssertionError):
    """A failed assertion, with the model at the end of its message."""

    def add_note(self, note: str) -> None:
        # hypothesis attaches its notes to the error, and one of them is the same model.
        if note not in str(self):
            super().add_note(note)


def _as_file(problem: SavingsProblem) -> str:
    if not problem.can_be_written:
        return repr(problem)
    return f"# Save as model.toml, then run: asymlin verify model.toml\n{problem.to_toml()}"


def failure(problem: SavingsProblem, message: str) -> AssertionError:
    return PolicyAssertionError(f"{message}\n\n{_as_file(problem)}")


def note_on_failure(problem: SavingsProblem) -> None:
    note(_as_file(problem))
