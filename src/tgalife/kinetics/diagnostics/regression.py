"""Linear least squares with 95 % margins."""

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.estimates import student_t


def regress(columns: list[Floats], values: Floats) -> tuple[Floats, Floats]:
    """Each column's coefficient and its margin. Needs more values than columns."""
    design = np.array(columns).T
    solver, freedom = np.linalg.pinv(design), values.size - len(columns)
    coefficients = solver @ values
    scatter = np.linalg.norm(values - design @ coefficients) / np.sqrt(freedom)
    return coefficients, student_t(freedom) * scatter * np.linalg.norm(solver, axis=1)
