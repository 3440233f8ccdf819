// The viewer's tables: each pilot's outcome, the true state, and a decision's candidates.

import { extent, lineSwatch, scale } from "./chart.js";
import { definitions, figure, html, signed } from "./dom.js";
import { letterOf } from "./maps.js";

function table(classes, headings, rows) {
  const head = headings.map((text) => html("th", { scope: "col" }, text));
  const parts = [html("thead", {}, html("tr", {}, head)), html("tbody", {}, rows)];
  return html("table", { class: classes }, parts);
}

function cells(texts) {
  return texts.map((text) => html("td", {}, text));
}

/** A row for each rollout. With several, its first cell is a button that calls `onPick`. */
export function outcomeTable(data, onPick) {
  const rows = data.takes.map((rollout, number) => {
    const [own, partner] = rollout.seats;
    const name = html("span", {}, own.name);
    const picker = html(
      "button",
      { type: "button", "data-rollout": number },
      html("i", { class: "badge" }, letterOf(number)),
      lineSwatch(`trail overlaid dash-${number}`),
      name,
    );
    const verdict = html("b", { class: rollout.nmac ? "alarm" : "safe" }, rollout.outcome);
    const move = own.first_move + (own.compliance && ` (${own.compliance})`);
    return html(
      "tr",
      { title: `${own.name} beside ${partner.name}`, click: () => onPick(number) },
      html("th", { scope: "row", class: "seat-0" }, data.takes.length > 1 ? picker : name),
      cells([verdict, own.utility, rollout.welfare, move || "none", partner.name, partner.utility]),
    );
  });
  const headings = ["Outcome", "Utility", "Welfare, ft", "First move", "pilot_1", "Its utility"];
  return table("outcomes", ["pilot_0", ...headings], rows);
}

export function truthList(rollout, frame) {
  const entries = rollout.seats.map((seat, index) => [
    `pilot_${index}`,
    `${figure(seat.altitude_ft[frame])} ft, ${signed(seat.rate_fps[frame], 1)} ft/s`,
  ]);
  const [across, up] = [rollout.horizontal_ft[frame], rollout.vertical_ft[frame]];
  entries.push(["Apart now", `${figure(up)} ft vertical, ${figure(across)} ft horizontal`]);
  entries.push([`Closest, at ${figure(rollout.closest.time_s, 1)} s`, rollout.closest.text]);
  return definitions(entries);
}

/** The seat's latest decision up to this frame. */
export function candidatePanel(data, seat, frame) {
  const decision = seat.decisions.findLast((each) => each.frame <= frame);
  if (!decision) {
    const next = seat.decisions[0];
    const text = next
      ? `${seat.name} first decides at ${data.times_s[next.frame]} s.`
      : `${seat.name} makes no level-K decision here, so it has no candidates.`;
    return [html("h2", {}, "Candidates"), html("p", { class: "aside" }, text)];
  }
  const utilities = decision.shown.map((each) => each.utility);
  const percent = scale(extent(utilities, 0.08, 1), 0, 100);
  const rows = decision.shown.map(({ move, utility, nmacs, chosen }) =>
    html(
      "tr",
      { class: chosen && "chosen-move" },
      html("th", { scope: "row" }, chosen ? `${move} ✓` : move),
      html("td", { class: "dots" }, html("i", { style: `left: ${percent(utility)}%` })),
      cells([figure(utility, 1), String(nmacs)]),
    ),
  );
  const some = decision.count > rows.length ? `The best ${rows.length} of ` : "";
  return [
    html("h2", {}, `Candidates at ${data.times_s[decision.frame]} s`),
    table("candidates", ["Move", "", "Utility", "NMACs"], rows),
    html(
      "p",
      { class: "aside" },
      `${some}${decision.count} moves in ${decision.worlds} imagined worlds. ✓ is chosen.`,
    ),
  ];
}
