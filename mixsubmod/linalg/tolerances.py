"""When a curvature counts as zero, and when a pivot is too small to build on. None depends on units.

A pivot is the curvature d'Qd along the ray d on which one entry moves by 1 and the free entries follow.
"""

from mixsubmod.model.rounding import EPS

# Rounding moves d'Qd by up to this share of |d|'|Q||d|. `Quadratic.rounding` allows every value as much,
# so a curvature below it may be ignored, and one above it may not.
CURVATURE_ROUNDING = 3 * EPS

# The same test where the ray is not at hand, as a share of the entry's own Q_jj. On a nearly flat ray,
# |d|'|Q||d| is at least 4 Q_jj.
FLAT = 4 * CURVATURE_ROUNDING

# A pivot below this share of Q_jj is not flat, but what is divided by it keeps under seven digits.
SAFE_PIVOT = 1e-9
