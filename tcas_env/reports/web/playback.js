// Play, pause, the steps and the time slider.

import { clamp, html, svg, write } from "./dom.js";

const ICONS = {
  Play: "M4 2l10 6-10 6Z",
  Pause: "M3 2h4v12H3ZM9 2h4v12H9Z",
  "Step back": "M11 3 4 8l7 5Z",
  "Step forward": "M5 3l7 5-7 5Z",
  "Previous event": "M13 3 6 8l7 5ZM3 3h2v10H3Z",
  "Next event": "M3 3l7 5-7 5ZM11 3h2v10h-2Z",
};

function setIcon(button, name) {
  const icon = svg("path", { d: ICONS[name] });
  button.replaceChildren(svg("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, icon));
  button.title = button.ariaLabel = name;
  return button;
}

/**
 * The playback controls, which own the current frame and call `onFrame` when it changes.
 * `eventFrames` returns the frames with events. The result's `keys` maps keys to actions.
 */
export function makePlayback(times, firstSpeed, eventFrames, onFrame) {
  const last = times.length - 1;
  let frame = 0;
  let animation = null;

  function show(wanted) {
    frame = clamp(wanted, 0, last);
    slider.value = frame;
    slider.ariaValueText = `${times[frame]} seconds`;
    write(clock, `${times[frame]} s`);
    onFrame(frame);
  }

  function pause() {
    cancelAnimationFrame(animation);
    animation = null;
    setIcon(playButton, "Play");
  }

  function play() {
    if (frame === last) show(0);
    let [timeS, before] = [times[frame], performance.now()];
    const advance = (now) => {
      timeS += (Math.max(now - before, 0) / 1000) * Number(speeds.value);
      before = now;
      const reached = times.findLastIndex((each) => each <= timeS);
      if (reached !== frame) show(reached);
      if (frame === last) pause();
      else animation = requestAnimationFrame(advance);
    };
    animation = requestAnimationFrame(advance);
    setIcon(playButton, "Pause");
  }

  function seek(wanted) {
    pause();
    show(wanted);
  }

  const keys = {
    " ": () => (animation === null ? play() : pause()),
    ArrowLeft: () => seek(frame - 1),
    ArrowRight: () => seek(frame + 1),
    "Shift+ArrowLeft": () => seek(Math.max(0, ...eventFrames().filter((each) => each < frame))),
    "Shift+ArrowRight": () => seek(Math.min(last, ...eventFrames().filter((each) => each > frame))),
    Home: () => seek(0),
    End: () => seek(last),
  };
  const button = (name, key) => setIcon(html("button", { type: "button", click: keys[key] }), name);
  const playButton = button("Play", " ");
  playButton.className = "primary";
  const slider = html("input", {
    type: "range",
    max: last,
    "aria-label": "Time",
    input: () => seek(Number(slider.value)),
  });
  const clock = html("span", { class: "clock" });
  const speeds = html(
    "select",
    { "aria-label": "Speed" },
    [...new Set([1, 2, 5, 10, firstSpeed])]
      .sort((a, b) => a - b)
      .map((value) => html("option", { value, selected: value === firstSpeed }, `${value}×`)),
  );
  const element = html(
    "div",
    { class: "playback" },
    playButton,
    button("Previous event", "Shift+ArrowLeft"),
    button("Step back", "ArrowLeft"),
    button("Step forward", "ArrowRight"),
    button("Next event", "Shift+ArrowRight"),
    slider,
    clock,
    speeds,
  );
  return { element, keys, seek, pause };
}
