"""Parallel decomposition for convex programs made of many blocks, with a proof for every answer.

The CVXPY solver is `levelcut.cvxpy.Levelcut`, and `levelcut.linopy` solves linopy models and PyPSA networks.
"""

from ._block import Block, Infeasible, Point, Ray, Request
from ._model import Model, ModelResult, OneBlockWarning
from ._native import __version__
from ._portfolio import Allocation, Group, Limit, Portfolio
from ._power import Dispatch, PowerResult, Schedule, solve_power
from ._problem import Problem
from ._solver import NewRow, ProblemResult, Solver, Step
from ._solving import Options, Progress, Result, Status
from ._two_stage import TwoStage, TwoStageResult

__all__ = [
    "Allocation",
    "Block",
    "Dispatch",
    "Group",
    "Infeasible",
    "Limit",
    "Model",
    "ModelResult",
    "NewRow",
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
    "Solver",
    "Status",
    "Step",
    "TwoStage",
    "TwoStageResult",
    "__version__",
    "solve_power",
]
