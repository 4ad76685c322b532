"""A path that the user types as a formula in t."""


def read_formula(text: str) -> str | None:
    """The formula as it is kept in the options; None if the text is a name and no formula."""
    return None
