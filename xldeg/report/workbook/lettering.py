"""How much room text takes, in points. Excel fits neither rows nor columns when it opens a file."""

import math
import re
import unicodedata
from functools import cache

from openpyxl.styles import Font

_PADDING = 4.0
_TALLEST_ROW = 409.0
# Calibri's widths, as shares of the font size.
_EMS = {" '.,:;ijlI|!": 0.25, 'frt-()[]/"': 0.34, "cszx": 0.41, "aegkvy": 0.48, "mwMW%@&": 0.8}


@cache
def _ems(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    usual = 0.6 if character.isupper() else 0.52
    return next((ems for characters, ems in _EMS.items() if character in characters), usual)


class Lettering:
    def __init__(self, font: Font) -> None:
        self.size = font.sz or 11
        # Letters come out a little wider on screen than on paper, and most fonts are wider than Calibri.
        self.em = self.size * (1.03 if font.name == "Calibri" else 1.2) * (1.03 if font.b else 1)

    def _length(self, text: str) -> float:
        return self.em * sum(map(_ems, text))

    def width(self, text: str) -> float:
        """Of a cell that shows the text on one line."""
        return self._length(text) + _PADDING

    def least_width(self, text: str) -> float:
        """Of a cell that wraps the text without breaking a word."""
        return max(self.width(word.rstrip()) for word in _words(text))

    def height(self, text: str, width: float) -> float:
        room, lines = max(width - _PADDING, self.em), 0
        for paragraph in text.split("\n"):
            lines, used = lines + 1, 0.0
            for word in _words(paragraph):
                length = self._length(word.rstrip())
                if used and used + length > room + 0.01:
                    lines, used = lines + 1, 0.0
                lines += max(math.ceil(length / room - 0.001) - 1, 0)
                used += self._length(word)
        return min(1.3 * self.size * lines + 2, _TALLEST_ROW)


def _words(text: str) -> list[str]:
    """Each with the space or hyphen at which a line may break after it."""
    return re.split(r"(?<= )|(?<=[A-Za-z]-)", text)
