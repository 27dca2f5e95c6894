"""Parallel decomposition for convex programs made of many blocks, with a proof for every answer.

The CVXPY solver is `levelcut.cvxpy.Levelcut`, and `levelcut.linopy` solves linopy models and PyPSA networks.
"""

from ._block import Block, Infeasible, Point, Ray, Request
from ._firm import Account, AccountAllocation, Firm, FirmAllocation
from ._grid import Grid
from ._integer import IntegerSolution, SearchEnding
from ._model import Model, ModelResult, OneBlockWarning
from ._native import __version__
from ._portfolio import Allocation, Group, Limit, LotSale, Portfolio, ProvenGap, TaxLot
from ._power import Dispatch, FlowPrice, PowerResult, Schedule, solve_power
from ._problem import Problem
from ._solver import NewRow, ProblemResult, Solver, Step
from ._solving import Options, Progress, Result, Status
from ._two_stage import TwoStage, TwoStageResult

__all__ = [
    "Account",
    "AccountAllocation",
    "Allocation",
    "Block",
    "Dispatch",
    "Firm",
    "FirmAllocation",
    "FlowPrice",
    "Grid",
    "Group",
    "Infeasible",
    "IntegerSolution",
    "Limit",
    "LotSale",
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
    "ProvenGap",
    "Ray",
    "Request",
    "Result",
    "Schedule",
    "SearchEnding",
    "Solver",
    "Status",
    "Step",
    "TaxLot",
    "TwoStage",
    "TwoStageResult",
    "__version__",
    "solve_power",
]
