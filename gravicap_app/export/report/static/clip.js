"use strict";
// The clip as page_data.py packed it. A slot is a place in the per-frame lists.

const GAP_CODE = 0xffff;
const THROW_INKS = ["#d95f00", "#0a74b8", "#1b8a5a", "#a04fc4", "#c62860", "#7a6a00", "#008c99", "#5a6474"];
let LAST_SLOT, CLIP_SPAN_S, FLIGHTS, PEOPLE;
let clipShown = new AbortController(); // its signal ends whatever listens for the present clip

/** Make this the clip that the page's parts draw. */
function openClip(data) {
  DATA = data;
  LAST_SLOT = data.frames.length - 1;
  CLIP_SPAN_S = [data.time_s[0], Math.max(data.time_s[LAST_SLOT], data.time_s[0] + 0.1)];
  FLIGHTS = data.flights;
  PEOPLE = data.people.map((stored) => new PackedPerson(stored));
}

/** Stop the present clip's parts and free its plots, so that another can take its place. */
function closeClip() {
  clipShown.abort();
  clipShown = new AbortController();
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
}

/** Watch an element with a ResizeObserver or an IntersectionObserver, until the clip is closed. */
function observe(Observer, element, onChange) {
  const observer = new Observer((entries) => onChange(entries.at(-1)));
  observer.observe(element);
  clipShown.signal.addEventListener("abort", () => observer.disconnect());
}

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** A function from a place in a packed array to its number, which is NaN in a gap and past either end. */
function unpack({ low, step, codes }) {
  const steps = new Uint16Array(bytesOf(codes).buffer);
  return (at) => ((steps[at] ?? GAP_CODE) === GAP_CODE ? NaN : low + step * steps[at]);
}

/** A person's arrays start at their first slot in view. */
class PackedPerson {
  constructor(stored) {
    this.firstSlot = stored.first_slot;
    this.limbs = stored.limbs;
    this.name = stored.name;
    this.ink = stored.ink;
    this.jointCount = stored.joint_count;
    this.coordinate = unpack(stored.joints_m);
    this.seenBits = bytesOf(stored.seen_bits);
    this.angles = {};
    for (const [joint, sides] of Object.entries(stored.angles_deg)) {
      this.angles[joint] = Object.fromEntries(Object.entries(sides).map(([side, packed]) => [side, unpackAngle(packed)]));
    }
  }

  /** The angle in degrees, and its ±. */
  angle(slot, joint, side) {
    return this.angles[joint][side](slot - this.firstSlot);
  }

  joint(slot, joint) {
    const at = 3 * ((slot - this.firstSlot) * this.jointCount + joint);
    return [this.coordinate(at), this.coordinate(at + 1), this.coordinate(at + 2)];
  }

  seen(slot, joint) {
    const at = (slot - this.firstSlot) * this.jointCount + joint;
    return Boolean((this.seenBits[at >> 3] >> (at & 7)) & 1);
  }
}

/** A function from a row to the angle there and its ±. */
function unpackAngle(packed) {
  const [value, plusMinus] = [unpack(packed.value), unpack(packed.plus_minus)];
  return (row) => [value(row), plusMinus(row)];
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The last place in a sorted list whose entry is at most `value`, or else 0. */
function lastUpTo(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The balls in the air: each one's flight, and the row of this slot in that flight's lists. */
function ballsAt(slot) {
  return FLIGHTS.filter(({ slots }) => slots[0] <= slot && slot <= slots.at(-1)).map((flight) => ({
    flight,
    row: lastUpTo(flight.slots, slot),
  }));
}

/** The place of the flight that began last; before any has, of the first. */
function latestFlight(slot) {
  return Math.max(FLIGHTS.findLastIndex(({ slots }) => slots[0] <= slot), 0);
}

/** The throw that a flight belongs to, if any does. */
const throwOf = (place) => DATA.throws[FLIGHTS[place].throw];

/** A throw's colour, which is the same in every plot. */
const throwInk = ({ number }) => THROW_INKS[(number - 1) % THROW_INKS.length];

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** Such as "Shot 3, made". */
const throwName = ({ flight, outcome }, data = DATA) => [capitalised(data.flights[flight].name), outcome].filter(Boolean).join(", ");

/** A metric value in the units that the reader asked for, and the name of that unit. */
const shown = (value, unit) => (value === null ? null : value * (DATA.units[unit]?.factor ?? 1));
const unitName = (unit) => DATA.units[unit]?.name ?? unit;

/** Where a plot's key goes. */
const keyOf = (id) => byId(id).parentElement.querySelector("output");
