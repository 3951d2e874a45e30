"""What the cases that a solver declined or failed have in common."""

from collections.abc import Collection, Sequence

from ..features import FEATURES

Features = frozenset[str]


def telling_features(cases: Sequence[Features], others: Collection[Features]) -> list[str]:
    """A few features that none of `others` has, and of which each of `cases` has one; or none."""
    unseen = [name for name in FEATURES if not any(name in each for each in others)]
    found: list[str] = []
    while cases:
        counts = {name: sum(name in each for each in cases) for name in unseen}
        if not any(counts.values()):
            return []
        found.append(max(counts, key=counts.__getitem__))
        cases = [each for each in cases if found[-1] not in each]
    return found


def shared_features(cases: Sequence[Features]) -> list[str]:
    return [name for name in FEATURES if all(name in each for each in cases)]


def in_words(names: Sequence[str], conjunction: str) -> str:
    *first, last = (FEATURES[name].phrase for name in names)
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def option_without(names: Sequence[str]) -> str:
    return f"--without {','.join(names)}"
