// The rates that the person asks for. A rate is null, meaning no change, until it is set.

import { clamp, figure, signed } from "../../reports/web/dom.js";

const NOTCHES = { rate_fps: 5, turn_dps: 0.5 };
const FINER = 5;
const ARROW_KEYS = {
  ArrowUp: ["rate_fps", 1],
  ArrowDown: ["rate_fps", -1],
  ArrowLeft: ["turn_dps", 1],
  ArrowRight: ["turn_dps", -1],
};

export function isControlKey(key, rules) {
  return key in ARROW_KEYS && (rules.turns || ARROW_KEYS[key][0] === "rate_fps");
}

/** The controls after an arrow key, which moves a rate one notch from what is being flown. */
export function afterKey(controls, key, fine, commanded, rules) {
  const [axis, sense] = ARROW_KEYS[key];
  const notch = NOTCHES[axis] / (fine ? FINER : 1);
  const notches = Math.floor((sense * (controls[axis] ?? commanded[axis])) / notch + 1e-6) + 1;
  return withRate(controls, axis, sense * notches * notch, rules);
}

/** The controls that fly an advisory exactly, as far as the limits on a move allow. */
export function following(advice, rules) {
  const within = (axis) => clamp(advice[axis], -rules[`max_${axis}`], rules[`max_${axis}`]);
  return { rate_fps: within("rate_fps"), turn_dps: rules.turns ? within("turn_dps") : null };
}

export function withRate(controls, axis, value, rules) {
  const most = rules[`max_${axis}`];
  return { ...controls, [axis]: clamp(Number(value.toFixed(1)), -most, most) };
}

/** The server learns of the controls only at a tick, so the tab keeps them through a reload. */
export function keepControls(controls, view) {
  sessionStorage.setItem("controls", JSON.stringify([view.title, view.step, controls]));
}

export function keptControls(view) {
  const [title, step, controls] = JSON.parse(sessionStorage.getItem("controls")) ?? [];
  return title === view.title && step === view.step ? controls : view.lever;
}

export function isHandsOff(controls) {
  return controls.rate_fps === null && controls.turn_dps === null;
}

export function rateText(rateFps) {
  return rateFps === null ? "Hands off" : `${signed(rateFps)} ft/s`;
}

export function turnText(turnDps) {
  if (turnDps === null) return "Hands off";
  if (turnDps === 0) return "No turn";
  return `${turnDps > 0 ? "Left" : "Right"} ${figure(Math.abs(turnDps), 1)}°/s`;
}
