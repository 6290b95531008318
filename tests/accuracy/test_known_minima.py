"""A sample of the models that `python -m benchmarks.minima` runs by the thousand."""

import pytest

from tests.accuracy.claims import CLAIMS, minimum, nearest_minimiser, outcomes, subgradient
from tests.accuracy.known_minima import FAMILIES, WITHOUT_EITHER

HARD = [family.__name__ for family in WITHOUT_EITHER]


@pytest.mark.parametrize("family", [family for family in FAMILIES if family not in HARD])
def test_no_claim_is_wrong_and_hardly_any_is_flagged(family):
    counts = [outcomes(claim, family, range(10)) for claim in CLAIMS]
    assert counts[0]["right"] >= 9
    assert all(count["flagged"] <= 1 and not count["wrong"] for count in counts)


@pytest.mark.parametrize("family", ["wide_fit", "rank_deficient_fit"])
def test_the_minimum_of_each_loss_is_right_and_quiet(family):
    assert outcomes(minimum, family, range(10, 110)) == {"right": 100}


@pytest.mark.parametrize("claim", [minimum, nearest_minimiser])
@pytest.mark.parametrize("family", HARD)
def test_a_model_with_no_minimum_and_no_ray_gets_no_quiet_number(family, claim):
    assert outcomes(claim, family, range(10)) == {"right": 10}


@pytest.mark.parametrize(("family", "seed"), [("vertex", 185), ("kink", 289)])
def test_two_proxes_that_share_their_noise_do_not_settle_a_subgradient(family, seed):
    assert outcomes(subgradient, family, [seed]) == {"right": 1}
