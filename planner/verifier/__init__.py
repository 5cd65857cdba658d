"""Checks a plan against every rule of its scenario. It shares no logic with the engines."""

from planner.verifier.day import Verdict, verify

__all__ = ["Verdict", "verify"]
