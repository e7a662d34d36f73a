"""A target, and the sites that can stand in for it."""

from typing import NamedTuple

import numpy as np

from slopeopt._utils.names import name_key
from slopeopt.scenario.starter.columns import Column

_FAIR_SIZE = 30  # People.


class Populations(NamedTuple):
    """A target and its sources by position, the largest first. With ``trim``, the source lacks some target strata."""

    target: int
    target_is_plain: bool
    sources: list[int]
    trim: bool


def choose_populations(site: Column, strata: np.ndarray, people: np.ndarray, analysed: np.ndarray) -> Populations:
    """Choose a target and its sources, from each row's stratum, its ``people`` and the number ``analysed``.

    The target is plainly a site called so, or the only one of a fair size with nobody analysed. Otherwise the
    largest serves as an example. A source has two analysed people in each stratum, its own and the target's.
    """
    known = (site.codes >= 0) & (strata >= 0)
    everyone, measured = np.zeros((2, site.levels, strata.max() + 1))
    for total, counts in ((everyone, people), (measured, analysed)):
        np.add.at(total, (site.codes[known], strata[known]), counts[known])
    sizes, source_sizes = everyone.sum(axis=1), measured.sum(axis=1)
    plain = [i for i, name in enumerate(site.values) if name_key(name) == "target"]
    plain = plain or np.flatnonzero((source_sizes == 0) & (sizes >= _FAIR_SIZE)).tolist()
    target = plain[0] if len(plain) == 1 else int(sizes.argmax())

    others = [i for i in np.argsort(-source_sizes, kind="stable").tolist() if i != target]
    least = min(_FAIR_SIZE, np.median(source_sizes[others]) / 2)
    sound = [i for i in others if source_sizes[i] >= least and (measured[i, everyone[i] > 0] >= 2).all()]
    covered = measured[:, everyone[target] > 0] >= 2
    if sources := [i for i in sound if covered[i].all()]:
        return Populations(target, len(plain) == 1, sources, trim=False)
    sources = [i for i in sound if covered[i].any()][:1]
    return Populations(target, len(plain) == 1, sources, trim=bool(sources))
