"""Numbers with few digits, so that a failing model is easy to read."""

from hypothesis import strategies as st


def steps(low: float, high: float, step: float, simplest: float) -> st.SearchStrategy[float]:
    """Evenly spaced numbers, which shrink towards the simplest."""
    counts = st.integers(round((low - simplest) / step), round((high - simplest) / step))
    return counts.map(lambda count: tidy(simplest + count * step))


def tidy(value: float) -> float:
    return int(value) if round(value, 6) == int(value) else round(value, 6)


@st.composite
def probabilities(draw: st.DrawFn, count: int) -> list[float]:
    """Positive probabilities, in hundredths."""
    weights = draw(st.lists(st.integers(1, 9), min_size=count, max_size=count))
    hundredths = [max(1, 100 * weight // sum(weights)) for weight in weights]
    hundredths[hundredths.index(max(hundredths))] += 100 - sum(hundredths)
    return [tidy(share / 100) for share in hundredths]
