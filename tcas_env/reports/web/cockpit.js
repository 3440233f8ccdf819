// A cockpit: TCAS's traffic display, the vertical speed scale and the advisory's words.

import { box, line, scale, stripes, ticks } from "./chart.js";
import {
  clamp,
  definitions,
  figure,
  html,
  label,
  onDrag,
  refill,
  signed,
  svg,
  write,
} from "./dom.js";

const DIAL = { x: 122, y: 130, radius: 106 };
const TAPE = { x: 296, top: 30, bottom: 236 };
const INNER_RING_NM = 2;
let cockpitCount = 0; // each needs its own id for its stripes, as one may be hidden
const LEVELS = { Traffic: "traffic", "Clear of conflict": "clear" };
const SYMBOLS = {
  other: ["M0-8 7 0 0 8-7 0Z", "Other traffic"],
  proximate: ["M0-8 7 0 0 8-7 0Z", "Proximate traffic"],
  traffic: ["M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0", "Traffic advisory"],
  resolution: ["M-7-7h14v14h-14Z", "Resolution advisory"],
};

/**
 * Returns the element, and `show(instruments, rangeNm, moveFps, equipped)` to draw in it.
 * If `onRate` is given, touching the scale calls it with the rate under the pointer.
 */
export function makeCockpit(rules, onRate) {
  const y = scale([-rules.max_rate_fps, rules.max_rate_fps], TAPE.bottom, TAPE.top);
  const id = `red-band-${cockpitCount++}`;
  const style = `--stripes: url("#${id}")`;
  const drawing = svg("svg", { viewBox: "0 0 372 252", role: "img", style });
  const words = html("p", { class: "words", "aria-live": onRate ? "assertive" : "off" });
  const readings = html("dl");
  const view = rules.cockpit && html("div", { class: "window" });
  const grip = onRate && html("div", { class: "grip" });
  if (grip) {
    onDrag(grip, (event) => {
      const point = new DOMPoint(event.clientX, event.clientY);
      const down = point.matrixTransform(drawing.getScreenCTM().inverse()).y;
      onRate(y.low + ((down - y.from) / (y.to - y.from)) * (y.high - y.low));
    });
  }

  function show(seen, rangeNm, moveFps, equipped) {
    const announcement = [seen.words, seen.advised_turn].filter(Boolean).join(", ");
    write(words, announcement || (equipped ? "No advisory" : "No TCAS"));
    words.dataset.level = announcement && (LEVELS[seen.words] ?? "resolution");
    if (view) refill(view, windowView(seen));
    refill(drawing, stripes(id), trafficDisplay(seen, rangeNm), tape(seen, y, moveFps));
    drawing.setAttribute("aria-label", inWords(seen));
    const entries = [
      ["Altitude", `${figure(seen.altitude_ft)} ft`],
      ["Speed", `${figure(seen.speed_kt)} kt`],
      ["Range", seen.symbol ? `${figure(rangeOf(seen), 1)} NM` : "–"],
      ["Intruder", seen.symbol ? `${signed(seen.above_ft)} ft` : "–"],
    ];
    refill(readings, definitions(entries));
  }

  const panel = html("div", { class: "panel" }, drawing, grip);
  return { element: html("div", { class: "cockpit" }, words, panel, readings, view), show };
}

/** The intruders of the traffic display, the most urgent first. One without a symbol is not shown. */
export function trafficOf(seen) {
  return [seen, ...seen.others];
}

export function rangeOf(intruder) {
  return Math.hypot(intruder.ahead_nm, intruder.left_nm);
}

/** A size and its side, such as "300 ft left". The first of `sides` is the positive one. */
export function sided(value, unit, sides) {
  return `${figure(Math.abs(value))}${unit} ${value === 0 ? "" : sides[value > 0 ? 0 : 1]}`.trim();
}

function windowView(seen) {
  const inSight = seen.window.filter(Boolean);
  const nothing = seen.in_cloud ? "In cloud" : "Nothing in sight";
  const estimates = (each) => [
    ["Height", sided(each.above_ft, " ft", ["above", "below"])],
    ["Passes", sided(each.miss_ft, " ft", ["left", "right"])],
    ["Its rate", `${signed(each.rate_fps)} ft/s`],
  ];
  return [
    html("b", {}, inSight.length ? "Window: traffic in sight, roughly" : "Window"),
    inSight.length === 0 && html("p", {}, nothing),
    inSight.map((each) => html("dl", {}, definitions(estimates(each)))),
  ];
}

function trafficDisplay(seen, rangeNm) {
  const dots = Array.from({ length: 12 }, (_, hour) => {
    const cy = (-DIAL.radius * INNER_RING_NM) / rangeNm;
    return svg("circle", { cy, r: 1.3, class: "dot", transform: `rotate(${30 * hour})` });
  });
  return svg(
    "g",
    { transform: `translate(${DIAL.x} ${DIAL.y})` },
    svg("circle", { r: DIAL.radius, class: "ring" }),
    dots,
    label(-DIAL.radius - 6, -DIAL.radius - 6, `${rangeNm} NM`, "dim"),
    svg("path", { d: "M0-8V10M-9-1H9M-4 8H4", class: "own" }),
    // The most urgent is drawn last, and so on top.
    trafficOf(seen)
      .filter((intruder) => intruder.symbol)
      .reverse()
      .map((intruder) => intruderSymbol(intruder, rangeNm)),
  );
}

/** An intruder that is out of range is drawn at the edge. */
function intruderSymbol(intruder, rangeNm) {
  const perNm = DIAL.radius / Math.max(rangeNm, rangeOf(intruder));
  const [right, down] = [-intruder.left_nm * perNm, -intruder.ahead_nm * perNm];
  const hundreds = Math.round(Math.abs(intruder.above_ft) / 100);
  const sign = hundreds === 0 ? "" : intruder.above_ft > 0 ? "+" : "−";
  const height = sign + String(hundreds).padStart(2, "0");
  const isUnder = intruder.above_ft < 0 && down < DIAL.radius - 8;
  return svg(
    "g",
    { class: `intruder ${intruder.symbol}`, transform: `translate(${right} ${down})` },
    svg("path", { d: SYMBOLS[intruder.symbol][0], class: "symbol" }),
    label(0, isUnder ? 23 : -13, height, "middle"),
    intruder.trend !== 0 &&
      svg("path", {
        d: "M15 7V-7m-4 5 4-5 4 5",
        class: "trend",
        transform: `scale(1 ${intruder.trend})`,
      }),
  );
}

function tape(seen, y, moveFps) {
  const { x } = TAPE;
  const place = (rateFps) => y(clamp(rateFps, y.low, y.high));
  const needle = place(seen.rate_fps);
  const [greenLow, greenHigh] = (seen.green ?? [0, 0]).map(y);
  return [
    label(x + 8, 17, "Vertical ft/s", "dim middle"),
    box(x - 4, y.from, x + 16, y.to, "tape"),
    seen.red.map(([low, high]) => box(x, y(low), x + 12, y(high), "red")),
    seen.green && [
      box(x - 4, greenLow, x + 16, Math.min(greenHigh, greenLow - 3), "green"),
      label(x + 6, (greenLow + greenHigh) / 2 + 3, "FLY", "fly middle"),
    ],
    ticks(y, 18).map(([value, text]) => [
      line(x - 9, y(value), x - 4, y(value), "notch"),
      label(x - 23, y(value) + 4, text, "dim end"),
    ]),
    moveFps !== null && [
      svg("path", { d: `M${x - 6} ${place(moveFps)}l-14-7v14Z`, class: "chosen-rate" }),
      svg("path", { d: "M16 237l-10-5v10Z", class: "chosen-rate" }),
      label(20, 241, "chosen", "dim"),
    ],
    svg("path", { d: `M${x + 12} ${needle}l14-10h44v20h-44Z`, class: "needle" }),
    label(x + 66, needle + 5, signed(seen.rate_fps), "rate end"),
  ];
}

function inWords(seen) {
  const described = ({ symbol, left_nm, ahead_nm, trend }) => {
    const hour = (Math.round((Math.atan2(-left_nm, ahead_nm) * 6) / Math.PI) + 12) % 12;
    const motion = ["descending", "level", "climbing"][trend + 1];
    return symbol ? `${SYMBOLS[symbol][1]} at ${hour || 12} o'clock, ${motion}.` : "No display.";
  };
  const span = ([low, high]) => `${signed(low)} to ${signed(high)}`;
  return [
    ...trafficOf(seen).map(described),
    `Own vertical rate ${signed(seen.rate_fps)} ft/s.`,
    ...seen.red.map((band) => `Avoid ${span(band)}.`),
    ...(seen.green ? [`Fly ${span(seen.green)}.`] : []),
  ].join(" ");
}
