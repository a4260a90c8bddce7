import numpy as np
import pytest

import femrel as fr
from validation.benchmarks.linear import superposed_multipliers


@pytest.mark.parametrize("correlation", [0, 1])
def test_superposition_gives_the_colonnades_multiplier(correlation):
    study, samples = fr.load("colonnade", parameters={"correlation": correlation}), 50_000
    ours = study.run(samples=samples, seed=2).outputs["multiplier"]
    plain = superposed_multipliers(study.parameter_values, samples)
    error = ours.std * np.sqrt(2 / samples)
    assert (plain.mean(), plain.std()) == pytest.approx((ours.mean, ours.std), abs=4 * error)
