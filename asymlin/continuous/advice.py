"""Which process matters most, and a discretisation that brings the means within 1%."""

from typing import NamedTuple

from ..results.figures import Figure
from ..utilities import InputError
from .figures import Figures, Key, is_mean
from .ladder import Question, Rung
from .rules import Rule, Rules, rule_for

CLOSE_ENOUGH = 0.01
# A process that moves the means by less than this can stay as it is.
_HARMLESS = 0.002
# The resolutions to try, for a chain and for a shock.
_TRIALS = ((3, 2), (3.6, 4), (4.2, 4), (5, 6), (6, 8), (8.5, 12), (12, 20), (17, 32))
_FINE = 12


class Effect(NamedTuple):
    """How the figures change when this process alone is continuous.

    `size` is the largest relative change in a mean. The `discretisation` holds the keys to write
    in the process's table. It is empty if the process can stay, and None if none was found.
    """

    changes: dict[Key, float]
    size: float
    discretisation: dict[str, object] | None = None


class Advice(NamedTuple):
    """With these `rules`, a solve left the means within `miss` of those as meant."""

    rules: Rules
    miss: float


def effects_of(question: Question, stated: Figures, finest: Rung) -> dict[str, Effect]:
    effects = {}
    for name, rule in finest.rules.items():
        alone = finest.figures
        if len(finest.rules) > 1:
            fine = min(rule, question.rules(_FINE)[name], key=lambda each: each.nodes)
            alone = question.answer({name: fine})
        effects[name] = Effect(_changes(stated, alone), _distance(question, stated, alone))
    return effects


def advice_for(
    question: Question, stated: Figures, meant: Figures, effects: dict[str, Effect]
) -> Advice | None:
    """The first of the trials that a solve confirms, errors included. None if none is."""
    everything = frozenset(effects)
    if not any(is_mean(key) for key, each in meant.items() if isinstance(each, Figure)):
        return None
    if (miss := _distance(question, stated, meant, with_errors=True)) <= CLOSE_ENOUGH:
        return Advice({}, miss)
    harmful = [name for name, effect in effects.items() if effect.size > _HARMLESS]
    for index, (of_chain, of_shock) in enumerate(_TRIALS):
        rules: dict[str, Rule] = {}
        for name in harmful if harmful and index < len(_TRIALS) // 2 else effects:
            process = question.processes[name]
            rules[name] = rule_for(process, of_chain if process.chains else of_shock, True)
        try:
            found = question.answer(rules, everything)
        except InputError:
            continue
        if (miss := _distance(question, found, meant, with_errors=True)) <= CLOSE_ENOUGH:
            return Advice(rules, miss)
        if _distance(question, meant, meant, with_errors=True) > CLOSE_ENOUGH:
            break  # the figures as meant are themselves too uncertain
    return None


def _changes(before: Figures, after: Figures) -> dict[Key, float]:
    pairs = {key: (before.get(key), new) for key, new in after.items()}
    return {
        key: (new.value or 0) - (old.value or 0)
        for key, (old, new) in pairs.items()
        if isinstance(old, Figure) and isinstance(new, Figure)
    }


def _distance(
    question: Question, found: Figures, truth: Figures, with_errors: bool = False
) -> float:
    """The largest relative miss of a mean; infinite if `found` lacks one."""
    misses = [0.0]
    for key, true in truth.items():
        if is_mean(key) and isinstance(true, Figure):
            other = found.get(key)
            if not isinstance(other, Figure):
                return float("inf")
            doubt = other.error + true.error if with_errors else 0
            miss = abs((other.value or 0) - (true.value or 0)) + doubt
            misses.append(miss / question.scale(true))
    return max(misses)
