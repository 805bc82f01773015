// Messages name the command's options. These are the page's words for the same things, applied in order.

const SOLVE_AGAIN = "run in the result's folder: gravicap solve tracks\\.json --out \\.";
const PAGE_WORDS = [
  [new RegExp(`put their own height for [\\d.]+ and ${SOLVE_AGAIN}.*`), "give their height, and let gravicap find the speed."],
  [new RegExp(`${SOLVE_AGAIN} --speed auto`), "press “Find the speed”."],
  [new RegExp(`${SOLVE_AGAIN} --guessed --speed ([\\d.]+)`), "use $1 times life speed."],
  [/ \(--ball-at\)/, ""],
  [/add a ruler with --height or --ball/, "give a height, the ball or a ruler"],
  [/([Pp]oint at (?:it|the ball(?: there)?)) with --ball-at(?: FRAME:X,Y)?/, "$1 with “Click the ball”"],
  [/--ball-at (\d+):[\d.]+,[\d.]+/g, "The click in frame $1"],
  [/click them in the app, or give them with --point/, "click them in the picture"],
  [/Add some with --point/, "Click some more"],
  [/Point at the ring first, with --hoop/, "Click the hoop first"],
  [/^--made was not used/, "Made or missed was not used"],
  [/--hoop-height(?!:)/g, "the hoop’s height"],
  [/It was dropped with --drop-flight/, "You dropped it"],
  [/pick another with --view, or a part with --start and --end/, "choose another, or trim the clip"],
  [/A flight from --set-flight/, "A flight that you marked"],
  [/^--(?:point|ruler|hoop) names frame (\d+)\.[^.]*\./, "Something that you clicked lies in frame $1, outside the part to measure. Remove it first."],
  [/^--start: (.*)/, "From: $1"],
  [/^--end: (.*)/, "To: $1"],
  [/^--set-flight:/, "The flight:"],
  [/^--fps:/, "Frames a second:"],
  [/ The earlier result holds .*/, " See “What you gave”."],
  [/give a known length with --speed auto/, "give a known length, and let gravicap find the speed"],
  [/,? with --start and --end/g, " by trimming the clip"],
  [/solve again with --known/, "say so"],
  [/--height with --speed auto/, "the player’s height, and find the speed"],
  [/(?:give|add) a --ruler with --gravity measure/, "draw a ruler, and tick “measure gravity”"],
  [/--focal-35mm or --focal-px/, "Giving the focal length"],
  [/^--level fixes the vertical, if the camera was level/, "If the camera was level, saying so fixes the vertical"],
  [/; --forget clears a join that was stored/, ""],
  [/ with --(?:set-flight|drop-flight or --contact|contact)/g, " under “Flights”"],
  [/in the overlay/g, "in the picture"],
  [/^--([a-z])([\w-]*):/, (_, initial, rest) => `${initial.toUpperCase()}${rest.replace("-35mm", " length").replace("-", " ")}:`],
  [/--speed auto/g, "Finding the speed"],
  [/--gravity measure/g, "measuring gravity"],
  [/--join-people/g, "joining"],
  [/--focal-35mm/g, "the focal length"],
  [/(their|the|a|player's|its) --(height|ball|ruler|speed)\b(?!-)/g, "$1 $2"],
  [/--(height|ball|ruler|speed)\b(?!-)/g, "a $1"],
  [/--([a-z][a-z\d-]*)/g, (_, name) => `“${name.replaceAll("-", " ")}”`],
];

/** A known point goes by its number among the stored `points`, as on the court's diagram. */
export function inPageWords(message, points = []) {
  const numbered = (flag, frame, x, y, at) => {
    const number = points.findIndex((point) => point.frame === Number(frame) && Math.hypot(point.x - x, point.y - y) < 0.1) + 1;
    return number ? `${at ? "point" : "Point"} ${number}` : flag;
  };
  const named = message.replace(/--point (\d+):([\d.]+),([\d.]+)=(?:,?-?\d+(?:\.\d+)?)+/g, numbered);
  return PAGE_WORDS.reduce((text, [pattern, words]) => text.replace(pattern, words), named);
}
