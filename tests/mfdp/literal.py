"""The method written out as the paper states it, slow and plain, to check the fast code."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats


@dataclass
class Literal:
    p_values: np.ndarray
    eta: np.ndarray
    a: np.ndarray
    factors: int

    def false_discoveries(self, t, alternative="two-sided", mask=True):
        z = stats.norm.ppf(t / 2 if alternative == "two-sided" else t)
        upper, lower = (stats.norm.cdf(self.a * (z + sign * self.eta)) for sign in (1, -1))
        terms = {"two-sided": upper + lower, "greater": upper, "less": lower}[alternative]
        return min((terms * mask).sum(), ((self.p_values <= t) & mask).sum())


def eigenpairs(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def ratio_count(values, subjects):
    cap = min(subjects // 5, (values > 1e-5 * values[0]).sum() // 2)
    ratios = values[:cap] / values[1 : cap + 1]
    return 1 if cap < 1 else 1 + np.flatnonzero(np.isclose(ratios, ratios.max(), rtol=1e-9))[0]


def leading_loadings(correlation, subjects, count):
    values, vectors = eigenpairs(correlation)
    count = ratio_count(values, subjects) if count is None else count
    return vectors[:, :count] * np.sqrt(values[:count])


def l1_coefficients(design, response):
    cells, count = design.shape
    solution = optimize.linprog(
        np.r_[np.zeros(count), np.ones(2 * cells)],
        A_eq=np.hstack([design, np.eye(cells), -np.eye(cells)]),
        b_eq=response,
        bounds=[(None, None)] * count + [(0, None)] * (2 * cells),
    )
    return solution.x[:count]


def statistics_and_residuals(treatment, control, design, equal_variance, alternative):
    """Residuals are scaled so that each cell's squares sum to 1."""
    if design != "two_sample":
        values = treatment if control is None else treatment - control
        test = stats.ttest_1samp(values, 0, alternative=alternative)
        residuals = values - values.mean(0)
    else:
        test = stats.ttest_ind(
            treatment, control, equal_var=equal_variance, alternative=alternative
        )
        residuals = np.concatenate(
            [
                (group - group.mean(0))
                / (1 if equal_variance else np.sqrt(len(group) * (len(group) - 1)))
                for group in (treatment, control)
            ]
        )
    return test, residuals / np.sqrt((residuals**2).sum(0))


def literal_analysis(
    treatment,
    control,
    *,
    method="sandwich",
    regression="l1",
    keep_fraction=1.0,
    design="two_sample",
    equal_variance=True,
    alternative="two-sided",
    factors=None,
    row_factors=None,
    column_factors=None,
    row_correlation=None,
    column_correlation=None,
):
    test, residuals = statistics_and_residuals(
        treatment, control, design, equal_variance, alternative
    )
    subjects, p, q = residuals.shape
    if row_correlation is None:
        row_correlation = sum(r @ r.T for r in residuals) / q
    if column_correlation is None:
        column_correlation = sum(r.T @ r for r in residuals) / p
    if method == "sandwich":
        loadings = np.kron(
            leading_loadings(row_correlation, subjects, row_factors),
            leading_loadings(column_correlation, subjects, column_factors),
        )
    elif method == "noodle":
        loadings = leading_loadings(np.kron(row_correlation, column_correlation), subjects, factors)
    else:
        flat = residuals.reshape(subjects, -1)
        loadings = leading_loadings(flat.T @ flat, subjects, factors)

    x = test.statistic.ravel()
    kept = np.argsort(np.abs(x))[: int(keep_fraction * x.size)]
    if regression == "l1":
        scores = l1_coefficients(loadings[kept], x[kept])
    else:
        scores = np.linalg.lstsq(loadings[kept], x[kept])[0]
    a = np.maximum(1 - (loadings**2).sum(1), 1e-12) ** -0.5
    return Literal(test.pvalue, (loadings @ scores).reshape(p, q), a.reshape(p, q), len(scores))
