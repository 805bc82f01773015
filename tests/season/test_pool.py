"""One player has one body."""

import math

import numpy as np
import pytest

from benchmarks.season import one_player
from gravicap_app.analysis.pool import ClipBody, pool
from gravicap_app.data.bodies import Body


def clips(*heights_m, years=None, sigma=0.03):
    bodies = [each and Body(height_m=each, height_sigma=sigma, bone_shares={"thorax": 0.3}) for each in heights_m]
    return [ClipBody(body, year) for body, year in zip(bodies, years or [None] * len(bodies), strict=True)]


def test_every_clip_gets_the_same_body_also_one_that_shows_none():
    found = pool(clips(1.78, 1.82, None))
    assert [body.height_m for body in found.bodies] == pytest.approx([1.8] * 3, abs=1e-3)
    assert (found.used, found.bodies[2].bone_shares) == ([0, 1], {"thorax": 0.3})


def test_a_clip_is_not_pooled_with_itself_alone():
    assert [body and body.height_m for body in pool(clips(1.78, None)).bodies] == [None, 1.78]


def test_errors_that_all_clips_share_do_not_shrink():
    few, many = (pool(clips(*[1.8] * count)).bodies[0].height_sigma for count in (4, 100))
    assert 0.02 < many < few < 0.03


def test_a_child_grows_and_an_adult_hardly_does():
    years = np.repeat([0.0, 1.0, 2.0], 8).tolist()
    child = pool(clips(*(1.3 + 0.07 * np.array(years)), years=years))
    assert [child.bodies[at].height_m for at in (0, -1)] == pytest.approx([1.3, 1.44], abs=0.005)
    adult = pool(clips(1.86, 1.94, years=[0.0, 0.3]))
    assert adult.bodies[1].height_m - adult.bodies[0].height_m < 0.003
    assert not child.disagreeing


@pytest.mark.parametrize(("heights_m", "odd"), [((1.8, 2.2, 1.78, 1.82), [1]), ((1.8, 2.2), [0, 1])])
def test_a_clip_that_disagrees_is_left_out(heights_m, odd):
    found = pool(clips(*heights_m))
    assert sorted(found.disagreeing) == odd
    for place, body in enumerate(found.bodies):
        assert body is None if place in odd else math.isclose(body.height_m, 1.8, abs_tol=0.002)


def test_a_kick_that_is_pooled_with_lobs_is_as_sure_as_with_a_height():
    ((_, alone), (error, pooled), (_, with_height)), *_ = one_player(0, kicks=1)
    assert abs(error) < pooled < 1.2 * with_height < alone
