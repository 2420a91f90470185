"""Matching the names in a log with those of the network."""

import re
from collections.abc import Iterable

from bnrel.errors import ModelError, listing, suggest
from bnrel.files.logs.vocabulary import fold
from bnrel.files.reading import brief


class Names:
    """Declared names, found whatever their case and spacing."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self.what, self.exact = what, dict.fromkeys(names)
        self.folded: dict[str, list[str]] = {}
        for name in self.exact:
            self.folded.setdefault(fold(name), []).append(name)

    def __contains__(self, text: str) -> bool:
        return fold(text) in self.folded

    def find(self, text: str) -> str:
        """The one declared name that `text` stands for."""
        if text in self.exact:
            return text
        matches = self.folded.get(fold(text), [])
        if len(matches) > 1:
            raise ModelError(f"{brief(text)} could be any of {listing(matches)}. Spell it exactly as it is declared.")
        if not matches:
            lost = " Its letters look garbled: save the log as UTF-8, or give encoding=." * _garbled(text)
            raise ModelError(f"the {self.what} {brief(text)} is not declared. {suggest(text[:200], self.exact)}{lost}")
        return matches[0]


def _garbled(text: str) -> bool:
    """Whether `text` has the marks of a wrong encoding. Real accents seldom come four in a row."""
    return re.search(r"\?\?|[\ufffdÃ锟]|[\x80-\xff]{4}", text) is not None
