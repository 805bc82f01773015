"""What a problem is made of: terms, and a preset that lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from gravicap_app.physics.dual import Dual

Model = TypeVar("Model")  # what a term is a function of: a `Scene`, which in turn holds its preset


@dataclass(frozen=True)
class Term(Generic[Model]):
    """One sum of squares in the cost."""

    residuals: Callable[[Model], Dual]
    weight: float = 1.0
    robust: bool = False  # a row that lies far off loses its say
    cross_check: bool = False  # its rows show whether the scene hangs together, and widen the error bars if not
    law: float = 0
    """For what no scene can break, its weight in the last fit. Until then it is robust, to show what is misnamed."""
    frees: tuple[str, ...] = ()  # the unknowns that are solved for only where this term is listed

    @property
    def name(self) -> str:
        """As the benchmark and the docs call it."""
        return self.residuals.__name__


@dataclass(frozen=True)
class Preset(Generic[Model]):
    """A problem to solve. What it solves for follows from its terms."""

    terms: tuple[Term[Model], ...]
    keyframe_s: float = 0.16  # between poses: a pose model's errors last longer, so more would add little
    model_sigma: float = 0.0
    """The error of scale from what the terms leave out, where their weights are fixed and not measured noise."""

    def frees(self, unknown: str) -> bool:
        """Whether a term asks for this field of `Unknowns`."""
        return any(unknown in term.frees for term in self.terms)

    @property
    def measures_noise(self) -> bool:
        """Whether residuals are in units of their noise, so that their size means something."""
        return not self.model_sigma
