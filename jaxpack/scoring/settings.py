"""What can be scored. This loads without JAX, so errors come at once."""

from jaxpack.errors import require
from jaxpack.programs.catalog import Rule, require_problem
from jaxpack.programs.language import ONLINE_BOXES


def bound_for(problem: str, bound: str) -> str:
    """Return the bound that is computed. Online stacks are far above any, so volume serves."""
    return "l1" if (problem, bound) == (ONLINE_BOXES, "l2") else bound


def check_scorable(rules: list[Rule], problem: str, bound: str) -> None:
    for rule in rules:
        require_problem(rule, problem, in_data=True)
    require(
        bound != "lp" or problem == "lengths",
        f"bound=lp is for lengths, and the data are {problem}. Set bound to l2 or l1.",
    )
