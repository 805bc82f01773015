"""Every term's analytic Jacobian against central differences."""

from functools import cache

import numpy as np
import pytest

from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.options import KnownPoint, PictureRuler, SolveOptions
from gravicap_app.episodes import find_episodes
from gravicap_app.physics.balls import BALLS
from gravicap_app.preprocess import preprocess
from gravicap_app.request import values
from gravicap_app.solve.fitting import fit_scene, initial_scene, with_props
from gravicap_app.solve.presets import PRESETS
from simulator import (
    TYPICAL,
    Filming,
    court_points,
    keep_ups,
    observe,
    passes,
    serve,
    shot,
    throw,
    toss_and_catch,
    wall_rebound,
)

STEP = 1e-6
FILMING = Filming(fps=20, heading_deg=25, step_m=(0.2, -0.1, 0.3))
RULERS = frozenset(
    {"known_height", "known_ball", "known_length", "known_court", "known_ring", "known_hoop", "usual_adult"}
)

# What a term needs, beyond a throw with a bounce, to have any rows.
OPTIONS = {
    "known_ball": {"ball": BALLS["basketball"]},
    "open_gravity": {"measure_gravity": True},
    "open_clock": {"speed_source": "guessed"},
    "given_vertical": {"gravity_direction": (0, 1, 0)},
}
SCENES = {
    "alike_heights": lambda: passes(1, filming=FILMING),
    "ahead_of_kicker": lambda: keep_ups(2, filming=FILMING),
    "no_energy_from_things": lambda: wall_rebound(filming=FILMING),
    "repeated_air": lambda: toss_and_catch(3, filming=FILMING),
    "repeated_release": lambda: toss_and_catch(3, filming=FILMING),
    "court": lambda: serve(court="tennis", racket=True, speed_m_s=30, filming=Filming(heading_deg=80, height_m=2)),
    "hoop": lambda: shot(filming=FILMING),
}
PLACES = {
    **dict.fromkeys(["known_points", "some_pose", "court_on_floor", "ball_over_net", "known_court"], "court"),
    **dict.fromkeys(["ring_faces_camera", "shots_meet_ring", "known_ring", "known_hoop"], "hoop"),
}
CHANGED = {"clicked_depth", "leaves_level", "some_step", "nobody_hovers", "ball_above_floor", "no_energy_from_floor"}


@cache
def scene_near_its_fit(preset, special):
    scene = SCENES[special]() if special in SCENES else throw(bounces=1, filming=FILMING)
    tracks = observe(scene, TYPICAL, upright_lines=4)
    ruler = PictureRuler(frame=25, ends_px=(500, 200, 600, 500), length_m=1.5)
    options = SolveOptions(preset=preset, height_m=1.8, ruler=ruler, **OPTIONS.get(special, {}))
    if special == "court":
        options = options.model_copy(
            update={
                "points": tuple(map(KnownPoint.model_validate, values.points(court_points(scene)))),
                "court": "tennis",
            }
        )
    if special == "clicked_depth":
        clicks = [(frame, *tracks.balls[0].px[frame]) for frame in scene.flights[0].frames[1::5]]
        options, tracks = options.model_copy(update={"corrections": tuple(values.clicks(clicks))}), without_ball(tracks)
    observations = preprocess(tracks.model_copy(update={"options": options}))
    if special == "nobody_hovers":
        observations.people[0].stance[:] = -1
    episodes = find_episodes(observations).model_copy(update={"on_a_step": special == "some_step"})
    fitted = with_props(fit_scene(initial_scene(observations, episodes, PRESETS[preset]))).scene
    vector, columns = fitted.vector + np.random.default_rng(0).normal(0, 0.02, len(fitted.vector)), fitted.columns
    vector[columns["delay"]] += 0.05  # so that the hand has left the ball
    if special == "ball_above_floor":
        vector[columns["floor"]] -= 20
    if special == "court":
        vector[columns["prop_origin"][0]] += fitted.up.value[0]  # so that the serve is below the net's top
    if special in ("no_energy_from_floor", "no_energy_from_things"):
        vector[columns["velocity"][1]] *= 3
    ends = fitted.evidence.ends
    return fitted.moved_to(vector).given(
        rulers=RULERS if options.ball else RULERS - {"known_ball"},
        # A ball this large meets its drag crisis within the throw, so that the crisis has slopes too.
        diameters_m=np.full_like(fitted.evidence.diameters_m, 0.6),
        pooled={0: PooledBody(track=1, height_m=1.7, height_sigma=0.03, bone_shares={"right_knee": 0.23})},
        ends=tuple(end.model_copy(update={"rolled_off": True}) for end in ends) if special == "leaves_level" else ends,
    )


def without_ball(tracks):
    return tracks.model_copy(update={"balls": ()})


@pytest.mark.parametrize(
    ("preset", "term"),
    [pytest.param(name, term, id=f"{name}-{term.name}") for name in PRESETS for term in PRESETS[name].terms],
)
def test_a_terms_jacobian_is_the_slope_of_its_residuals(preset, term):
    scene = scene_near_its_fit(
        preset, term.name if term.name in {*OPTIONS, *SCENES, *CHANGED} else PLACES.get(term.name)
    )
    jacobian = term.residuals(scene).jacobian(len(scene.vector))
    assert jacobian.count_nonzero()
    rng = np.random.default_rng(1)
    for name, columns in scene.columns.items():
        direction = np.zeros(len(scene.vector))
        direction[columns] = rng.normal(size=columns.shape)
        after, before = (term.residuals(scene.moved_to(scene.vector + way * direction)) for way in (STEP, -STEP))
        numerical = (after.value - before.value).ravel() / (2 * STEP)
        assert jacobian @ direction == pytest.approx(numerical, abs=1e-3 * (1 + np.abs(numerical).max())), name


def test_a_row_depends_on_few_of_the_unknowns():
    scene = scene_near_its_fit("default", None)
    for term in PRESETS["default"].terms:
        assert np.diff(term.residuals(scene).jacobian(len(scene.vector)).indptr).max(initial=0) < 35, term.name
    assert len(scene.vector) > 100
