"""One importance-sampling density for the posterior and all its failure regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.common.weighted.sample import effective_size
from femrel.methods.updating.chains import Chains, Population
from femrel.methods.updating.density import heavy_tailed
from femrel.methods.updating.terms import TermEvaluator

# A trial sample corrects the chains' errors, at the cost of the final one.
_TRIAL_SHARE, _LARGEST_TRIAL = 0.25, 12_000
_FEWEST_HITS, _ENOUGH_EFFECTIVE = 10, 50
# Samples of the prior bound every weight.
_PRIOR_SHARE = 0.03


def adapted_proposal(
    targets: Sequence[tuple[float, Population]],
    chains: Chains,
    terms: TermEvaluator,
    random: np.random.Generator,
) -> Mixture:
    """A mixture for each population, in these shares; refitted once to a weighted trial sample."""
    prior = Mixture.centred(terms.evaluator.joint.dimension)
    parts = [
        (share, heavy_tailed(chains.density(one)) if one.levels else prior)
        for share, one in targets
    ]
    trial = Mixture.blend((_PRIOR_SHARE, prior), *parts)
    needed = dict.fromkeys(term for _, one in targets for term in one.levels)
    size = min(_TRIAL_SHARE * terms.remaining / terms.cost(needed), _LARGEST_TRIAL)
    points = trial.draw(max(int(size), 1), random)
    values = {term: value for term, (value, _) in terms.read(points, needed).items()}
    log_ratio = trial.log_ratio(points)
    for place, (share, population) in enumerate(targets):
        sample = replace(population, points=points, values=values)
        logs = sample.log_factor(sample.levels) - log_ratio
        if sample.levels and np.isfinite(logs).sum() > _FEWEST_HITS:
            weights = np.exp(logs - logs.max())
            # Weights that rest on a few points are flattened: a step towards the target.
            while effective_size(weights) < min(np.count_nonzero(weights) / 2, _ENOUGH_EFFECTIVE):
                weights **= 0.8
            refit = heavy_tailed(chains.density(replace(sample, weights=weights)))
            parts[place] = share, Mixture.blend((1, parts[place][1]), (2, refit))
    return Mixture.blend((_PRIOR_SHARE, prior), *parts)
