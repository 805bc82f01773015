"use strict";
// Each player's release speed and angle, from clip to clip.

const CLIP_WIDTH = 0.5; // of the gap between two clips, over which one clip's throws stand side by side
const TICK_WIDTH_PX = { date: 110, number: 40 };

// Plotly reads tags in its labels, and a file's name is only text.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** The throws of these clips that have a figure, each with its clip and its place along the axis. */
function placedThrows(clips, figure) {
  return clips.flatMap((clip, place) =>
    (clip.throws[figure] ?? []).map((each, row, all) => ({ ...each, clip, x: place + CLIP_WIDTH * ((row + 0.5) / all.length - 0.5) })),
  );
}

/** Ticks at the first clip of each day, or at each clip, as many as fit. */
function clipTicks({ clips, by_date }, widthPx) {
  const leastGap = (clips.length * TICK_WIDTH_PX[by_date ? "date" : "number"]) / widthPx;
  const tickvals = [];
  clips.forEach(({ tick }, place) => {
    if (!place || (tick !== clips[place - 1].tick && place - tickvals.at(-1) >= leastGap)) tickvals.push(place);
  });
  return { tickvals, ticktext: tickvals.map((place) => clips[place].tick), tickangle: 0 };
}

function drawPlayer(element, player, figure, unit) {
  const throws = placedThrows(player.clips, figure);
  const means = {
    y: player.clips.map((clip) => clip.means[figure] ?? null),
    mode: "lines",
    line: { color: INK.text, width: 1.5 },
    hoverinfo: "skip",
    visible: player.named,
  };
  const dots = {
    x: throws.map((each) => each.x),
    y: throws.map((each) => each.value),
    error_y: { array: throws.map((each) => each.plus_minus), color: "#e9b183", thickness: 1.5, width: 0 },
    mode: "markers",
    marker: { color: INK.accent, size: 8 },
    hovertext: throws.map((each) => `${asText(each.clip.name)}, ${each.name}<br>${estimateText(each.value, each.plus_minus, unit)}`),
    hoverinfo: "text",
  };
  const along = { range: [-0.5, player.clips.length - 0.5], showgrid: false, zeroline: false };
  drawChart(element, [means, dots], {
    xaxis: { title: player.by_date ? "clips, by date" : "clip", ...along, ...clipTicks(player, element.clientWidth) },
    yaxis: { title: unit === "°" ? "degrees upward" : unit },
  });
  onDotClick(element, (row) => {
    const { clip, name } = throws[row];
    location.href = clip.report ? `${clip.report}#throw-${name.split(" ").at(-1)}` : `#clip-${clip.number}`;
  });
}

DATA.players.forEach((player, place) => {
  for (const [figure, unit] of Object.entries(DATA.units)) drawPlayer(byId(`${figure}-${place + 1}`), player, figure, unit);
});
