"use strict";
// The 3D scene: the floor, the hoops and court, the flights, and the bodies and balls of one frame.

const NEIGHBOURS = 5; // flights drawn on each side of the present one; more would be a tangle
const ZOOM_STEP = 1.3;
const FIXTURE_WIDTHS = { ring: 5, paint: 3.5, tape: 3.5, cord: 1.2 };

class ScenePlot {
  constructor(clock) {
    this.clock = clock;
    this.element = byId("scene");
    this.orbit = new Orbit(byId("orbit"), () => this.redraw(), DATA.scenery);
    const { low_m, high_m, grid_m, fixtures, camera_m } = DATA.scenery;
    const points_m = [low_m, high_m, ...grid_m.flat(), ...fixtures.flatMap(({ lines_m }) => lines_m.flat())];
    const reach_m = points_m.flatMap((point) => minus(point, this.orbit.middle_m).map(Math.abs));
    // Plotly cuts off what lies outside its axes.
    this.cube_m = 2 * Math.max(...reach_m) + 2;
    this.cameraCube_m = 2 * Math.max(...points_m.map((point) => Math.hypot(...minus(point, camera_m)))) + 2;
    this.still = this.stillTraces();
    this.sheets = new Sheets();
    this.clipCamera = new ClipCamera();
    this.inView = true;
    this.waiting = false;
    this.drawn = "";

    this.pressView = choice(byId("view"), (view) => {
      this.orbit.look(view);
      this.redraw();
    });
    byId("nearer").addEventListener("click", () => this.orbit.magnify(ZOOM_STEP));
    byId("farther").addEventListener("click", () => this.orbit.magnify(1 / ZOOM_STEP));
    observe(ResizeObserver, this.element, () => {
      if (this.element.clientWidth) this.orbit.fit();
      this.redraw();
    });
    observe(IntersectionObserver, this.element, ({ isIntersecting }) => {
      this.inView = isIntersecting;
      this.redraw();
    });
    const floor = DATA.floor_seen ? `Squares are ${Number(shown(DATA.scenery.grid_step_m, "m").toFixed(1))} ${unitName("m")}.` : "No floor was seen.";
    byId("hint").textContent = `Drag to turn. ${floor}${PEOPLE.length ? " Unseen limbs are grey." : ""}`;
  }

  static canBeDrawn() {
    return (ScenePlot.hasWebGl ??= Boolean(document.createElement("canvas").getContext("webgl")));
  }

  /** Draw at the browser's next frame, once, however often this is called before then. */
  redraw() {
    if (this.waiting) return;
    this.waiting = true;
    requestAnimationFrame(() => {
      this.waiting = false;
      if (this.inView || !this.drawn) this.draw();
    });
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return;
    const { orbit, clock } = this;
    const fromCamera = orbit.view === "camera";
    const eye = fromCamera ? this.clipCamera.eye(clock.slot, width, height, orbit.zoom) : orbit.eye(height);
    const camera = fromCamera ? structuredClone(ClipCamera.AT_ORIGIN) : orbit.camera(this.cube_m);
    const showing = [clock.slot, clock.flight, width, height, fromCamera && orbit.zoom].join();
    this.pressView(orbit.view);
    this.sheets.show(eye, fromCamera, width, height);
    if (showing === this.drawn) {
      Plotly.relayout(this.element, { "scene.camera": camera });
      return;
    }
    this.drawn = showing;
    const inWorld = [...this.still, ...this.pathTraces(), ...this.movingTraces()];
    const traces = fromCamera ? inWorld.map((trace) => ClipCamera.seenBy(eye, trace, height)) : inWorld;
    const scene = fromCamera ? this.space(camera, [0, 0, 0], this.cameraCube_m) : this.space(camera, orbit.middle_m, this.cube_m);
    const layout = { width, height, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, paper_bgcolor: "rgba(0,0,0,0)", scene };
    const config = { displayModeBar: false, scrollZoom: false, plotGlPixelRatio: clamp(devicePixelRatio, 1, 2) };
    Plotly.react(this.element, traces, layout, config);
  }

  space(camera, [x, y, z], cube_m) {
    const axis = (middle_m) => ({ range: [middle_m - cube_m / 2, middle_m + cube_m / 2], visible: false, showspikes: false });
    return { xaxis: axis(x), yaxis: axis(-z), zaxis: axis(y), aspectmode: "cube", camera, hovermode: false };
  }

  /** The grid, the hoops and the court. */
  stillTraces() {
    const { grid_m, fixtures, colours } = DATA.scenery;
    const trace = (lines_m, colour, width) => lines_m.reduce((lines, line_m) => lines.add(line_m), new Lines(colour, width)).trace;
    const parts = fixtures.map(({ lines_m, colour, kind }) => trace(lines_m, colour, FIXTURE_WIDTHS[kind]));
    return [trace(grid_m, colours.grid, 1.5), ...parts];
  }

  pathTraces() {
    const place = this.clock.flight;
    const others = new Lines(DATA.scenery.colours.other_paths, 2.5);
    for (const flight of FLIGHTS.slice(Math.max(place - NEIGHBOURS, 0), place + NEIGHBOURS + 1)) {
      if (flight !== FLIGHTS[place]) others.add(flight.path_m);
    }
    return [others.trace, new Lines(DATA.scenery.colours.path, 5).add(FLIGHTS[place].path_m).trace];
  }

  movingTraces() {
    const { slot } = this.clock;
    const { colours } = DATA.scenery;
    const meshes = new Map();
    const mesh = (colour) => meshes.get(colour) ?? meshes.set(colour, new MeshTrace(colour)).get(colour);
    const plumbs = new Lines(colours.plumb, 1.5);
    for (const person of PEOPLE) {
      for (const { joints, centres, radii_m, colour } of person.limbs) {
        const [from, to] = joints.map((joint) => person.joint(slot, joint));
        if (Number.isNaN(from[0] + to[0])) continue;
        const seen = joints.every((joint) => person.seen(slot, joint));
        const [near, far] = centres.map((share) => along(from, minus(to, from), share));
        mesh(seen ? colour : colours.unseen).capsule(near, far, radii_m);
      }
    }
    for (const { flight, row } of ballsAt(slot)) {
      const centre_m = flight.position_m[row];
      mesh(colours.ball).ball(centre_m, flight.radius_m);
      if (DATA.floor_seen) plumbs.add([centre_m, onFloor(centre_m)]);
    }
    return [plumbs, ...meshes.values()].map((shape) => shape.trace);
  }
}
