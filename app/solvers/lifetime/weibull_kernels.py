"""The Weibull's increments for one number at a time, for use inside kernels. The scale is 1."""

from app.solvers.jit import kernel
from app.solvers.lifetime import weibull

share_accrued = kernel(weibull.share_accrued)
_span_to_grow = kernel(weibull.span_to_grow)


@kernel
def accrued_over(shape: float, age: float, span: float) -> float:
    """`(age + span)^shape - age^shape`, also for a span that is tiny beside the age."""
    if span >= age:
        return float((age + span) ** shape - age**shape)
    return float((age + span) ** shape * share_accrued(shape, age, span))


@kernel
def time_to_accrue(shape: float, age: float, amount: float) -> float:
    """The inverse of `accrued_over`."""
    so_far = age**shape
    if amount >= so_far:
        return float((so_far + amount) ** (1 / shape) - age)
    return float(_span_to_grow(shape, age, amount / so_far))
