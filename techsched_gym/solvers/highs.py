"""Solves a PuLP model with HiGHS in this process, in the same way under PuLP 3 and PuLP 4."""

import math
from typing import NamedTuple

import highspy
import numpy as np
import pulp

from techsched_gym.model.checks import Bools, Ints
from techsched_gym.solvers.interrupt import interruptible

_Status = highspy.HighsModelStatus


class Outcome(NamedTuple):
    """What a run of HiGHS found and proved."""

    found: bool  # whether the variables hold a feasible solution
    proved: bool  # whether that solution is proved optimal, or the model is proved infeasible
    bound: float  # no solution has a lower objective; infinite if there is no solution


class _Highs(pulp.HiGHS):
    """PuLP's interface to HiGHS, with workarounds for two of its failures."""

    def callSolver(self, lp: pulp.LpProblem, *args: object, **kwargs: object) -> object:
        result = super().callSolver(lp, *args, **kwargs)
        if lp.solverModel.getModelStatus() == _Status.kNotset:
            # HiGHS will not run if other code has already started it with more threads.
            highspy.Highs.resetGlobalScheduler(True)
            result = super().callSolver(lp, *args, **kwargs)
        return result

    def findSolutionValues(self, lp: pulp.LpProblem, *args: object, **kwargs: object) -> object:
        try:
            return super().findSolutionValues(lp, *args, **kwargs)
        except KeyError:  # PuLP 3 has no status for the node limit, but it has set the values.
            return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound


def add_integers(problem: pulp.LpProblem, used: Bools, upper: Ints | int | None) -> np.ndarray:
    """Returns an array that has an integer variable from 0 to `upper` where `used`, and else 0."""
    variables, bounds = np.zeros(used.shape, object), np.full(used.shape, upper, object)
    for index in map(tuple, np.argwhere(used)):
        name = "_".join(["x", *map(str, index)])
        variables[index] = problem.add_variable(name, 0, bounds[index], "Integer")
    return variables


def integer_values(variables: np.ndarray) -> Ints:
    """Returns the solver's values for an array that `add_integers` made."""
    return np.reshape([round(pulp.value(x)) for x in variables.flat], variables.shape)


def run_highs(problem: pulp.LpProblem, nodes: int = 1, presolve: bool = True) -> Outcome:
    """Solves to a gap of zero, silently, on one thread, within `nodes` nodes. Ctrl-C stops it.

    The outcome is read from HiGHS itself, because PuLP 3 calls an early stop "Optimal".
    HiGHS's tolerances are absolute, so the caller must scale the model, and check the solution.
    The bound leaves out any constant in the objective.
    """
    solver = _Highs(
        msg=False,
        threads=1,
        gapRel=0.0,
        gapAbs=0.0,
        mip_max_nodes=nodes,
        mip_feasibility_tolerance=1e-9,
        presolve="choose" if presolve else "off",
    )

    def stop() -> None:
        if (highs := getattr(problem, "solverModel", None)) is not None:  # if it has started
            highs.HandleUserInterrupt = True
            highs.cancelSolve()

    interruptible(lambda: problem.solve(solver), stop)
    info, status = problem.solverModel.getInfo(), problem.solverModel.getModelStatus()
    bounds = {
        _Status.kOptimal: info.objective_function_value,
        _Status.kInfeasible: math.inf,
        _Status.kSolutionLimit: info.mip_dual_bound,  # the node limit
    }
    return Outcome(
        found=info.primal_solution_status == highspy.kSolutionStatusFeasible,
        proved=status in (_Status.kOptimal, _Status.kInfeasible),
        bound=bounds.get(status, -math.inf),
    )
