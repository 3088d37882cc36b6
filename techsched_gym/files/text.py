"""Showing users' names so that they cannot act as terminal codes or as a plot's math."""


def printable(text: str) -> str:
    """The text with its control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def plot_label(text: str) -> str:
    return printable(text).replace("$", r"\$")
