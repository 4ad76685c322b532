"""The one exception that users see."""


class XldegError(ValueError):
    """A refusal. Its message says what is wrong, where, and what to do."""
