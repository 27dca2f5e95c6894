"""Parallel decomposition for convex programs made of many blocks, with a proof for every answer.

The CVXPY solver is `levelcut.cvxpy.Levelcut`.
"""

from ._model import Model, ModelResult, OneBlockWarning
from ._native import __version__
from ._problem import Block, Infeasible, Point, Problem, ProblemResult, Ray, Request
from ._solving import Options, Progress, Result, Status

__all__ = [
    "Block",
    "Infeasible",
    "Model",
    "ModelResult",
    "OneBlockWarning",
    "Options",
    "Point",
    "Problem",
    "ProblemResult",
    "Progress",
    "Ray",
    "Request",
    "Result",
    "Status",
    "__version__",
]
