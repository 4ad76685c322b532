"""The exceptions that users see."""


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


class OptionError(XldegError):
    """A refusal of an option, which has nothing to do with how the data was read."""


# How a fit can fail. A side calculation that ends in one of these is given up, and the result stands.
# ValueError takes in numpy's LinAlgError.
FIT_FAILURES = (XldegError, ValueError, ArithmeticError)
