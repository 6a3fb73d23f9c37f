"""Small pieces of English that several reports need."""


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 case" or "3 cases"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
