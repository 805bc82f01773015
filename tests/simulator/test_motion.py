"""The simulated bodies and flights obey the rules that make them a truth."""

from functools import partial

import numpy as np
import pytest

import simulator as sim
from gravicap_app.data.skeleton import JOINTS, bone_indices

VACUUM = sim.Physics(air=False)
FAST = sim.Filming(fps=120)
MAKERS = {
    "throw": sim.throw,
    "jump shot": partial(sim.throw, jump=True, bounces=1),
    "one hand": partial(sim.throw, one_handed=True, angle_deg=15, speed_m_s=10),
    "passes": lambda height_m, **options: sim.passes(heights_m=(height_m, 1.6), **options),
    "toss": sim.toss_and_catch,
    "keep-ups": sim.keep_ups,
    "headers": partial(sim.keep_ups, head=True),
    "juggle": sim.juggle,
    "wall": sim.wall_rebound,
    "carry": sim.carry,
}


@pytest.fixture(scope="module", params=[(name, height) for name in MAKERS for height in (1.0, 2.1)], ids=str)
def scene(request):
    name, height_m = request.param
    return MAKERS[name](height_m=height_m, filming=FAST, seed=request.param_index)


def joint(scene, name):
    return scene.joints_m[:, :, JOINTS.index(name)]


def test_bones_keep_their_length(scene):
    parents, children = np.transpose(bone_indices(JOINTS))
    lengths_m = np.linalg.norm(scene.joints_m[:, :, children] - scene.joints_m[:, :, parents], axis=-1)
    assert np.ptp(lengths_m, axis=1).max() < 1e-9


def test_ankle_and_upright_bones_add_up_to_the_height(scene):
    bones_m, ankle_m = scene.bones_m(), joint(scene, "left_ankle")[0, 0, 1]
    upright_m = sum(bones_m[name] for name in ("left_ankle", "left_knee", "thorax", "neck", "head_top"))
    assert ankle_m + upright_m == pytest.approx(scene.heights_m[0])
    assert ankle_m / scene.heights_m[0] == pytest.approx(0.045, abs=0.003)


def test_planted_toes_neither_slide_nor_sink(scene):
    for name in ("left_toe", "right_toe"):
        toe_m = joint(scene, name)[0]
        assert toe_m[:, 1].min() == pytest.approx(0.01 * scene.heights_m[0])
        down = toe_m[:, 1] < toe_m[:, 1].min() + 1e-9
        assert np.abs(np.diff(toe_m, axis=0)[down[1:] & down[:-1]]).max() < 1e-9


def test_no_joint_leaps_between_frames(scene):
    assert np.linalg.norm(np.diff(scene.joints_m, axis=1), axis=-1).max() * FAST.fps < 13


def test_a_ball_that_is_not_flying_has_its_surface_at_a_hand(scene):
    hands_m = np.concatenate([joint(scene, "left_hand"), joint(scene, "right_hand")])
    gaps_m = np.linalg.norm(scene.balls_m[:, None] - hands_m, axis=-1) - scene.action.physics.radius_m
    in_hand = ((gaps_m > 0) & (gaps_m < 0.02)).any(axis=1)
    flying = np.zeros_like(in_hand)
    for flight in scene.flights:
        flying[:, flight.frames] |= np.abs(scene.balls_m[:, flight.frames] - flight.position_m).max(axis=-1) < 1e-4
    assert (in_hand | flying).all()


def test_each_contact_is_at_the_joint_that_it_names(scene):
    for end in (end for flight in scene.flights for end in (flight.start, flight.end) if end.joint):
        joints_m = scene.action.actors[end.person].joints_m(np.array([end.time_s]))[0]
        distance_m = np.linalg.norm(joints_m[JOINTS.index(end.joint)] - end.position_m)
        assert distance_m == pytest.approx(scene.action.physics.radius_m, abs=0.02)


def test_the_whole_action_is_in_the_picture(scene):
    assert all(scene.in_picture(scene.pixels(points)).all() for points in (*scene.joints_m, *scene.balls_m))


@pytest.mark.parametrize("gravity_m_s2", [9.81, 1.62])
def test_a_throw_in_a_vacuum_has_the_textbook_figures(gravity_m_s2):
    physics = sim.Physics(gravity_m_s2=gravity_m_s2, air=False)
    figures = sim.throw(speed_m_s=6, angle_deg=30, bounces=1, physics=physics).flights[0].figures
    drop_m = figures.release_height_m.value - 0.12
    duration_s = (3 + np.sqrt(9 + 2 * gravity_m_s2 * drop_m)) / gravity_m_s2
    assert (figures.release_speed_m_s.value, figures.release_angle_deg.value) == pytest.approx((6, 30))
    assert figures.rise_m.value == pytest.approx(9 / 2 / gravity_m_s2, abs=1e-4)
    assert figures.duration_s.value == pytest.approx(duration_s)
    assert figures.distance_m.value == pytest.approx(27**0.5 * duration_s)


def test_a_basketball_in_air_falls_at_9_6_and_tends_to_21_metres_a_second():
    fall = sim.Physics().fly(0, np.array([0, 1000.0, 0]), np.zeros(3))
    assert -fall.at(0.01)[1][1] / 0.01 == pytest.approx(9.61, abs=0.02)
    assert -fall.at(20.0)[1][1] == pytest.approx(21, abs=0.5)


def test_the_ball_leaves_the_hand_between_frames_with_no_jolt():
    scene = sim.throw(filming=sim.Filming(fps=1000))
    first = scene.flights[0].frames[0]
    assert scene.time_s[first - 1] < scene.flights[0].start.time_s < scene.time_s[first]
    assert np.linalg.norm(np.diff(scene.balls_m[0], 2, axis=0), axis=1).max() * 1000**2 < 120


def test_each_bounce_keeps_the_square_of_the_restitution_in_height():
    flights = sim.bounces(6, restitution=0.8, physics=VACUUM).flights
    clearances_m = np.array([flight.figures.apex_height_m.value for flight in flights]) - 0.12
    assert clearances_m[1:] / clearances_m[:-1] == pytest.approx([0.64] * 5, abs=1e-3)
    assert [flight.end.kind for flight in flights] == ["floor"] * 5 + ["unseen"]


def test_the_ball_turns_back_with_its_surface_at_the_wall():
    out, back = sim.wall_rebound(wall_m=3.5).flights
    assert (out.end.kind, out.end.position_m[0]) == ("other", pytest.approx(3.38))
    assert back.velocity_m_s[0, 0] < 0 < out.velocity_m_s[-1, 0]


@pytest.mark.parametrize("maker", [sim.passes, sim.toss_and_catch, sim.keep_ups, sim.juggle, sim.bounces])
@pytest.mark.parametrize("count", [3, 8])
def test_a_scene_has_as_many_flights_as_asked(maker, count):
    assert len(maker(count).flights) == count


def test_passes_go_from_each_person_to_the_other():
    assert [(flight.start.person, flight.end.person) for flight in sim.passes(3).flights] == [(0, 1), (1, 0), (0, 1)]


def test_a_carried_ball_falls_like_a_free_one_but_has_no_flight():
    scene = sim.carry()
    top = scene.balls_m[0, :, 1].argmax()
    assert np.diff(scene.balls_m[0, top - 3 : top + 4, 1], 2) * 30**2 == pytest.approx([-9.81] * 5)
    assert scene.flights == ()


def test_a_seed_fixes_the_scene():
    assert np.array_equal(sim.throw(seed=4).joints_m, sim.throw(seed=4).joints_m)
    assert sim.throw(seed=4).bones_m() != sim.throw(seed=5).bones_m()


def test_the_ball_never_enters_a_head(scene):
    middle_m = (joint(scene, "neck") + joint(scene, "head_top"))[0] / 2
    clearance_m = np.linalg.norm(scene.balls_m - middle_m, axis=-1).min() - scene.action.physics.radius_m
    assert clearance_m > 0.05 * scene.heights_m[0]
