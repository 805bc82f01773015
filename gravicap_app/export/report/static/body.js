"use strict";
// Joint angles against time: one player's throws lined up at their release, or the whole clip.

const SIDE_LINES = { right: { color: "#0a74b8" }, left: { color: "#a04fc4", dash: "5px,2px" }, lean: { color: "#0a74b8" } };

class BodyPlots extends TimePlots {
  /** `onPick` gets the place of the flight of a throw that is chosen. */
  constructor(clock, onPick) {
    super(clock, DATA.angle_joints);
    this.person = FLIGHTS[DATA.opening_flight].sender ?? 0;
    this.mode = "release";
    choice(byId("body-span"), (mode) => this.change({ mode }))(this.mode);
    this.pressPerson = choice(byId("person"), (person) => this.change({ person: Number(person) }));
    this.pressPerson(this.person);
    this.listed = "";
    this.pressThrow = choice(byId("body-throw"), (place) => onPick(Number(place)));
  }

  update(everyPlot) {
    super.update(everyPlot);
    const { nearest = [] } = this.view();
    const inOrder = nearest.length > 1 ? nearest.toSorted((one, other) => one.number - other.number) : [];
    const numbers = inOrder.map(({ number }) => number).join();
    if (numbers !== this.listed) byId("body-throw").replaceChildren(...inOrder.map(throwButton));
    this.listed = numbers;
    this.pressThrow(nearest[0]?.flight);
  }

  /** Show the angles of whoever sent this flight. */
  turnTo(flight) {
    if (flight.sender === null) return;
    this.pressPerson(flight.sender);
    this.change({ person: flight.sender });
  }

  /** Lined up, the present throw is the player's nearest to the present flight. */
  view() {
    const sent = DATA.throws.filter(({ person }) => person === this.person);
    if (this.mode === "clip" || !sent.length) return { name: `clip ${this.person}`, span_s: CLIP_SPAN_S, zero_s: 0, sent };
    const away = ({ flights }) => Math.min(...flights.map((place) => Math.abs(place - this.clock.flight)));
    const nearest = sent.toSorted((one, other) => away(one) - away(other)).slice(0, THROW_INKS.length);
    const span_s = [DATA.around_release_s[0], DATA.around_release_s.at(-1)];
    return { name: `throw ${nearest[0].number}`, span_s, zero_s: FLIGHTS[nearest[0].flight].start_s, nearest };
  }

  chart(joint, view) {
    const curve = (x, angle, side, name, bold, color) => ({ ...angleCurve(x, angle, side, name, { color, width: bold ? 2.6 : 1.1 }), opacity: bold ? 1 : 0.6 });
    const sides = Object.keys(PEOPLE[this.person].angles[joint]);
    const linedUp = (each, rank) =>
      sides.map((side) => {
        const name = `${FLIGHTS[each.flight].name}, `;
        return curve(DATA.around_release_s, unpackAngle(each.angles_deg[joint][side]), side, name, !rank, curveInk(view, side, each));
      });
    const whole = (side) => curve(DATA.time_s, (slot) => PEOPLE[this.person].angle(slot, joint, side), side, "", true, curveInk(view, side));
    const releases_s = view.nearest ? [0] : view.sent.map(({ flight }) => FLIGHTS[flight].start_s);
    const title = view.nearest && `time from release (s); ${FLIGHTS[view.nearest[0].flight].name} is bold`;
    return [view.nearest ? view.nearest.flatMap(linedUp).reverse() : sides.map(whole), { xaxis: timeAxis(view, title), yaxis: angleAxis(joint), shapes: releases_s.map(releaseLine) }];
  }

  key(joint, view) {
    return Object.keys(PEOPLE[this.person].angles[joint]).map((side) => {
      const [angle_deg, plusMinus_deg] = PEOPLE[this.person].angle(this.clock.slot, joint, side);
      const text = Number.isNaN(angle_deg) ? "not seen" : estimateText(angle_deg, plusMinus_deg, "°");
      return keyEntry(`${SIDE_LINES[side].dash ? "╍" : "━"} ${side} ${text}`, curveInk(view, side));
    });
  }
}

/** `angle` gives the degrees and their ± at each row of the times `x`. */
function angleCurve(x, angle, side, name, line) {
  return {
    x,
    y: x.map((_, row) => angle(row)[0]),
    customdata: x.map((_, row) => angle(row)[1]),
    mode: "lines",
    line: { ...SIDE_LINES[side], ...line },
    hovertemplate: `${name}${side} %{y:.0f} ± %{customdata:.0f}°<extra></extra>`,
  };
}

function angleAxis(joint) {
  return { title: "degrees", ...(joint === "trunk" ? { autorangeoptions: { include: [-30, 45] } } : { range: [0, 190], dtick: 45 }) };
}

function releaseLine(x) {
  return { type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", layer: "below", line: { color: INK.accent, width: 1.5, dash: "2px,3px" } };
}

/** Among several throws a curve has its throw's colour, and its side shows in its dashes. Else it has its side's. */
function curveInk({ nearest = [] }, side, each = nearest[0]) {
  return nearest.length > 1 ? throwInk(each) : SIDE_LINES[side].color;
}

function throwButton(each) {
  const button = Object.assign(document.createElement("button"), { id: `body-throw-${each.number}`, value: each.flight });
  button.textContent = `━ ${capitalised(FLIGHTS[each.flight].name)}`;
  button.style.color = throwInk(each);
  return button;
}
