"""The continuous part of a problem: f(x)."""

from mixsubmod.model.losses.base import EPS, Loss
from mixsubmod.model.losses.denoising import Denoising
from mixsubmod.model.losses.least_squares import LeastSquares
from mixsubmod.model.losses.quadratic import Quadratic

__all__ = ["EPS", "Denoising", "LeastSquares", "Loss", "Quadratic"]
