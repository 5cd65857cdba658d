"""Backtests the controller's forecaster, planner and guard on a recorded trace."""

from planner.replay.backtest import replay_trace
from planner.replay.result import Outcome, ReplayResult

__all__ = ["Outcome", "ReplayResult", "replay_trace"]
