"""The one exception that users see."""


class XldegError(ValueError):
    """A refusal. Its message says what is wrong, where, and what to do."""


# How a fit can fail. A side calculation that ends in one of these is given up, and the result stands.
# ValueError takes in numpy's LinAlgError.
FIT_FAILURES = (XldegError, ValueError, ArithmeticError)
