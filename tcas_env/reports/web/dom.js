// Making elements. A string child always becomes text, so a user's name is never read as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

/** An HTML element. An attribute that is a function listens to the event of its name. */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function label(x, y, text, classes = "") {
  return svg("text", { x, y, class: classes }, text);
}

/** The children of a `dl`, from pairs of a name and a text. */
export function definitions(entries) {
  return entries.map(([name, text]) => html("div", {}, html("dt", {}, name), html("dd", {}, text)));
}

/** Replaces an element's content. Falsy children are left out. */
export function refill(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

/** Leaves equal text alone, so that a screen reader does not announce it again. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** A number with a true minus sign. */
export function figure(value, digits = 0, signDisplay = "negative") {
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay };
  return value.toLocaleString("en-US", format).replace("-", "−");
}

export function signed(value, digits = 0) {
  return figure(value, digits, "exceptZero");
}

/** Calls `onPoint` when a pointer goes down on an element, and as it is dragged. */
export function onDrag(node, onPoint) {
  node.addEventListener("pointerdown", (event) => {
    node.setPointerCapture(event.pointerId);
    onPoint(event);
  });
  node.addEventListener("pointermove", (event) => {
    if (node.hasPointerCapture(event.pointerId)) onPoint(event);
  });
}

/** Like `onDrag`, but a finger must tap or move sideways, so that a swipe still scrolls the page. */
export function onScrub(node, onPoint) {
  let start = null; // of a touch that may yet be a swipe
  onDrag(node, (event) => {
    if (event.type === "pointerdown") start = event.pointerType === "mouse" ? null : event;
    const [across, down] = start ? [event.x - start.x, event.y - start.y].map(Math.abs) : [];
    if (across > Math.max(down, 8)) start = null;
    if (!start) onPoint(event);
  });
  node.addEventListener("pointerup", (event) => {
    if (start && Math.abs(event.y - start.y) < 8) onPoint(event);
  });
}

/** A key's name, in which a letter is in lower case whatever Shift and Caps Lock do. */
export function keyOf(event) {
  return event.key.length === 1 ? event.key.toLowerCase() : event.key;
}

/** After a click or a tap on a control in `node`, the keys go to `node` and not to that control. */
export function keepKeys(node) {
  let byPointer = false;
  const refocus = () => byPointer && node.focus({ preventScroll: true });
  node.tabIndex = -1;
  node.addEventListener("pointerdown", () => {
    byPointer = true;
  });
  node.addEventListener("keydown", () => {
    byPointer = false;
  });
  node.addEventListener("click", (event) => event.target.tagName === "SELECT" || refocus());
  node.addEventListener("change", refocus);
}

/** Whether a key belongs to the browser, or to the control that has the focus. */
export function isTaken(event) {
  const presses = event.key === " " || event.key === "Enter";
  const control = presses ? "button, summary, select" : "select";
  return event.ctrlKey || event.metaKey || event.altKey || Boolean(event.target.closest(control));
}
