"""A person's track, made whole: every joint in every picture in which the person is in view."""

from itertools import pairwise

import numpy as np

from gravicap_app.data.geometry import ray_frames, runs
from gravicap_app.data.observations import SIDES, Depths, PersonObservations
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.data.skeleton import bone_indices, part_of
from gravicap_app.data.tracks import PersonTrack
from gravicap_app.physics.body import PROPORTIONS, standing_height
from gravicap_app.preprocess.occlusion import Occluders
from gravicap_app.preprocess.smoothing import smooth
from gravicap_app.preprocess.stabilise import Stabiliser

LEAST_JOINTS = 5  # fewer do not place a body
LONGEST_GAP_S = 0.55  # of the clip as it plays; after longer, the person was out of view
LONGEST_HIDDEN_S = 2.0  # behind a passer-by; after longer, the poses on either side say nothing of the time between
LONGEST_SAMPLE_S = 0.2  # the most time that one pose stands for
GUESS_WEIGHT = 0.2  # the weight of a joint that the pose model guessed; one that it saw has 1
OUTLIER_HEIGHTS = 0.05  # a joint this far off its smooth path counts half
CUTOFF_HZ = {"wrist": 8, "hand": 8, "elbow": 7, "ankle": 6, "heel": 6, "toe": 6, "knee": 5}  # a throw or a kick
TRUNK_CUTOFF_HZ = 3.5
DEPTH_CUTOFF_SHARE = 0.5  # lifted depths are noisier than pixels, so they are smoothed more
SIZE_CUTOFF_HZ = 1.0
FLAT_LEAN_SIGMA = 0.1  # in radians: how far from upright a body of which no depth is known may lean
STANCE_HEIGHTS = 0.022  # a foot that stays within this of one spot, for STANCE_S, is planted
STANCE_S = 0.26  # longer than feet hang still at the top of a jump
RAISED_HEIGHTS = 0.13  # a still foot this far above the other in the picture is held in the air


def clean_person(
    person: PersonTrack, names: tuple[str, ...], camera: Stabiliser, others: Occluders, time_s: Floats, shot: Ints
) -> PersonObservations | None:
    """The person's track in steady pixels, smoothed, with short gaps filled and planted feet marked.

    None for a person who is never seen well enough to place.
    """
    span, tracks = person.span, camera.tracks
    pictures = slice(*np.searchsorted(camera.slots, [span.first_slot, span.first_slot + len(span.px)]))
    if not span.px.shape[1] or pictures.start == pictures.stop:
        return None
    time_s, shot = time_s[pictures], shot[pictures]
    chosen = np.ix_(
        camera.slots[pictures] - span.first_slot, np.array([tracks.joint_names.index(name) for name in names])
    )
    frame_px, lifted = span.px[chosen], span.lifted_or_gaps[chosen]
    px = camera.pixels(frame_px, pictures)
    seen = np.asarray((np.isfinite(px) & (frame_px >= 0) & (frame_px <= tracks.image_size)).all(axis=2))
    if span.confidence is not None and span.confidence.shape[1]:
        seen &= span.confidence[chosen] >= 0.5
    depths: Depths = "none" if np.isnan(lifted).all() else "crop" if person.lifted_along_ray else "scene"
    if depths == "scene":
        middle = np.where(seen[..., None], frame_px, 0).sum(axis=1) / np.maximum(seen.sum(axis=1, keepdims=True), 1)
        pelvis = frame_px[:, names.index("pelvis")]
        lifted = lifted @ ray_frames(camera.lens.rays(np.where(np.isfinite(pelvis), pelvis, middle)))
    lifted = _flat_pose(px, names) if depths == "none" else lifted @ camera.to_upright.T
    posed = (seen & np.isfinite(lifted).all(axis=2)).sum(axis=1) >= LEAST_JOINTS
    raw_px = np.where(seen[..., None], px, np.nan)

    height_px, stance = np.full(len(px), np.nan), np.full((len(px), 2), -1)
    in_view = bridged(posed, time_s, shot, LONGEST_GAP_S * max(1, tracks.speed))
    hidden = np.zeros_like(in_view)
    for gap in runs(bridged(posed, time_s, shot, LONGEST_HIDDEN_S) & ~in_view, shot):
        hidden[gap] = others.hid(person, *camera.slots[pictures][[gap.start - 1, gap.stop]])
    in_view |= hidden
    for run in runs(in_view, shot):
        px[run], lifted[run], height_px[run] = _smooth_run(
            time_s[run], px[run], lifted[run], seen[run], posed[run], names, person.ankle_heights
        )
        seen[run] = seen[run][_nearest_posed(posed[run])] & ~hidden[run, None]
    in_view &= np.isfinite(px).all(axis=(1, 2)) & np.isfinite(lifted).all(axis=(1, 2)) & (height_px > 1)
    if not in_view.any():
        return None
    px[~in_view], lifted[~in_view], height_px[~in_view], seen[~in_view] = np.nan, np.nan, np.nan, False
    ankles = [names.index(f"{side}_ankle") for side in SIDES]
    soles_px = px[:, ankles].mean(axis=1) + np.outer(person.ankle_heights * height_px, [0, 1])
    ankles_px = px[:, ankles] - camera.floor_parallax_px(soles_px, pictures)[:, None]
    for run in runs(in_view, shot):
        spells = _stances(time_s[run], ankles_px[run], seen[run][:, ankles], height_px[run])
        stance[run] = np.where(spells < 0, -1, spells + run.start)
    return PersonObservations(
        int(pictures.start),
        time_s,
        shot,
        px,
        raw_px,
        lifted,
        seen,
        height_px,
        person.ankle_heights,
        FLAT_LEAN_SIGMA if depths == "none" else person.lean_sigma,
        depths,
        stance,
    )


def _flat_pose(px: Floats, names: tuple[str, ...]) -> Floats:
    """The 2D joints as a lifted pose with no depth, in about standing heights. The solver finds the depths."""
    parents, children = np.array(bone_indices(names)).T
    lengths_px = np.linalg.norm(px[:, children] - px[:, parents], axis=2)
    heights = np.isfinite(lengths_px) @ np.array([PROPORTIONS[part_of(names[child])][0] for child in children])
    height_px = np.nansum(lengths_px, axis=1) / np.maximum(heights, 1e-9)
    flat = (px - px[:, [names.index("pelvis")]]) / np.maximum(height_px, 1)[:, None, None]
    return np.concatenate([flat, 0 * flat[..., :1]], axis=2)


def bridged(posed: Bools, time_s: Floats, shot: Ints, longest_gap_s: float) -> Bools:
    """For each row, whether it has a pose, or lies in a gap of at most `longest_gap_s` between two of one shot."""
    in_view, at = posed.copy(), np.flatnonzero(posed)
    for before, after in pairwise(at):
        if time_s[after] - time_s[before] <= longest_gap_s and shot[before] == shot[after]:
            in_view[before:after] = True
    return in_view


def _nearest_posed(posed: Bools) -> Ints:
    """For each row, the index of the nearest row that has a pose."""
    at = np.flatnonzero(posed)
    return at[np.rint(np.interp(np.arange(len(posed)), at, np.arange(len(at)))).astype(int)]


def _smooth_run(
    time_s: Floats, px: Floats, lifted: Floats, seen: Bools, posed: Bools, names: tuple[str, ...], ankle_heights: float
) -> tuple[Floats, Floats, Floats]:
    """The smoothed joints in pixels, lifted pose in standing heights, and height in pixels of one stretch in view."""
    spans = np.zeros((len(time_s), 1))
    spans[posed, 0] = np.minimum(np.gradient(time_s[posed]), LONGEST_SAMPLE_S) if posed.sum() > 1 else LONGEST_SAMPLE_S
    cutoff = np.array([CUTOFF_HZ.get(name.split("_")[-1], TRUNK_CUTOFF_HZ) for name in names], float)

    whole = smooth(time_s, lifted, spans, cutoff)
    whole[..., 2:] = smooth(time_s, lifted[..., 2:], spans, DEPTH_CUTOFF_SHARE * cutoff)
    for parent, child in bone_indices(names):
        whole[:, child] = np.where(np.isnan(whole[:, child]), whole[:, parent], whole[:, child])
    whole /= max(float(np.median(standing_height(whole, names, ankle_heights))), 1e-9)

    scale, drawn = _drawn_over(whole[..., :2], px, seen & posed[:, None])
    height_px = smooth(time_s, scale[:, None, None], spans, np.array([SIZE_CUTOFF_HZ]))[:, 0, 0]
    px = np.where(np.isfinite(px), px, drawn)
    weights = spans * np.where(seen, 1, GUESS_WEIGHT)
    path = smooth(time_s, px, weights, cutoff)
    for _ in range(2):
        residuals = np.linalg.norm(px - path, axis=2) / (OUTLIER_HEIGHTS * np.maximum(height_px[:, None], 1))
        path = smooth(time_s, px, weights / (1 + np.nan_to_num(residuals) ** 4), cutoff)
    return path, whole, height_px


def _drawn_over(flat: Floats, px: Floats, seen: Bools) -> tuple[Floats, Floats]:
    """The scale at which each lifted pose lies best over the joints seen, and where its joints then fall."""
    share = (seen / np.maximum(seen.sum(axis=1, keepdims=True), 1))[..., None]
    px = np.where(seen[..., None], px, 0)
    centre = (share * px).sum(axis=1, keepdims=True)
    flat = flat - (share * flat).sum(axis=1, keepdims=True)
    scale = (share * flat * (px - centre)).sum(axis=(1, 2)) / np.maximum((share * flat**2).sum(axis=(1, 2)), 1e-12)
    return scale, centre + scale[:, None, None] * flat


def _stances(time_s: Floats, ankles_px: Floats, seen: Bools, height_px: Floats) -> Ints:
    """For each row and foot, the first row of the spell in which that foot is planted, else -1. Shape (n, 2)."""
    stance = np.full((len(time_s), 2), -1)
    ends = np.searchsorted(time_s, time_s + STANCE_S)
    for foot in range(2):
        px = ankles_px[:, foot]
        low = seen[:, foot] & (ankles_px[:, 1 - foot, 1] - px[:, 1] < RAISED_HEIGHTS * height_px)
        spell, reached = -1, -1
        for first in np.flatnonzero(ends < len(time_s)):
            window = slice(first, ends[first] + 1)
            spread = np.abs(px[window] - px[window].mean(axis=0)).max()
            if spread > STANCE_HEIGHTS * height_px[first] or not low[window].all():
                continue
            drift = np.abs(px[ends[first]] - px[np.clip(spell, 0, first) : ends[first]].mean(axis=0)).max()
            if first > reached or drift > 2 * STANCE_HEIGHTS * height_px[first]:
                spell = max(int(first), reached + 1)
            stance[max(first, spell) : window.stop, foot], reached = spell, ends[first]
    return stance
