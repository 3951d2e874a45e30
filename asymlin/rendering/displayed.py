"""The two views that every result has."""

from .document import Document


class Displayed:
    """A result that prints in a terminal and shows itself in a notebook, from its `Document`.

    The renderers are imported on use, since rich and jinja are slow to load.
    """

    def _document(self) -> Document:
        raise NotImplementedError

    def _whole_document(self) -> Document:
        """With what a base class adds to every such result."""
        return self._document()

    def __repr__(self) -> str:
        from .terminal import terminal_text

        return terminal_text(self._whole_document()).plain

    def _repr_html_(self) -> str:
        from .page import notebook_view

        return notebook_view(self._whole_document())


def document_of(result: Displayed) -> Document:
    return result._whole_document()
