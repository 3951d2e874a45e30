"""Property-based tests for your own solver: strategies that draw problems, and assertions.

Each assertion takes a policy or a distribution in any form that `audit` takes, with the same
options. A failure shows the model as a file that `asymlin verify` runs.
"""

try:
    from .assertions import (
        assert_asymptotically_linear,
        assert_euler_equation,
        assert_matches_distribution,
        assert_matches_reference,
    )
    from .strategies import problems, utilities
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'the testing kit needs hypothesis: in the repository, pip install ".[testing]"',
        name=error.name,
    ) from None

__all__ = [
    "assert_asymptotically_linear",
    "assert_euler_equation",
    "assert_matches_distribution",
    "assert_matches_reference",
    "problems",
    "utilities",
]
