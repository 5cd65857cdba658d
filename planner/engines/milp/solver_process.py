"""The child process that runs HiGHS through OR-Tools' MathOpt, one pickled request after another.

It is run by its path and imports nothing from the planner, so that it starts quickly.
"""

import os
import pickle
import sys
import threading
import time
from typing import Any, BinaryIO

import numpy as np
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
)
from ortools.math_opt.core.python import solver

Message = dict[str, Any]

FEASIBILITY_TOLERANCE = 1e-7  # well inside the verifier's
NO_SOLUTION_EXISTS = (
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,  # no cost is negative, so never unbounded
)


def serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # HiGHS prints even when told not to
    try:
        while True:
            request = pickle.load(sys.stdin.buffer)
            threading.Thread(target=_answer, args=(request, answers)).start()
    finally:
        os._exit(0)  # the parent has gone, perhaps in the middle of a solve


def _answer(request: Message, answers: BinaryIO) -> None:
    try:
        answer = _solve(request)
    except Exception as error:
        answer = {"failure": str(error)}
    pickle.dump(answer, answers)
    answers.flush()


def _solve(request: Message) -> Message:
    result = solver.solve(
        _model(request),
        parameters_pb2.SOLVER_TYPE_HIGHS,
        parameters_pb2.SolverInitializerProto(),
        _parameters(request),
        _start(request["start"]),
        None,
        callback_pb2.CallbackRegistrationProto(),
        None,
        None,
    )
    reason = result.termination.reason
    if reason in NO_SOLUTION_EXISTS:
        return {"bound": np.inf, "finished": True}
    answer: Message = {"finished": reason == result_pb2.TERMINATION_REASON_OPTIMAL}
    if answer["finished"] or request["integer"].any():  # an interrupted simplex proves nothing
        answer["bound"] = result.termination.objective_bounds.dual_bound
    for solution in result.solutions[:1]:
        if solution.primal_solution.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE:
            answer["values"] = np.array(solution.primal_solution.variable_values.values)
    return answer


def _model(request: Message) -> model_pb2.ModelProto:
    model, priced = model_pb2.ModelProto(), np.flatnonzero(request["cost"])
    fields: list[tuple[Any, np.ndarray]] = [
        (model.variables.ids, np.arange(len(request["cost"]))),
        (model.variables.lower_bounds, request["lower"]),
        (model.variables.upper_bounds, request["upper"]),
        (model.variables.integers, request["integer"]),
        (model.objective.linear_coefficients.ids, priced),
        (model.objective.linear_coefficients.values, request["cost"][priced]),
        (model.linear_constraints.ids, np.arange(len(request["at_least"]))),
        (model.linear_constraints.lower_bounds, request["at_least"]),
        (model.linear_constraints.upper_bounds, request["at_most"]),
        (model.linear_constraint_matrix.row_ids, request["rows"]),
        (model.linear_constraint_matrix.column_ids, request["columns"]),
        (model.linear_constraint_matrix.coefficients, request["coefficients"]),
    ]
    for field, values in fields:
        field.extend(values.tolist())
    return model


def _parameters(request: Message) -> parameters_pb2.SolveParametersProto:
    parameters = parameters_pb2.SolveParametersProto(
        random_seed=request["seed"], relative_gap_tolerance=request["gap"]
    )
    if np.isfinite(request["deadline"]):
        seconds = min(max(0.001, request["deadline"] - time.time()), 1e9)
        parameters.time_limit.FromMilliseconds(int(1000 * seconds))
    parameters.highs.int_options["threads"] = 1
    # Strong branching and restarts take most of the time on these models and repay little of it.
    parameters.highs.int_options["mip_pscost_minreliable"] = 0
    parameters.highs.bool_options["mip_allow_restart"] = False
    parameters.highs.double_options["mip_feasibility_tolerance"] = FEASIBILITY_TOLERANCE
    return parameters


def _start(values: np.ndarray) -> model_parameters_pb2.ModelSolveParametersProto:
    parameters, given = model_parameters_pb2.ModelSolveParametersProto(), np.flatnonzero(~np.isnan(values))
    if given.size:
        hint = parameters.solution_hints.add().variable_values
        hint.ids.extend(given.tolist())
        hint.values.extend(values[given].tolist())
    return parameters


if __name__ == "__main__":
    serve()
