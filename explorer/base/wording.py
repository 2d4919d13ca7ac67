"""Parts of sentences and headings."""

from collections.abc import Iterable, Sequence

CONSISTENT, OVERCONFIDENT, CONSERVATIVE = "consistent", "overconfident", "conservative"

_COUNTS = "no one two three four five six seven eight nine ten eleven twelve"
_LONGEST_LIST = 40


def listed(words: Iterable[str]) -> str:
    """As in "a, b and c"."""
    words = list(words)
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def named(labels: Sequence[str]) -> str:
    """Labels in a sentence. A long list is cut to "a and three others"."""
    # A comma inside a label, or a number before it, would read as part of the sentence.
    names = [f"“{x}”" if ", " in x.partition("(")[0] or x[:1].isdigit() else x for x in labels]
    if len(names) > 2 and sum(map(len, names)) > _LONGEST_LIST:
        return f"{names[0]} and {in_words(len(names) - 1)} others"
    return listed(names)


def in_words(count: int) -> str:
    """A small count, which a verdict spells out so that its only figures are the table's."""
    words = _COUNTS.split()
    return words[count] if count < len(words) else f"{count:,}"
