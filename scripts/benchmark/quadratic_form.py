"""A QPS file, read by HiGHS:  min c'x + x'Px / 2  s.t.  row_lower <= A x <= row_upper  and  lower <= x <= upper."""
import importlib
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .cone_form import ConeForm


@dataclass
class QuadraticForm:
    p: Any  # the upper triangle
    c: Any
    a: Any
    row_lower: Any
    row_upper: Any
    lower: Any
    upper: Any
    sign: float  # the file's objective is sign times this one, plus the offset
    offset: float

    def as_cones(self) -> ConeForm:
        """Each finite limit and bound is a row."""
        forms = sparse.vstack([self.a, sparse.identity(len(self.c))]).tocsr()
        lower, upper = np.r_[self.row_lower, self.lower], np.r_[self.row_upper, self.upper]
        fixed = lower == upper
        below, above = np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed
        b = np.r_[upper[fixed], upper[below], -lower[above]]
        return ConeForm(self.c, sparse.vstack([forms[fixed], forms[below], -forms[above]]).tocsc(),
                        sparse.csc_matrix(b[:, None]), self.sign, self.offset, int(fixed.sum()),
                        int(below.sum() + above.sum()), p=self.p)


def read_quadratic_form(path: Path) -> QuadraticForm:
    highs = importlib.import_module("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:  # HiGHS goes by the suffix
        highs.readModel(shutil.copy(path, f"{folder}/problem.mps"))
    model = highs.getModel()
    lp, q, a, n = model.lp_, model.hessian_, model.lp_.a_matrix_, model.lp_.num_col_
    sign = float(int(lp.sense_))
    lower_triangle = sparse.csc_matrix((q.value_, q.index_, q.start_) if q.dim_ else (n, n), shape=(n, n))
    return QuadraticForm(sign * lower_triangle.T.tocsc(), sign * np.array(lp.col_cost_),
                         sparse.csc_matrix((a.value_, a.index_, a.start_), shape=(lp.num_row_, n)).tocsr(),
                         np.array(lp.row_lower_), np.array(lp.row_upper_), np.array(lp.col_lower_),
                         np.array(lp.col_upper_), sign, lp.offset_)
