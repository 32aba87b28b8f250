"""Drawing."""

from helpers.plots._maps import field_map
from helpers.plots._variograms import correlation_circle, correlogram, variogram, variogram_matrix

__all__ = ["correlation_circle", "correlogram", "field_map", "variogram", "variogram_matrix"]
