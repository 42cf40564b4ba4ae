"""M-MEMQ's settings."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mmemq_algorithms.interface import Range
from mmemq_algorithms.schedules import TabularConfig

__all__ = ["MMEMQConfig"]

Order = Annotated[int, Field(ge=1)]


class MMEMQConfig(TabularConfig):
    paper: ClassVar[Mapping[str, Any]] = {
        **TabularConfig.paper,
        "update_ratio": "paper",
        "untried": "initial",
    }
    ranges: ClassVar[Mapping[str, Range | Sequence[Any]]] = {
        "epsilon": Range(0.05, 0.7, log=True),
        "rate_decay": Range(0.02, 0.5, log=True),
        "initial_value": Range(0.5, 2.0),
        "update_ratio": Range(0.1, 0.9),
        "untried": ["ensemble", "initial"],
    }

    epsilon: float = Field(default=0.34, ge=0, le=1)
    rate_decay: float = Field(default=0.23, ge=0)
    initial_value: float = 0.7

    environments: int = Field(default=2, ge=1, le=64)
    """K: the real environment and K − 1 cousins."""
    orders: Annotated[tuple[Order, ...], Field(min_length=1)] | Literal["coverage"] = (2, 3, 5)
    """The cousins' orders n, dealt out to the agents in turn, or chosen from data."""
    coverage_steps: int = Field(default=30_000, ge=1)
    """When `orders="coverage"` makes its choice."""
    buffer_steps: int = Field(default=30_000, ge=1)
    samples_per_step: int = Field(default=1, ge=1)
    """Buffered samples for each real step. Each refines P̂ and starts a step in every cousin."""
    update_ratio: Annotated[float, Field(ge=0, lt=1)] | Literal["paper"] = 0.62
    """u: a constant, or the paper's 1 − e^(−t/1000)."""

    untried: Literal["initial", "skip", "ensemble"] = "ensemble"
    """An untried joint action is worth the initial value, is passed over, or is worth ΣQᵉ."""
    aggregation: int = Field(default=1, ge=1)
    """The leader's table treats each square of this many cells a side as one."""
    stop_tolerance: float | None = Field(default=None, gt=0)
    """β of Corollary 3. Learning stops once an episode changes ΣQᵉ by less."""

    hint_radius: float = Field(default=0, ge=0)
    """δ₀, in metres: how well agents know each other's cells when an episode starts."""
    search_speed: float = Field(default=2, ge=0)
    """Cells per step by which the search radius Δ grows."""
    move_probability: float = Field(default=0.5, ge=0, le=1)
    """How likely another agent is to have moved, when no broadcast said."""
    belief_update: Literal["normalise", "softmax"] = "normalise"
    """Bayes' rule, or the paper's softmax of probabilities taken literally."""

    @model_validator(mode="after")
    def _stopping_needs_a_constant_ratio(self) -> Self:
        if self.stop_tolerance is not None and self.update_ratio == "paper":
            raise ValueError("stop_tolerance needs a constant update_ratio, such as 0.5")
        return self
