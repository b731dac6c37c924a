"""The names of columns (what varies from scan to scan) and of facts (what does not).

Each module here lists those of one subject, in `COLUMNS` and `FACTS`.
"""

from soilrig.core.discovery import every_module
from soilrig.core.vocabulary.term import Term


def _gather(table: str) -> dict[str, Term]:
    terms: dict[str, Term] = {}
    for module in every_module(__name__):
        for term in getattr(module, table, ()):
            if terms.setdefault(term.name, term) is not term:
                raise TypeError(f"{term.name} is defined twice")
    return terms


COLUMNS = _gather("COLUMNS")
FACTS = _gather("FACTS")


def column_term(name: str) -> Term:
    """A channel outside the vocabulary is shown as it is held."""
    return COLUMNS.get(name) or Term(name, "-", name)


def unit_of(name: str) -> str:
    """The unit in which a column is shown."""
    return column_term(name).unit or "-"


__all__ = ["COLUMNS", "FACTS", "Term", "column_term", "unit_of"]
