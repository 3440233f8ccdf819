// The side view and the plan view: where the aircraft truly are.

import { around, box, curve, eventMark, extent, grid, line, scale } from "./chart.js";
import { clamp, label, refill, svg } from "./dom.js";

const FROM_THE_SIDE = "M15 1Q12-3 6-3H-8L-13-9H-16L-14 0-8 3H-3L-7 7H-3L4 3H11Z";
const FROM_ABOVE = "M11 0 8-2H3L-3-11H-6L-3-2H-8L-10-5H-12L-11 0-12 5H-10L-8 2H-3L-6 11H-3L3 2H8Z";
const LETTER_PX = 6.6;
const DISC_PX = 7.5;
/** The offsets of a letter from its path, the nearest first. */
const ASIDE_PX = [0, 20, 40, 60, 80].flatMap((radius) =>
  [2, 6, 0, 4, 1, 3, 5, 7].map((eighth) =>
    [Math.cos, Math.sin].map((part) => radius * part((eighth * Math.PI) / 4)),
  ),
);

/** A rollout that has ended stays at its last frame. */
export function frameIn(rollout, frame) {
  return Math.min(frame, rollout.vertical_ft.length - 1);
}

export function drawSideView(node, data, state) {
  const { width, height } = node.getBoundingClientRect();
  const x = scale(extent(everywhere(data, "along_nm"), 0.06, 0.5), 50, width - 6);
  const y = scale(extent(everywhere(data, "altitude_ft"), 0.17, 600), height - 34, 4);
  const points = (path) => path.along_nm.map((along, at) => [x(along), y(path.altitude_ft[at])]);
  const rollout = data.takes[state.rollout];
  const frame = frameIn(rollout, state.frame);
  const here = rollout.seats.map((seat) => points(seat)[frame]);
  const halfWidth = x(data.rules.nmac_horizontal_nm) - x(0);
  const halfHeight = y(0) - y(data.rules.nmac_vertical_ft);
  const [ownX, ownY] = here[0];
  const isPast = data.times_s[frame] >= rollout.closest.time_s;
  const within = (left, text) => {
    const half = (text.length * LETTER_PX) / 2;
    return clamp(left, x.from + half + 2, x.to - half);
  };

  const aircraft = rollout.seats.map((seat, index) => {
    const [left, top] = here[index];
    const name = `pilot_${index}`;
    const clearance = index ? 19 : clamp(halfHeight + 9, 19, 30);
    const transform = `translate(${left} ${top}) scale(${seat.along_nm[0] > 0 ? -1 : 1} 1)`;
    const marked = seat.cues.filter((event) => event.frame <= frame && !isMove(event));
    return svg(
      "g",
      { class: `seat-${index}` },
      marked.map((event) => eventMark(event.kind, ...points(seat)[event.frame])),
      svg("path", { d: FROM_THE_SIDE, class: "aircraft", transform }),
      label(within(left, name), top + 4 + clearance * outward(here, index), name, "name middle"),
    );
  });
  refill(
    node,
    grid(x, y, "Distance from the midpoint, NM"),
    box(ownX - halfWidth, ownY - halfHeight, ownX + halfWidth, ownY + halfHeight, "zone"),
    trails(data, state, points),
    isPast && line(...rollout.closest.points.flatMap(([nm, ft]) => [x(nm), y(ft)]), "closest"),
    aircraft,
    letters(data, points, x, y, here),
  );
}

export function drawPlanView(node, data, state) {
  const { width, height } = node.getBoundingClientRect();
  const [left, right, bottom, top] = [30, width - 6, height - 34, 4];
  const [east, north] = ["east_nm", "north_nm"].map((key) => extent(everywhere(data, key), 0.1, 1));
  const perPixel = Math.max(
    (east[1] - east[0]) / (right - left),
    (north[1] - north[0]) / (bottom - top),
  );
  const x = scale(around((east[0] + east[1]) / 2, perPixel * (right - left)), left, right);
  const y = scale(around((north[0] + north[1]) / 2, perPixel * (bottom - top)), bottom, top);
  const points = (path) => path.east_nm.map((each, at) => [x(each), y(path.north_nm[at])]);
  const rollout = data.takes[state.rollout];
  const frame = frameIn(rollout, state.frame);
  const here = rollout.seats.map((seat) => points(seat)[frame]);

  const aircraft = rollout.seats.map((seat, index) => {
    const [across, down] = here[index];
    const transform = `translate(${across} ${down}) rotate(${-seat.heading_deg[frame]})`;
    return svg(
      "g",
      { class: `seat-${index}` },
      svg("path", { d: FROM_ABOVE, class: "aircraft", transform }),
      label(across, down + 4 + 21 * outward(here, index), String(index), "name middle"),
    );
  });
  refill(
    node,
    grid(x, y, "East"),
    trails(data, state, points),
    aircraft,
    letters(data, points, x, y, here),
  );
}

export function isMove(event) {
  return event.kind === "move" || event.kind === "decision";
}

/** Up (-1) for the higher of two points and down (1) for the lower, so that names keep apart. */
function outward([first, second], index) {
  return (first[1] <= second[1] ? -1 : 1) * (index ? -1 : 1);
}

function everywhere(data, key) {
  const paths = [...data.unaided, ...data.takes.flatMap((rollout) => rollout.seats)];
  return paths.flatMap((path) => [Math.min(...path[key]), Math.max(...path[key])]);
}

/** Paths are faint until they have been flown. Overlaid pilots have their own dashes. */
function trails(data, state, points) {
  const layers = data.takes.map((rollout, number) => {
    const frame = frameIn(rollout, state.frame);
    const classes = number === state.rollout ? "trail" : `trail overlaid dash-${number}`;
    return rollout.seats.map((seat, index) => {
      const path = points(seat);
      const [cx, cy] = path[frame];
      return svg(
        "g",
        { class: `seat-${index}` },
        curve(path.slice(frame), `${classes} ahead`),
        curve(path.slice(0, frame + 1), classes),
        number !== state.rollout && svg("circle", { cx, cy, r: 3, class: "ghost" }),
      );
    });
  });
  const unaided = data.unaided.map((path) => curve(points(path), "unaided"));
  return [unaided, layers.filter((_, number) => number !== state.rollout), layers[state.rollout]];
}

export function letterOf(number) {
  return "ABCDEF"[number];
}

/**
 * Each overlaid pilot's letter, as late on its path as there is room. Where paths coincide, a letter
 * stands aside with a pointer. They keep clear of each other, and of the `aircraft` and their names.
 */
function letters(data, points, x, y, aircraft) {
  if (data.takes.length === 1) return [];
  const discs = [];
  const isFree = ([cx, cy]) =>
    cx === clamp(cx, x.from + DISC_PX, x.to - DISC_PX) &&
    cy === clamp(cy, y.to + DISC_PX, y.from - DISC_PX) &&
    discs.every(([left, top]) => Math.hypot(cx - left, cy - top) > 2 * DISC_PX + 2) &&
    aircraft.every(([left, top]) => Math.abs(cx - left) > 30 || Math.abs(cy - top) > 38);
  const marks = data.takes.flatMap((rollout, number) =>
    rollout.seats.map((seat, index) => {
      const path = points(seat);
      const late = [1, 0.93, 0.86, 0.79, 0.72, 0.65].map(
        (share) => path[Math.round((path.length - 1) * share)],
      );
      const places = ASIDE_PX.flatMap(([right, down]) =>
        late.map(([left, top]) => [left + right, top + (index % 2 ? down : -down), left, top]),
      );
      const [cx, cy, left, top] = places.find(isFree) ?? places[0];
      discs.push([cx, cy]);
      const pointer = line(left, top, cx, cy, "pointer");
      const disc = svg("circle", { cx, cy, r: DISC_PX });
      const mark = (...parts) => svg("g", { class: `letter seat-${index}` }, parts);
      return [mark(pointer), mark(disc, label(cx, cy + 3.5, letterOf(number), "middle"))];
    }),
  );
  return [marks.map(([pointer]) => pointer), marks.map(([, disc]) => disc)];
}
