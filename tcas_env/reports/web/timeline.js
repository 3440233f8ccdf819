// The timeline: each seat's advisories and moves against time, as a chart and as a list.

import { box, curve, eventMark, line, scale, stripes, swatch, ticks } from "./chart.js";
import { clamp, html, label, refill, signed, svg } from "./dom.js";
import { isMove } from "./maps.js";

const LANE = { words: 18, chart: 62, gap: 4 };
const LABEL_LETTER_PX = 6.2;

export function timeScale(node, data) {
  return scale([0, data.times_s.at(-1)], 50, node.getBoundingClientRect().width - 6);
}

export function instrumentsAt(data, seat, frame) {
  return Object.fromEntries(data.instruments.map((name, at) => [name, seat.cockpit[frame][at]]));
}

/** Draws the parts that do not change with time, and returns the function that moves the cursor. */
export function drawTimeline(node, data, rollout) {
  const x = timeScale(node, data);
  const pitch = LANE.words + LANE.chart + LANE.gap;
  const bottom = rollout.seats.length * pitch - LANE.gap;
  const cursor = line(0, 0, 0, bottom, "cursor");
  node.style.height = `${bottom + 20}px`;
  refill(
    node,
    stripes("forbidden"),
    rollout.seats.map((seat, index) => lane(data, seat, index, x, index * pitch)),
    ticks(x, 44).map(([value, text]) => label(x(value), bottom + 14, text, "tick middle")),
    label(0, bottom + 14, "Time, s", "tick"),
    cursor,
  );
  return (frame) => cursor.setAttribute("transform", `translate(${x(data.times_s[frame])})`);
}

function lane(data, seat, index, x, top) {
  const most = data.rules.max_rate_fps;
  const y = scale([-most, most], top + LANE.words + LANE.chart, top + LANE.words);
  const last = seat.rate_fps.length - 1;
  const left = (frame) => x(data.times_s[Math.min(frame, last)]);
  const level = (rateFps) => y(clamp(rateFps, -most, most));
  const bands = seat.cockpit.map((_, frame) => instrumentsAt(data, seat, frame).red);
  const chosen = seat.move_fps.map((move, frame) => {
    if (move === null) return "";
    const pen = (seat.move_fps[frame - 1] ?? null) === null ? "M" : "L";
    return `${pen}${left(frame)} ${level(move)}H${left(frame + 1)}`;
  });
  const advisories = seat.cues.filter(({ kind }) => kind === "traffic" || kind === "advisory");
  const heightOf = (event) => {
    if (advisories.includes(event)) return top + 9;
    return level((isMove(event) ? seat.move_fps : seat.rate_fps)[event.frame]);
  };
  return svg(
    "g",
    { class: `seat-${index}` },
    box(x.from, y.from, x.to, y.to, "lane"),
    stretches(bands).map(([from, to]) =>
      bands[from].map(([low, high]) => box(left(from), y(low), left(to), y(high), "forbidden")),
    ),
    line(x.from, y(0), x.to, y(0), "axis"),
    [-most, 0, most].map((rate) => label(x.from - 5, y(rate * 0.85) + 4, signed(rate), "tick end")),
    label(0, top + 12, `pilot_${index}`, "name small"),
    svg("path", { d: chosen.join(""), class: "chosen" }),
    curve(
      seat.rate_fps.map((rate, frame) => [left(frame), level(rate)]),
      "flown",
    ),
    seat.cues.map((event) => eventMark(event.kind, left(event.frame), heightOf(event))),
    advisories.map((event, at) => {
      const room =
        (advisories[at + 1] ? left(advisories[at + 1].frame) - 8 : x.to) - left(event.frame) - 9;
      return label(left(event.frame) + 9, top + 13, fitted(event.text, room), "advisory-label");
    }),
  );
}

/** The first frame of each run of equal values, with the frame after its last. */
function stretches(values) {
  const keys = values.map(String);
  const starts = [...keys.keys()].filter((at) => keys[at] !== keys[at - 1]);
  return starts.map((start, at) => [start, starts[at + 1] ?? keys.length]);
}

function fitted(text, roomPx) {
  const letters = Math.floor(roomPx / LABEL_LETTER_PX);
  if (letters >= text.length) return text;
  return letters < 4 ? "" : `${text.slice(0, letters - 1).trim()}…`;
}

/** Each seat's entries as buttons. `onPick` gets the seat and the frame. */
export function eventLists(data, rollout, onPick) {
  return rollout.seats.map((seat, index) =>
    html(
      "div",
      { class: `events seat-${index}`, role: "group", "aria-label": `Events of pilot_${index}` },
      html("b", {}, `pilot_${index}`),
      html(
        "div",
        {},
        seat.cues.length === 0 && "No advisory",
        seat.cues.map(({ kind, frame, text }) =>
          html(
            "button",
            { type: "button", "data-frame": frame, title: kind, click: () => onPick(index, frame) },
            swatch(eventMark(kind, 0, 0)),
            html("small", {}, `${data.times_s[frame]} s`),
            ` ${text}`,
          ),
        ),
      ),
    ),
  );
}
