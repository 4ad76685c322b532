"""Warnings with a code, so that no logic need read their words. docs/warnings.md lists the codes."""

from dataclasses import dataclass
from typing import Self


class Notice(str):
    """A warning's text, which is also its value as a string, and its `code`."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    @property
    def text(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.text)


@dataclass(frozen=True)
class Check:
    """One assumption of the model, tried on the data. A doubt is also a warning, with the same code."""

    code: str
    passed: bool
    text: str

    @property
    def notice(self) -> Notice:
        return Notice(self.code, self.text)
