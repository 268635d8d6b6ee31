"""Text on its way to a terminal."""


def printable(text: str) -> str:
    """One line in which control characters are shown, not obeyed."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
