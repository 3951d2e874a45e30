"""One module for each command, or for a few that belong together."""

from . import (
    audit,
    check,
    compare,
    equilibrium,
    other_languages,
    shipped,
    solve,
    sweep,
    verify,
    wealth,
)

__all__ = ["COMMANDS"]

# In the order of the help.
COMMANDS = (
    check.check,
    solve.solve,
    verify.verify,
    wealth.wealth,
    equilibrium.equilibrium,
    compare.compare,
    audit.audit,
    other_languages.test,
    other_languages.export,
    sweep.sweep,
    shipped.example,
    shipped.paper,
)
