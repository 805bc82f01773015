"use strict";
// The point of view. Plotly's own dragging is undone by each new frame, so the page keeps the camera itself.

const HALF_VIEW_TANGENT = Math.tan(Math.PI / 8); // plotly's camera sees 45° from top to bottom
const TURN_PER_PX = 0.008;
const STEEPEST = 0.499 * Math.PI;
const ZOOM_LIMITS = [0.3, 8];
const BREATHING_ROOM = 1.22; // around the action, which also keeps it clear of the buttons

class Orbit {
  /** `scenery` has the corners `low_m` and `high_m` of the action, its `side_axis`, and the clip's `camera_m`. */
  constructor(element, onChange, scenery) {
    const { low_m, high_m } = (this.scenery = scenery);
    this.element = element;
    this.onChange = onChange;
    this.middle_m = along(low_m, minus(high_m, low_m), 0.5);
    this.corners_m = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
      minus(low_m.map((low, axis) => ((bits >> axis) & 1 ? high_m[axis] : low)), this.middle_m),
    );
    this.pointers = new Map();
    this.look("slant");
    element.addEventListener("pointerdown", (event) => {
      element.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, event);
    });
    element.addEventListener("pointermove", (event) => this.drag(event));
    element.addEventListener("lostpointercapture", (event) => this.pointers.delete(event.pointerId));
    element.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
  }

  look(view) {
    const [x, , z] = this.scenery.side_axis;
    const side = Math.atan2(-z, x);
    const toCamera = unit(minus(this.scenery.camera_m, this.middle_m));
    [this.yaw, this.pitch] = {
      slant: [side - 0.4, 0.26],
      side: [side, 0],
      top: [side, STEEPEST],
      camera: [Math.atan2(toCamera[0], toCamera[2]), Math.asin(toCamera[1])],
    }[view];
    this.view = view;
    this.zoom = 1;
    this.shift_m = [0, 0, 0];
    this.fit();
  }

  /** Stand as near as lets all the action be seen, in a window of this width over height. */
  fit(shape = this.element.clientWidth / this.element.clientHeight || 1) {
    const { right, up, back } = this.axes();
    const reach = (corner) => Math.max(Math.abs(dot(corner, right)) / shape, Math.abs(dot(corner, up)));
    const needed_m = (corner) => dot(corner, back) + (BREATHING_ROOM * reach(corner)) / HALF_VIEW_TANGENT;
    this.distance_m = Math.max(0.1, ...this.corners_m.map(needed_m));
  }

  axes() {
    const level = Math.cos(this.pitch);
    const back = [level * Math.sin(this.yaw), Math.sin(this.pitch), level * Math.cos(this.yaw)];
    const right = [Math.cos(this.yaw), 0, -Math.sin(this.yaw)];
    return { right, up: cross(back, right), back };
  }

  /** Plotly's camera, for a scene drawn in a cube round `middle_m` whose side is `cube_m`. */
  camera(cube_m) {
    const drawn = ([x, y, z]) => ({ x: x / cube_m, y: -z / cube_m, z: y / cube_m });
    const eye_m = along(this.shift_m, this.axes().back, this.distance_m / this.zoom);
    return { eye: drawn(eye_m), center: drawn(this.shift_m), up: { x: 0, y: 0, z: 1 } };
  }

  /** The same point of view as an eye in the world, for a window of this height. */
  eye(height) {
    const { right, up, back } = this.axes();
    return {
      centre_m: along(along(this.middle_m, this.shift_m, 1), back, this.distance_m / this.zoom),
      axes: [right, minus([0, 0, 0], up), minus([0, 0, 0], back)],
      focal_px: height / 2 / HALF_VIEW_TANGENT,
    };
  }

  magnify(factor) {
    this.zoom = clamp(this.zoom * factor, ...ZOOM_LIMITS);
    this.onChange();
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    this.pointers.set(event.pointerId, event);
    const [right_px, down_px] = [event.clientX - before.clientX, event.clientY - before.clientY];
    const other = [...this.pointers.values()].find((pointer) => pointer !== event);
    if (other) {
      const apart_px = (from) => Math.hypot(from.clientX - other.clientX, from.clientY - other.clientY) || 1;
      this.slide(right_px / 2, down_px / 2);
      this.magnify(apart_px(event) / apart_px(before));
      return;
    }
    if (event.shiftKey) {
      this.slide(right_px, down_px);
    } else {
      this.view = null;
      this.yaw -= TURN_PER_PX * right_px;
      this.pitch = clamp(this.pitch + TURN_PER_PX * down_px, this.scenery.grid_m.length ? 0 : -STEEPEST, STEEPEST);
    }
    this.onChange();
  }

  slide(right_px, down_px) {
    if (this.view === "camera") this.view = null; // the clip's camera stays where it stood
    const { right, up } = this.axes();
    const m_per_px = (2 * HALF_VIEW_TANGENT * this.distance_m) / this.zoom / this.element.clientHeight;
    this.shift_m = along(along(this.shift_m, right, -right_px * m_per_px), up, down_px * m_per_px);
  }

  /** A plain wheel scrolls the page. A pinch on a touchpad arrives as a wheel with Ctrl. */
  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.magnify(Math.exp(-clamp(event.deltaY, -25, 25) / 100));
  }
}
