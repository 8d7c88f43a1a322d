"""The continuous part of a problem: f(x)."""

from mixsubmod.model.losses.base import Loss
from mixsubmod.model.losses.denoising import Denoising
from mixsubmod.model.losses.least_squares import LeastSquares
from mixsubmod.model.losses.quadratic import Quadratic

__all__ = ["Denoising", "LeastSquares", "Loss", "Quadratic"]
