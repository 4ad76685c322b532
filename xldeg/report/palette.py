"""The report's colours. The series colours stay distinct to colour-blind readers."""

COLOURS = ("1F5C99", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "8C6D31")
LIMIT, GREY, GRID = "C00000", "7F7F7F", "E3E3E3"
