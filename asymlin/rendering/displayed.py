"""The two views that every result has."""

from .document import Document


class Displayed:
    """A result that prints in a terminal and shows itself in a notebook, from its `Document`.

    The renderers are imported on use, since rich and jinja are slow to load.
    """

    def _document(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        from .terminal import terminal_text

        return terminal_text(self._document()).plain

    def _repr_html_(self) -> str:
        from .page import notebook_view

        return notebook_view(self._document())


def document_of(result: Displayed) -> Document:
    return result._document()
