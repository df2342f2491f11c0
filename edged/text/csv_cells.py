"""Text in CSV cells."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_text(text: str) -> str:
    """`text`, with an apostrophe in front where a spreadsheet would take it for a formula.

    For text only: a negative number must be written as a number, without passing through here.
    """
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text
