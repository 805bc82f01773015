"use strict";
// Lines and limbs of the 3D world on a flat canvas. It needs no WebGL, and is drawn at once, as a printout must be.

const NEAREST_M = 0.05; // what is nearer to the eye, or behind it, is left out

/** A stroke has `points` in metres and a `colour`, and either a `width_px` or, for a limb or a ball, a `radius_m`. */
function sketch(canvas, eye, strokes) {
  const pen = canvas.getContext("2d");
  const seen = (point_m) => eye.axes.map((axis) => dot(axis, minus(point_m, eye.centre_m)));
  const inView = strokes
    .map((stroke) => ({ ...stroke, points: stroke.points.map(seen) }))
    .filter(({ points }) => points.every(([, , depth]) => depth > NEAREST_M));
  const depthOf = ({ points, radius_m }) => (radius_m ? (points[0][2] + points.at(-1)[2]) / 2 : Number.MAX_VALUE);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { lineCap: "round", lineJoin: "round" });
  for (const stroke of inView.sort((one, other) => depthOf(other) - depthOf(one))) {
    const { points, colour, radius_m, width_px } = stroke;
    pen.beginPath();
    for (const [right, down, depth] of points) {
      pen.lineTo(canvas.width / 2 + (eye.focal_px * right) / depth, canvas.height / 2 + (eye.focal_px * down) / depth);
    }
    pen.lineWidth = radius_m ? (2 * eye.focal_px * radius_m) / depthOf(stroke) : (width_px * canvas.height) / 400;
    pen.strokeStyle = colour;
    pen.stroke();
  }
}

/** A person's limbs. `jointAt` gives the place of each joint. */
function limbStrokes(person, jointAt) {
  return person.limbs.map(({ joints, centres, radii_m, colour }) => {
    const [from, to] = joints.map(jointAt);
    return { points: centres.map((share) => along(from, minus(to, from), share)), radius_m: (radii_m[0] + radii_m[1]) / 2, colour };
  });
}

/** A canvas draws no line of no length. */
function ballStroke(centre_m, radius_m, colour) {
  return { points: [centre_m, along(centre_m, [1, 1, 1], 1e-4)], radius_m, colour };
}
