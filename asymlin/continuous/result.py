"""What `as_meant` found, and its part in a report."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ..models import SavingsProblem
from ..rendering.document import Document, Panel, Table
from ..results.figures import Figure, figure_table, percent
from .advice import CLOSE_ENOUGH, Advice, Effect
from .far_tails import FarTails
from .figures import Figures, Key, is_mean, json_of, label_of, nested
from .ladder import MEAN_ERROR, SHARE_ERROR, Rung

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 3
_UNSEEN = 1e-7  # a relative change that no printed digit shows
_SAME = "The limits do not depend on that."


@dataclass(frozen=True, eq=False, repr=False)
class Continuous:
    """A result's figures for the model as it was meant, with continuous processes.

    Each key of `to_dict()` is an attribute too, such as ``mean_assets`` and ``error_estimates``.

    Attributes
    ----------
    processes : tuple of str
        Those that were made continuous.
    ties : mapping of str to str
        Why each of the others was left alone.
    effects : mapping of str to Effect
        By process: the `changes` that it alone makes, their relative `size` in the means, and the
        `discretisation` to use.
    problems : sequence of SavingsProblem
        The model, or the two compared, in the finest discretisation that was solved. For figures
        by state, its first states have the stated chain's values.
    converged : bool
        Whether the estimated errors are within 1e-3 of the means, and 3e-3 for the shares.
    """

    stated: Figures
    figures: Figures
    labels: Mapping[Key, str]
    processes: tuple[str, ...] = ()
    ties: Mapping[str, str] = field(default_factory=dict)
    rungs: Sequence[Rung] = ()
    tails: Sequence[FarTails] = ()
    effects: Mapping[str, Effect] = field(default_factory=dict)
    advice: Advice | None = None
    converged: bool = True
    is_brief: bool = False
    problems: Sequence[SavingsProblem] = ()
    other_keys: Mapping[str, Any] = field(default_factory=dict)

    def with_figure(
        self, key: Key, stated: Figure | str, meant: Figure | str, label: str | None = None
    ) -> "Continuous":
        """With a figure that was found in another way."""
        label = label or label_of(key)
        return replace(
            self,
            stated={**self.stated, key: stated},
            figures={**self.figures, key: meant},
            labels={**self.labels, **({key: label} if label else {})},
        )

    def with_keys(self, **keys: Any) -> "Continuous":
        return replace(self, other_keys=keys)

    def __getattr__(self, name: str) -> Any:
        content = {} if name.startswith("_") or "figures" not in vars(self) else self.to_dict()
        if name not in content:
            raise AttributeError(f"there is no continuous figure {name!r}")
        return content[name]

    def __repr__(self) -> str:
        rows = (f"{label} {each}" for label, each in self._column(self.figures).items())
        return f"<Continuous: {', '.join(rows)}>"

    def to_dict(self) -> dict[str, Any]:
        """The content of `continuous` in the JSON."""
        effects = {
            name: {
                "changes": nested(effect.changes),
                "size": effect.size,
                "discretisation": effect.discretisation,
            }
            for name, effect in self.effects.items()
        }
        finest = self.rungs[-1].rules if self.rungs else {}
        return json_of(self.figures) | {
            **self.other_keys,
            "converged": self.converged,
            "processes": list(self.processes),
            "nodes": {name: rule.nodes for name, rule in finest.items()},
            "left_alone": dict(self.ties),
            "effects": effects,
            "matters_most": self._worst,
            "advice": " ".join(self._finding) or None,
            "broken_assumptions": self._broken,
            "remarks": [each for each in self._remarks() if each != _SAME],
        }

    def added_to(self, document: Document) -> Document:
        tables = [self._table()] if self.processes and not self.is_brief else []
        remarks = [*document.remarks, *self._remarks()]
        if _SAME in remarks[1:]:  # it continues the remark that names the discretised processes
            place = remarks.index(_SAME)
            remarks[place - 1 : place + 1] = [f"{remarks[place - 1]} {_SAME}"]
        return replace(
            document,
            findings=[*document.findings, *([self._finding] if self.effects else [])],
            tables=[*document.tables, *tables],
            remarks=remarks,
        )

    def panels(self) -> Mapping[str, Panel]:
        """The first mean, and the other figures that move most."""
        moves = {key: self._move(key) for key in self.labels if self._is_drawn(key)}
        first = [key for key in moves if is_mean(key)][:1]
        keys = list(dict.fromkeys([*first, *sorted(moves, key=lambda key: -(moves[key] or 0))]))
        return {
            f"{_capital(self.labels[key])} against the number of nodes": partial(self._draw, key)
            for key in keys[:_MOST_PANELS]
        }

    def _is_drawn(self, key: Key) -> bool:
        is_climbed = bool(self.rungs) and key in self.rungs[-1].figures
        return is_climbed and self._move(key) is not None

    def _sentence(self) -> str:
        """In place of the table, where nobody asked for one."""
        stated, meant = self._column(self.stated), self._column(self.figures)
        moves = (self._move(key) or 0 for key in self.stated)
        if stated.keys() == meant.keys() and max(moves) < _UNSEEN:
            return _SAME
        figures = (f"{label} {each.text(6)}" for label, each in meant.items())
        return f"With continuous shocks: {', '.join(figures)}."

    def _column(self, figures: Figures) -> dict[str, Figure]:
        found = {label: figures.get(key) for key, label in self.labels.items()}
        return {label: each for label, each in found.items() if isinstance(each, Figure)}

    def _table(self) -> Table:
        columns = {"as stated": self._column(self.stated), "as meant": self._column(self.figures)}
        caption = f"With {', '.join(self.processes)} continuous:"
        return replace(figure_table("", columns), caption=caption)

    def _move(self, key: Key) -> float | None:
        """Relative to the figure as meant."""
        stated, meant = self.stated.get(key), self.figures.get(key)
        if not (isinstance(stated, Figure) and isinstance(meant, Figure) and meant.value):
            return None
        return abs((stated.value or 0) / meant.value - 1)

    @property
    def _worst(self) -> str | None:
        return max(self.effects, key=lambda name: self.effects[name].size, default=None)

    @property
    def _finding(self) -> tuple[Any, ...]:
        """What was seen, and what to do."""
        if self._worst is None:
            return ()
        sizes = sorted(self.effects.items(), key=lambda item: -item[1].size)
        seen = f"Discretising {self._worst} moves the main figures by up to {_size(sizes[0][1])}"
        if len(sizes) > 1:
            others = ", ".join(f"{name} {_size(effect)}" for name, effect in sizes[1:])
            seen += f", and matters most ({others})"
        return f"{seen}.", self._advice()

    def _advice(self) -> str:
        goal = percent(CLOSE_ENOUGH)
        if self.advice is None:
            return f"No discretisation was found that is surely within {goal}."
        if not self.advice.rules:
            return f"The stated discretisation is within {goal}, and can stay."
        changes = [
            ", ".join(f"{key} = {json.dumps(value)}" for key, value in rule.settings.items())
            + f" for {name}"
            for name, rule in self.advice.rules.items()
        ]
        if any(each.limits is not None for each in self.tails):
            changes.append("the borrowing limit as meant")
        miss = percent(self.advice.miss, 1)
        return f"Use {'; and '.join(changes)}. Solved so, the main figures are within {miss}."

    @property
    def _broken(self) -> list[str]:
        return list(dict.fromkeys(each for tails in self.tails for each in tails.broken))

    def _remarks(self) -> list[str]:
        remarks = [f"{name} stays discretised, since {why}." for name, why in self.ties.items()]
        if not self.processes:
            return remarks or ["The model has no `chain` or `distribution`: it is as it was meant."]
        if self.is_brief:
            remarks.insert(0, self._sentence())
        remarks += dict.fromkeys(each for tails in self.tails for each in tails.remarks)
        remarks += [f"As meant: {each}" for each in self._broken]
        missing: dict[str, list[str]] = {}
        for key, label in self.labels.items():
            figure = self.figures.get(key)
            if isinstance(figure, str) and isinstance(self.stated[key], Figure):
                missing.setdefault(figure.rstrip("."), []).append(label)
        for reason, labels in missing.items():
            remarks.append(f"As meant, there is no figure for {'; '.join(labels)}: {reason}.")
        if self.rungs and not self.converged:
            remarks.append(
                f"Some errors as meant are estimated above {MEAN_ERROR:g} of a mean or "
                f"{SHARE_ERROR:g} for a share; more nodes would take too long."
            )
        return remarks

    def _draw(self, key: Key, axes: "Axes") -> None:
        name = self._worst or self.processes[0]
        found = [(rung.rules[name].nodes, rung.figures.get(key)) for rung in self.rungs]
        nodes, values = zip(*((n, f.value) for n, f in found if isinstance(f, Figure)), strict=True)
        stated, meant = self.stated[key], self.figures[key]
        assert isinstance(stated, Figure) and isinstance(meant, Figure)
        low, high = ((meant.value or 0) + side * meant.error for side in (-1, 1))
        axes.axhspan(low, high, color="C0", alpha=0.2, label="as meant, with its error")
        axes.plot(nodes, values, "o-", color="C0", label="discretised more finely")
        axes.axhline(stated.value or 0, color="C3", linestyle="--", label="as stated")
        axes.set_title(_capital(self.labels[key]))
        axes.set_xlabel(f"nodes for {name}", parse_math=False)
        axes.margins(y=0.15)
        axes.legend(loc="center right", fontsize="small")


def _size(effect: Effect) -> str:
    return "all" if effect.size == float("inf") else percent(effect.size)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
