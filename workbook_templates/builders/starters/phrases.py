"""Formulas that put numbers into words. They use FIXED, as TEXT's codes differ with Excel's language."""

from collections.abc import Callable

NOTHING = '"–"'
Wording = Callable[[object], str]


def number(cell: object, digits: object = 4) -> str:
    """To so many significant digits."""
    places = f"{digits}-1-INT(LOG10(ABS({cell})))"
    rounded = f"ROUND({cell},{places})"
    short = f'IF(ABS({rounded})>=1000,FIXED({rounded},0),{rounded}&"")'
    return f'IF(ISNUMBER({cell}),IF({cell}=0,"0",{short}),{NOTHING})'


def justified(lower: object, upper: object) -> Wording:
    """Words an estimate or a bound to the digits that these bounds justify, as `wording.justified_digits`.

    Without both bounds it shows three digits.
    """

    def say(cell: object) -> str:
        digits = f"INT(LOG10(ABS({cell})))-INT(LOG10({upper}-{lower}))+2"
        return number(cell, f"IFERROR(MEDIAN(2,4,{digits}),3)")

    return say


def count(cell: object) -> str:
    return f"IF(ISNUMBER({cell}),FIXED({cell},IF({cell}=INT({cell}),0,1)),{NOTHING})"


def percent(cell: object) -> str:
    """Never rounded to all or nothing."""
    digits = f'FIXED(100*{cell},IF(AND({cell}>0,ABS({cell}-0.5)>0.495),2,1))&"%"'
    low = f'IF(AND({cell}>=0,{cell}<0.0001),"<"&FIXED(0.01,2)&"%",{digits})'
    return f'IF(ISNUMBER({cell}),IF({cell}>0.9999,">"&FIXED(99.99,2)&"%",{low}),{NOTHING})'


def share(cell: object) -> str:
    """As `percent`, for a figure that can be exactly all or nothing."""
    return f'IF(ISNUMBER({cell}),IF({cell}=INT({cell}),100*{cell}&"%",{percent(cell)}),{NOTHING})'


def per_hundred(cell: object) -> str:
    """For a number that is a percentage already."""
    return f'IF(ISNUMBER({cell}),FIXED({cell},1)&"%",{NOTHING})'


def bounds(level: object, lower: object, upper: object, say: Wording) -> str:
    """Either bound may be absent."""
    both = f'" bounds: "&{say(lower)}&" to "&{say(upper)}'
    one = f'IF(ISNUMBER({lower})," bound: at least "&{say(lower)}," bound: at most "&{say(upper)})'
    return f'IF(COUNT({lower},{upper})=0,"",{level}&IF(COUNT({lower},{upper})=2,{both},{one}))'
