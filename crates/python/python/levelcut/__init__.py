"""Parallel decomposition for convex programs made of many blocks, with a proof for every answer.

The CVXPY solver is `levelcut.cvxpy.Levelcut`.
"""

from ._model import Model, ModelResult, OneBlockWarning
from ._native import __version__
from ._portfolio import Allocation, Group, Limit, Portfolio
from ._power import Dispatch, PowerResult, Schedule, solve_power
from ._problem import Block, Infeasible, Point, Problem, ProblemResult, Ray, Request
from ._solving import Options, Progress, Result, Status

__all__ = [
    "Allocation",
    "Block",
    "Dispatch",
    "Group",
    "Infeasible",
    "Limit",
    "Model",
    "ModelResult",
    "OneBlockWarning",
    "Options",
    "Point",
    "Portfolio",
    "PowerResult",
    "Problem",
    "ProblemResult",
    "Progress",
    "Ray",
    "Request",
    "Result",
    "Schedule",
    "Status",
    "__version__",
    "solve_power",
]
