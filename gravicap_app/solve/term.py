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
    robust: bool = False  # under a Cauchy loss, so that a row that lies far off counts less
    cross_check: bool = False  # its residuals show whether the scene is consistent, and widen the ± if not
    law: float = 0
    """Its weight in the last fit, if it is a physical law that no scene can break; otherwise 0.

    In the earlier fits a law is robust, so that a wrongly named contact shows as a large residual.
    """
    frees: tuple[str, ...] = ()  # the unknowns that are solved for only where this term is listed

    @property
    def name(self) -> str:
        """The name of the term's function, by which the benchmark and the docs know it."""
        return self.residuals.__name__


@dataclass(frozen=True)
class Preset(Generic[Model]):
    """A problem to solve. What it solves for follows from its terms."""

    terms: tuple[Term[Model], ...]
    keyframe_s: float = 0.16  # time between solved poses: a pose model's errors last longer, so more would add little
    model_sigma: float = 0.0
    """The relative error of scale from what the terms leave out. 0 unless their weights are fixed, as the paper's."""

    def frees(self, unknown: str) -> bool:
        """Whether this field of `Unknowns` is solved for, because some term lists it in its `frees`."""
        return any(unknown in term.frees for term in self.terms)

    @property
    def measures_noise(self) -> bool:
        """Whether residuals are in units of their noise, so that their size means something."""
        return not self.model_sigma
