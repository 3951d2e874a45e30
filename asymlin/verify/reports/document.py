"""Until solve_result.py imports these from `rendering`."""

from ...rendering.document import (  # noqa: F401
    JSON_FORMAT,
    Document,
    Panel,
    Table,
    spread,
    strict_json,
)
