"""The persistent solver, against HiGHS (through SciPy) on the whole model."""

import gc
import itertools
import threading
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.linalg
from numpy.random import Generator
from scipy.optimize import Bounds, LinearConstraint, milp

import levelcut
from levelcut import NewRow, Point, ProblemResult, Progress, Ray, Request

SIZE = 4


class Workshop(levelcut.Block):
    """Makes SIZE products, each up to its own limit, that share one capacity."""

    is_linear = True

    def __init__(self, random: Generator) -> None:
        self.cost = random.uniform(-3, 1, SIZE)
        self.upper = random.uniform(1, 2, SIZE)
        self.capacity = random.uniform(2, 4)
        self.entries: dict[int, np.ndarray] = {}

    def point(self, x: np.ndarray) -> Point:
        return Point(self.cost @ x, {row: entries @ x for row, entries in self.entries.items()}, x)

    def solve(self, request: Request) -> Point:
        earned = sum(request.prices[row] * entries for row, entries in self.entries.items())
        reduced, x = request.cost_weight * self.cost - earned, np.zeros(SIZE)
        for product in np.argsort(reduced):
            if reduced[product] < 0:
                x[product] = np.clip(self.capacity - x.sum(), 0, self.upper[product])
        return self.point(x)

    def add_usage(self, row: int, terms: Mapping[int, float]) -> None:
        self.entries[row] = np.array([terms.get(product, 0.0) for product in range(SIZE)])

    def revise(self, plan: Point | Ray) -> Point | None:
        x = np.asarray(plan.values)
        return self.point(x) if np.all(x <= self.upper + 1e-12) and x.sum() <= self.capacity + 1e-12 else None


class Forgetful(Workshop):
    """Says nothing of itself but how it enters rows."""

    is_linear = False
    revise = levelcut.Block.revise


class Firm:
    """Workshops in a solver, with a record of all edits from which HiGHS solves the whole model."""

    def __init__(self, seed: int, kind: type[Workshop] = Workshop, blocks: int = 5, rows: int = 3) -> None:
        self.random, self.kind, self.solver = np.random.default_rng(seed), kind, levelcut.Solver()
        self.workshops: list[Workshop] = []
        self.limits: list[tuple[float, float]] = []
        self.columns: list[tuple[float, dict[int, float]]] = []
        self.constant = 0.0
        for _ in range(blocks):
            self.add_block()
        for _ in range(rows):
            self.add_row_with()

    def new_limits(self) -> tuple[float, float]:
        upper = self.random.uniform(2, 7)
        return [-np.inf, -np.inf, upper - 3, upper][self.random.integers(4)], upper

    def new_workshop(self) -> Workshop:
        workshop = self.kind(self.random)
        workshop.entries = {row: self.random.uniform(0, 1, SIZE) for row in range(len(self.limits))}
        return workshop

    def add_block(self) -> None:
        self.workshops.append(self.new_workshop())
        assert self.solver.add_block(self.workshops[-1]) == len(self.workshops) - 1

    def add_row_with(self) -> None:
        places = itertools.product(range(len(self.workshops)), range(SIZE))
        terms = {place: self.random.uniform(0, 1) for place in places if self.random.random() < 0.7}
        columns = {column: self.random.uniform(-1, 1) for column in range(len(self.columns))}
        self.limits.append(self.new_limits())
        row = self.solver.add_row_with(NewRow(*self.limits[-1], terms, columns))
        assert row == len(self.limits) - 1
        for column, entry in columns.items():
            self.columns[column][1][row] = entry

    def add_row_and_enter_it(self) -> None:
        self.limits.append((-np.inf, self.random.uniform(0.5, 2)))
        row, block = self.solver.add_row(*self.limits[-1]), self.random.integers(len(self.workshops))
        self.workshops[block].entries[row] = self.random.uniform(0, 1, SIZE)
        self.solver.edit_block(block)

    def set_row(self) -> None:
        row = self.random.integers(len(self.limits))
        self.limits[row] = self.new_limits()
        self.solver.set_row(row, *self.limits[row])

    def drop_row(self) -> None:
        row = self.random.integers(len(self.limits))
        self.limits[row] = (-np.inf, np.inf)
        self.solver.drop_row(row)

    def add_column(self) -> None:
        self.columns.append((self.random.uniform(-1, 2), {self.random.integers(len(self.limits)): -1.0}))
        assert self.solver.add_column(*self.columns[-1], upper=2) == len(self.columns) - 1

    def add_constant(self) -> None:
        self.constant += 2.5
        self.solver.add_constant(2.5)

    def change_costs(self) -> None:
        block = self.random.integers(len(self.workshops))
        self.workshops[block].cost += self.random.normal(size=SIZE)
        self.solver.edit_block(block)

    def change_limits(self) -> None:
        block = self.random.integers(len(self.workshops))
        self.workshops[block].upper *= self.random.uniform(0.5, 1.5, SIZE)
        self.solver.edit_block(block)

    def replace_block(self) -> None:
        block = self.random.integers(len(self.workshops))
        self.workshops[block] = self.new_workshop()
        self.solver.edit_block(block, self.workshops[block])

    def edit(self) -> None:
        edits = [self.add_row_with, self.add_row_and_enter_it, self.set_row, self.set_row, self.drop_row]
        edits += [self.add_block, self.change_costs, self.change_limits, self.replace_block]
        edits += [self.add_column, self.add_constant]
        edits[self.random.integers(len(edits))]()

    def check(self, result: ProblemResult, *further: LinearConstraint) -> None:
        """The result is that of HiGHS, and its point keeps every row."""
        shops, columns = self.workshops, self.columns
        cost = np.concatenate([*(shop.cost for shop in shops), [cost for cost, _ in columns]])
        upper = np.concatenate([*(shop.upper for shop in shops), np.full(len(columns), 2)])
        own = scipy.linalg.block_diag(*[np.ones(SIZE)] * len(shops), np.empty((0, len(columns))))
        rows = [LinearConstraint(own, ub=[shop.capacity for shop in shops]), *further]
        for row, limits in enumerate(self.limits):
            entries = [shop.entries.get(row, np.zeros(SIZE)) for shop in shops]
            rows.append(LinearConstraint(np.concatenate([*entries, [its.get(row, 0) for _, its in columns]]), *limits))
        peer = milp(cost, constraints=rows, bounds=Bounds(0, upper))
        assert result.status == {0: "optimal", 2: "infeasible"}[peer.status]
        if peer.success:
            x, optimum = np.concatenate([*result.values, result.columns]), peer.fun + self.constant
            assert [result.objective, cost @ x + self.constant] == pytest.approx([optimum] * 2, rel=1e-5, abs=1e-5)
            assert result.bound <= optimum + 1e-8
            assert min(np.min(each.residual(x)) for each in (Bounds(0, upper), *rows)) >= -1e-4


@pytest.mark.parametrize("kind", [Workshop, Forgetful])
@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_of_edits_gives_the_answer_of_a_fresh_solve(seed: int, kind: type[Workshop]) -> None:
    firm = Firm(seed, kind)
    for _ in range(8):
        firm.check(firm.solver.solve())
        for _ in range(firm.random.integers(1, 4)):
            firm.edit()
            # An edit may also come in the middle of a solve.
            if firm.random.random() < 0.2:
                firm.solver.step()
    assert (firm.solver.blocks, firm.solver.coupling_rows) == (len(firm.workshops), len(firm.limits))


def test_a_solver_goes_on_after_it_was_infeasible() -> None:
    firm = Firm(0)
    for firm.limits[0] in [(100, 101), (1, 2), (2, 1), (0, 5)]:
        firm.solver.set_row(0, *firm.limits[0])
        firm.check(firm.solver.solve())


@pytest.mark.parametrize("edit", ["row", "block"])
def test_a_small_edit_takes_at_most_half_the_passes_of_the_first_solve(edit: str) -> None:
    firm = Firm(1, blocks=12, rows=10)
    cold = firm.solver.solve()
    firm.check(cold)
    if edit == "row":
        firm.limits = [(1.01 * lower, 1.01 * upper) for lower, upper in firm.limits]
        for row, limits in enumerate(firm.limits):
            firm.solver.set_row(row, *limits)
    else:
        for block, workshop in enumerate(firm.workshops):
            workshop.cost *= 1.01
            firm.solver.edit_block(block)
    warm = firm.solver.solve()
    firm.check(warm)
    assert warm.status == "optimal"
    assert warm.iterations <= cold.iterations / 2


@pytest.mark.parametrize("seed", range(3))
def test_steps_make_one_pass_each_and_end_as_a_solve_does(seed: int) -> None:
    firm, passes = Firm(seed), []
    while isinstance(step := firm.solver.step(), Progress):
        passes.append(step.iteration)
    firm.check(step)
    assert passes == list(range(1, step.iterations + 1))
    assert step.prices.tolist() == Firm(seed).solver.solve().prices.tolist()


def test_a_problem_starts_afresh_and_its_solver_does_not() -> None:
    firm, problem = Firm(1), levelcut.Problem()
    for limits in firm.limits:
        problem.add_row(*limits)
    for workshop in firm.workshops:
        problem.add_block(workshop)
    solver = problem.into_solver()
    results = [each.solve() for each in (problem, problem, solver, solver)]
    for result in results:
        firm.check(result)
    assert results[0].iterations == results[1].iterations == results[2].iterations > results[3].iterations


@pytest.mark.parametrize("kind", [Workshop, Forgetful])
@pytest.mark.parametrize("seed", range(8))
def test_lazy_rows_give_the_answer_of_all_rows(seed: int, kind: type[Workshop]) -> None:
    firm = Firm(seed, kind, rows=seed % 2)
    matrix, upper = firm.random.uniform(0, 1, (200, 5 * SIZE)), firm.random.uniform(4, 9, 200)
    places = list(itertools.product(range(5), range(SIZE)))
    caller = threading.current_thread()

    def separate(result: ProblemResult) -> list[NewRow]:
        assert (threading.current_thread(), firm.solver.coupling_rows) == (caller, len(result.prices))
        excess = matrix @ np.concatenate(result.values) - upper
        worst = [row for row in np.argsort(-excess)[:3] if excess[row] > 2e-5]
        return [NewRow(upper=upper[row], terms=dict(zip(places, matrix[row], strict=True))) for row in worst]

    firm.check(firm.solver.solve_lazily(separate), LinearConstraint(matrix, ub=upper))
    assert len(firm.limits) < firm.solver.coupling_rows < 60
    firm.check(firm.solver.solve(), LinearConstraint(matrix, ub=upper))


class Seller(levelcut.Block):
    """Sells any amount, at the cost `-gain` a unit."""

    def __init__(self) -> None:
        self.gain, self.entries = 2.0, dict[int, float]()

    def solve(self, request: Request) -> Point | Ray:
        earned = sum(request.prices[row] * entry for row, entry in self.entries.items())
        if request.cost_weight * self.gain + earned > 1e-12:
            return Ray(-self.gain, self.entries, [1])
        return Point(0, {}, [0])

    def add_usage(self, row: int, terms: Mapping[int, float]) -> None:
        self.entries[row] = terms[0]

    def revise(self, plan: Point | Ray) -> Point | Ray:
        return type(plan)(-self.gain * plan.values[0], plan.usage, plan.values)

    def fingerprint(self) -> str:
        return repr(vars(self))


def selling(seller: levelcut.Block) -> levelcut.Solver:
    solver = levelcut.Solver()
    solver.add_block(seller, "seller")
    return solver


def limit_sales(result: ProblemResult) -> list[NewRow]:
    return [NewRow(upper=6, terms={(0, 0): 2})] if result.status == "unbounded" else []


def test_a_lazy_row_cuts_off_a_direction_and_a_ray_is_revised() -> None:
    solver = selling(seller := Seller())
    assert solver.solve().certificate["direction"]["values"][0][0] > 0
    result = solver.solve_lazily(limit_sales)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-6))
    seller.gain = 1
    solver.edit_block(0)
    result = solver.solve()
    assert (result.status, result.objective, *result.prices) == ("optimal", pytest.approx(-3), pytest.approx(-0.5))


def test_a_checkpoint_knows_an_edited_block(tmp_path: Path) -> None:
    solver, saved = selling(seller := Seller()), tmp_path / "run.checkpoint"
    solver.add_row_with(NewRow(upper=6, terms={(0, 0): 2}))
    solver.solve(checkpoint=saved)
    assert solver.solve(resume=saved).objective == pytest.approx(-6)
    seller.gain = 1
    solver.edit_block(0)
    with pytest.raises(ValueError, match="another model"):
        solver.solve(resume=saved)


@pytest.mark.parametrize(
    ("separate", "error", "message"),
    [
        (lambda solver: 1 / 0, ZeroDivisionError, "division"),
        (lambda solver: None, TypeError, "list of NewRow, not NoneType"),
        (lambda solver: [(0, 1)], TypeError, "NewRow, not tuple"),
        (lambda solver: [NewRow(upper=np.nan)], ValueError, "coupling row 0 has the limits"),
        (lambda solver: solver.add_row(), RuntimeError, "at work"),
        (lambda solver: solver.solve(), RuntimeError, "at work"),
    ],
)
def test_a_faulty_separation_leaves_the_solver_usable(separate: Any, error: type[Exception], message: str) -> None:
    solver = selling(Seller())
    with pytest.raises(error, match=message):
        solver.solve_lazily(lambda _: separate(solver))
    assert solver.solve_lazily(limit_sales).objective == pytest.approx(-6)


@pytest.mark.parametrize(
    ("method", "fault", "error", "message"),
    [
        ("solve", lambda _: 1 / 0, ZeroDivisionError, "in block 2"),
        ("revise", lambda _: 1 / 0, ZeroDivisionError, "in block 2"),
        ("revise", lambda _: Ray(0, {}), TypeError, "not Ray\nin block 2"),
        ("revise", lambda _: Point(0, {3: 1}), ValueError, "no coupling row 3"),
    ],
)
def test_a_faulty_block_leaves_the_solver_usable(method: str, fault: Any, error: type[Exception], message: str) -> None:
    firm = Firm(0)
    firm.solver.solve()
    setattr(firm.workshops[2], method, fault)
    firm.solver.edit_block(2)
    with pytest.raises(error, match=message):
        firm.solver.solve()
    delattr(firm.workshops[2], method)
    firm.check(firm.solver.solve())


def test_a_row_that_a_block_cannot_enter_stays_without_limits() -> None:
    class Closed(Workshop):
        add_usage = levelcut.Block.add_usage

    firm = Firm(0, Closed, rows=0)
    with pytest.raises(NotImplementedError, match="`add_usage` method\nin block 1"):
        firm.solver.add_row_with(NewRow(lower=100, terms={(1, 0): 1}))
    assert firm.solver.coupling_rows == 1
    firm.check(firm.solver.solve())


@pytest.mark.parametrize(
    ("edit", "error", "message"),
    [
        (lambda solver: solver.add_row(np.nan), ValueError, "coupling row 3 has the limits"),
        (lambda solver: solver.set_row(0, np.inf), ValueError, "coupling row 0 has the limits"),
        (lambda solver: solver.drop_row(-1), ValueError, "no coupling row -1"),
        (lambda solver: solver.edit_block(5), ValueError, "no block 5"),
        (lambda solver: solver.edit_block(0, "coal"), TypeError, "unlike str"),
        (lambda solver: solver.add_column(np.nan, {0: 1}), ValueError, "master column 0 has cost nan"),
        (lambda solver: solver.add_column(1, {0: np.inf}), ValueError, "entry inf in row 0"),
        (lambda solver: solver.add_constant(np.inf), ValueError, "constant is inf"),
        (lambda solver: solver.add_row_with(NewRow(terms={(5, 0): 1})), ValueError, "no block 5"),
        (lambda solver: solver.add_row_with(NewRow(terms={(0, -1): 1})), ValueError, "no variable -1"),
        (lambda solver: solver.add_row_with(NewRow(terms={(0, 0): np.nan})), ValueError, "coefficient NaN"),
        (lambda solver: solver.add_row_with(NewRow(columns={0: 1})), ValueError, "no master column 0"),
        (lambda solver: solver.step(callback=print), TypeError, "takes no callback"),
    ],
)
def test_a_bad_edit_changes_nothing(
    edit: Callable[[levelcut.Solver], object], error: type[Exception], message: str
) -> None:
    firm = Firm(0)
    with pytest.raises(error, match=message):
        edit(firm.solver)
    assert firm.solver.coupling_rows == 3
    firm.check(firm.solver.solve())


def test_a_block_that_refers_to_its_solver_is_freed() -> None:
    seller = Seller()
    seller.solver = selling(seller)
    seller.solver.solve()
    watched = weakref.ref(seller)
    del seller
    gc.collect()
    assert watched() is None
