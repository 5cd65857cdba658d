"""The solver process."""

import logging
import os
import signal
import time
from pathlib import Path

from greente_app.replan.solver import ProcessSolver


def outcome_of(solve):
    deadline = time.monotonic() + 300  # it may have to compile
    while solve.outcome is None:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return solve.outcome


def test_a_crash_or_a_hang_costs_one_solve_and_leaves_no_process(bench, caplog):
    problem = bench.solver.problems[0]
    with caplog.at_level(logging.INFO, "greente"):
        solver = ProcessSolver()
        try:
            for trouble in (signal.SIGKILL, signal.SIGSTOP):
                solve = solver.submit(problem)
                pid = caplog.records[-1].fields["pid"]
                os.kill(pid, trouble)
                if trouble == signal.SIGSTOP:
                    solver.stop()
                assert outcome_of(solve).message == "the solver crashed with signal 9"
                assert not Path(f"/proc/{pid}").exists()
            assert outcome_of(solver.submit(problem)).summary.saving_percent > 0
        finally:
            solver.stop()
