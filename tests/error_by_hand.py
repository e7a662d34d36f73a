"""The expected error of a mixture of sites, written out from its definition, and simulated sites to try it on."""

import numpy as np
import pandas as pd


def cells(table):
    """n, mean and variance, each sites by strata. A cell with under two rows is absent."""
    n, mean, sd = (table.pivot(index="site", columns="group", values=v).to_numpy() for v in ("n", "mean", "sd"))
    return np.where(n >= 2, n, 0.0), np.nan_to_num(mean), np.nan_to_num(sd) ** 2


def pooled_variances(n, variance):
    return np.average(variance, axis=0, weights=np.maximum(n - 1, 0))


def moderated(n, variance):
    return ((n - 1) * variance + 20 * pooled_variances(n, variance)) / (n + 19)


def standardised(attributes):
    """The last row is the target's."""
    blocks = []
    for _, column in attributes.items():
        values = (
            column.to_numpy(float)[:, None] if column.dtype.kind in "fi" else pd.get_dummies(column).to_numpy(float)
        )
        blocks.append(values / np.sqrt(values[:-1].var(axis=0).sum()))
    return np.hstack(blocks) / np.sqrt(len(blocks))


def errors(table, w, q, combine, size, slope_share=1.0, similarity=0.0, attributes=None, planned=()):
    """The sampling and the total error, for one design or a stack of them."""
    n, _, variance = cells(table)
    q, w, known = np.asarray(q), np.asarray(w)[..., None], len(n)
    variance = np.vstack([moderated(n, variance), *[pooled_variances(n, variance)] * len(planned)])
    n = np.vstack([n, *(rows * q for rows in planned)])
    slopes = np.average(variance, axis=1, weights=q * (n > 0))
    mean_slope = slopes[:known].mean()
    with np.errstate(invalid="ignore"):
        mass = w * n / n.sum(axis=1, keepdims=True)
        a = q * mass / mass.sum(axis=-2, keepdims=True) if combine == "pooled" else w * q
    sampling, omega = (a**2 * variance / np.where(n > 0, n, 1)).sum(axis=(-2, -1)), a.sum(axis=-1)
    violation = size**2 * (omega**2 @ ((1 - slope_share) * mean_slope + slope_share * slopes) + mean_slope)
    if attributes is not None:
        z = standardised(attributes)
        violation = violation + similarity**2 * mean_slope * ((omega @ z[:-1] - z[-1]) ** 2).sum(axis=-1)
    return np.sqrt(sampling), np.sqrt(sampling + violation)


def simulated_sites(generator, sites, size, slope_share=1.0, effect=0.0):
    """A summary table of sites that depart from one law, each site's attribute, and their true cell means."""
    sd = generator.uniform(0.6, 1.6, (sites, 1)) * [1.0, 1.3]
    slopes, attribute = (sd**2).mean(axis=1), generator.normal(size=sites)
    shifts = generator.normal(0, size * np.sqrt((1 - slope_share) * slopes.mean() + slope_share * slopes))
    truth = np.array([0.0, 0.8]) + (shifts + effect * attribute)[:, None]
    n = generator.integers(15, 300, (sites, 2))
    table = pd.DataFrame(
        {
            "site": np.repeat([f"s{i:03}" for i in range(sites)], 2),
            "group": ["g0", "g1"] * sites,
            "n": n.ravel(),
            "mean": generator.normal(truth, sd / np.sqrt(n)).ravel(),
            "sd": (sd * np.sqrt(generator.chisquare(n - 1) / (n - 1))).ravel(),
        }
    )
    return table, pd.DataFrame({"income": attribute}, table.site.unique()), truth


def cr2(design, y, weights, cluster, contrast):
    """The CR2 standard error of a contrast of least squares' coefficients, and Satterthwaite's degrees of freedom."""
    design, y, weights, cluster = np.asarray(design, float), np.asarray(y), np.asarray(weights), np.asarray(cluster)
    solve = np.linalg.pinv((design.T * weights) @ design) @ (design.T * weights)
    annihilator, leverage = np.eye(len(y)) - design @ solve, np.asarray(contrast) @ solve
    scores = []
    for rows in (cluster == name for name in np.unique(cluster)):
        values, vectors = np.linalg.eigh(annihilator[rows] @ annihilator[rows].T)
        root = vectors * np.where(values > 1e-10, values, np.inf) ** -0.5 @ vectors.T
        scores.append(leverage[rows] @ root @ annihilator[rows])
    scores = np.array(scores)
    return np.linalg.norm(scores @ y), np.sum(scores**2) ** 2 / np.sum((scores @ scores.T) ** 2)
