"use strict";
// Gets a report ready for paper: every plot shows the present throw, and the 3D scene is a picture.

const PRINTED_SCENE_PX = [1200, 800];

function preparePrinting(report) {
  const prepare = () => {
    report.clock.pause();
    for (const plots of [report.ball, report.body, report.fit]) plots?.update(true);
    // A plot cannot be laid out anew for the paper's width, so it is scaled.
    for (const picture of document.querySelectorAll(".plot .main-svg")) {
      picture.setAttribute("viewBox", `0 0 ${picture.getAttribute("width")} ${picture.getAttribute("height")}`);
    }
    printScene(report.clock, report.scene?.orbit);
  };
  const restore = () => document.querySelectorAll(".plot .main-svg").forEach((picture) => picture.removeAttribute("viewBox"));
  addEventListener("beforeprint", prepare, { signal: clipShown.signal });
  addEventListener("afterprint", restore, { signal: clipShown.signal });
}

/** From where the reader has turned the scene to. */
function printScene({ slot, flight }, turned) {
  const canvas = byId("printed");
  [canvas.width, canvas.height] = PRINTED_SCENE_PX;
  const orbit = new Orbit(document.createElement("div"), () => {}, DATA.scenery);
  if (turned) Object.assign(orbit, { yaw: turned.yaw, pitch: turned.pitch });
  orbit.fit(canvas.width / canvas.height);
  const { grid_m, fixtures, colours } = DATA.scenery;
  const lines = (lines_m, colour, width_px) => lines_m.map((points) => ({ points, colour, width_px }));
  sketch(canvas, orbit.eye(canvas.height), [
    ...lines(grid_m, colours.grid, 1),
    ...fixtures.flatMap(({ lines_m, colour, kind }) => lines(lines_m, colour, FIXTURE_WIDTHS[kind] / 2)),
    ...lines([FLIGHTS[flight].path_m], colours.path, 2.5),
    ...PEOPLE.flatMap((person) => limbStrokes(person, (joint) => person.joint(slot, joint))),
    ...ballsAt(slot).map((ball) => ballStroke(ball.flight.position_m[ball.row], ball.flight.radius_m, colours.ball)),
  ]);
  byId("hint").dataset.printed = `${capitalised(FLIGHTS[flight].name)}, frame ${DATA.frames[slot]}`;
}
