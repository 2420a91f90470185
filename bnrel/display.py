"""How objects of the lower layers show themselves without importing the views."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """An object whose printout and rich display are supplied by ``bnrel.views.notebook``."""

    #: Gives the display of an object by MIME type.
    _display: ClassVar[Callable[[Any], dict[str, str]] | None] = None
    #: Gives the printout of an object, or None if it has none.
    _printout: ClassVar[Callable[[Any], str | None] | None] = None

    #: Gives a function that shows progress, where there is a notebook to show it in.
    _progress: ClassVar[Callable[[], Callable[[str], None] | None] | None] = None

    def _text(self, fallback: str) -> str:
        render = type(self)._printout
        return (render(self) if render else None) or fallback

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        render = type(self)._display
        return render(self) if render else {}
