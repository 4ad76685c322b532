"""The rules by which columns get their roles, as docs/reference/input.md states them, and their thresholds.

1. What the user states is obeyed, or refused with the reason (`mapping`, `reader`).
2. The time is the column headed as one; an age comes before a date. Where no header says, or the column
   so headed suits the limit as readings do, the numbers decide (`time_roles`, `roles`).
3. The names are the fewest columns that give each unit one row at each time (`names`).
4. The readings move towards the limit and have it within reach. A header alone never decides between two
   such columns (`evidence`, `column_sets`).
5. The histories that result must look like wear. If not, the reader asks (`histories`).
6. What is unclear is asked. An unused column that could change the answer is named (`unused_columns`).

The thresholds were set on the made-up sheets of `tests/data` and `benchmarks/sheets.py`.
"""

# Shares of the rows, or of the units.
FEW = 0.02  # slips of the pen: a row entered twice, say
MANY = 0.2  # more than slips explain
MOST = 0.8
NEARLY_ALL = 0.9

# Evidence is in points, and a choice is made only if it wins by MARGIN. Anything closer is a question.
MARGIN = 2.0
HEADER = 1.0  # for a header that fits the role: less than the margin, so it never decides alone
MOVES = 3.0  # for readings with a clear trend
MISNAMED = -4.0  # for a header that names something else, such as a limit or a rate
RULED_OUT = -6.0  # more than a trend and a header together can make up

CLEAR = 2.5  # standard errors, for a trend that chance gives in about one column of a hundred
STEADY = 0.8  # the correlation with time of a column that wears, as the weather does not
NEAR, FAR = 0.1, 3.0  # a limit is within reach if the readings span between these shares of the way to it
OTHER_SCALE = 10.0  # readings this many times their limit, that have hardly moved, are another measure's
SAME_SIZE = 3.0  # the greatest ratio between two units' readings of one measure
SAME_SIZE_FROM_ZERO = 30.0  # the same for wear from zero, whose size is that of the unit's rate
FROM_NEW = 0.25  # a clock starts from new if its least time is at most this share of its greatest
SMOOTHER = 0.25  # names explain the readings if the variance about the units' lines falls to this share
SIBLINGS = 3  # so many headers that differ only in a number or a letter are units or positions
MIN_PATTERN = 4  # rows, before 1, 2, 3 or a tie is more than chance

# Bounds on the work, which keep it in proportion to the table's size.
MOST_TRIED = 8  # columns that are tried as the time, or as names
MOST_NAME_COLUMNS = 3  # that name a unit together: train, axle and side
MOST_MEASURES = 30  # different measures in one table
MOST_WORDINGS = 1000  # different headers, numbers apart, unless flags name the columns to use
MOST_SEARCHED = 200  # leading columns, or rows, in which dates and marks are looked for
