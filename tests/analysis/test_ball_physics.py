"""The points seen, the energy and the bounces, against the simulator's truth."""

import numpy as np
import pytest

from gravicap_app import solve_tracks
from gravicap_app.analysis.bounces import find_bounces
from gravicap_app.analysis.plane import arc_m, in_plane
from simulator import TYPICAL, Filming, Physics, bounces, observe, throw


@pytest.mark.parametrize("heading_deg", [0, 40])
def test_the_points_seen_lie_on_the_true_path_in_its_own_plane(heading_deg):
    scene = throw(filming=Filming(heading_deg=heading_deg, shake_deg=0.5))
    flight = scene.flights[0]
    plane = in_plane(scene.as_reconstruction(), flight)
    along_m = np.hypot(*(flight.position_m - flight.start.position_m).T[::2])
    assert plane.seen_m == pytest.approx(np.column_stack([along_m, flight.position_m[:, 1]]), abs=2e-3)
    assert plane.seen_m_s[1:-1, 1] == pytest.approx(flight.velocity_m_s[1:-1, 1], abs=0.02)
    assert arc_m(flight)[-1, 0] == pytest.approx(flight.figures.distance_m.value)


def test_a_point_seen_off_the_fit_stays_off_it():
    scene = throw()
    flight = scene.flights[0]
    seen_px = flight.seen_px.copy()
    seen_px[5] = scene.camera.project(flight.frames[5], flight.position_m[5] + [0, 0.1, 0])
    plane = in_plane(scene.as_reconstruction(), flight.model_copy(update={"seen_px": seen_px}))
    assert plane.seen_m[5] - plane.fitted_m[5] == pytest.approx([0, 0.1], abs=2e-3)


def test_a_flight_filmed_end_on_has_no_points_seen_and_a_drop_has():
    end_on, drop = throw(filming=Filming(heading_deg=88)), bounces(1, drift_m_s=0)
    assert np.isnan(in_plane(end_on.as_reconstruction(), end_on.flights[0]).seen_m).all()
    assert in_plane(drop.as_reconstruction(), drop.flights[0]).seen_m[:, 0] == pytest.approx(0, abs=2e-3)


def test_with_no_air_the_energy_stays_as_it_was_thrown():
    scene = throw(speed_m_s=6, physics=Physics(air=False))
    thrown_j_kg = 6**2 / 2 + 9.81 * scene.flights[0].start.position_m[1]
    assert in_plane(scene.as_reconstruction(), scene.flights[0]).energy_j_kg == pytest.approx(thrown_j_kg, abs=0.01)


@pytest.mark.parametrize("restitution", [0.75, 0.85])
def test_each_bounce_has_the_restitution_that_it_was_given(restitution):
    found = find_bounces(solve_tracks(observe(bounces(3, restitution=restitution, drift_m_s=0.1), TYPICAL)))
    assert len(found) == 2
    for bounce in found:
        assert abs(bounce.restitution.value - restitution) < bounce.restitution.plus_minus < 0.1
        assert abs(bounce.energy_lost.value - (1 - restitution**2)) < bounce.energy_lost.plus_minus < 0.15
