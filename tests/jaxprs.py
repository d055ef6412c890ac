"""Looking into traced kernels."""

from jax.extend.core import jaxprs_in_params


def round_trips(jaxpr, depth=0):
    """The depth, in loops, of each loop or branch that depends on data."""
    for equation in jaxpr.eqns:
        name = equation.primitive.name
        yield from [depth] * (name in ("while", "cond"))
        for inner in jaxprs_in_params(equation.params):
            yield from round_trips(inner, depth + (name in ("while", "scan")))
