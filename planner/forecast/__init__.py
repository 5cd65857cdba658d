"""Turns measured traffic into the periods and demands of a scenario, for the controller and for replay."""

from planner.forecast.forecaster import Forecast, forecast
from planner.forecast.settings import ForecastSettings

__all__ = ["Forecast", "ForecastSettings", "forecast"]
