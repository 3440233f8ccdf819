// In a report, opens an encounter in the viewer. Without scripts, its buttons stay hidden.

import { html } from "./dom.js";
import { mountViewer } from "./viewer.js";

function openViewer(data) {
  const dialog = html("dialog", { "aria-label": data.title, tabindex: -1 });
  const extra = html("button", { type: "button", click: () => dialog.close() }, "Close");
  document.body.append(dialog);
  dialog.showModal();
  const unmount = mountViewer(dialog, data, { keysFrom: dialog, extra });
  dialog.focus();
  dialog.addEventListener("close", () => {
    unmount();
    dialog.remove();
  });
}

for (const button of document.querySelectorAll("button.open")) {
  const data = () => JSON.parse(button.nextElementSibling.textContent);
  button.addEventListener("click", () => openViewer(data()));
  button.hidden = false;
}
