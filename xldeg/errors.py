"""The one exception that users see."""


class XldegError(ValueError):
    """A refusal of the data or the options. Its message says what is wrong and what to do.

    Examples
    --------
    >>> try:
    ...     xldeg.fit_life([])
    ... except xldeg.XldegError:
    ...     print("refused")
    refused
    """


# How a fit can fail. A side calculation that ends in one of these is given up, and the result stands.
# ValueError takes in numpy's LinAlgError.
FIT_FAILURES = (XldegError, ValueError, ArithmeticError)
