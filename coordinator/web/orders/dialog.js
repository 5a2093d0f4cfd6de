// Asks for a confirmation or a few values. It is not modal, so that the abort button stays within reach.

import { element } from "../dom.js";

/**
 * @param {{title: string, text?: string, fields?: Record<string, HTMLElement>, verb: string}} question
 * @param {() => Promise<unknown>} act If it fails, the dialog stays open and says why.
 */
export function ask({ title, text, fields = {}, verb }, act) {
  document.querySelector("dialog")?.remove();
  const failure = element("p", { className: "bad", role: "alert" });
  const submit = element("button", { className: "primary" }, verb);
  const form = element(
    "form",
    {},
    element("h2", {}, title),
    text && element("p", {}, text),
    ...Object.entries(fields).map(([label, field]) => element("label", {}, label, field)),
    failure,
    element("footer", {}, element("button", { type: "button", onclick: () => dialog.remove() }, "Cancel"), submit),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    submit.disabled = true;
    act().then(
      () => dialog.remove(),
      (error) => ([failure.textContent, submit.disabled] = [error.message, false]),
    );
  };
  const dialog = element("dialog", { ariaLabel: title }, form);
  dialog.onkeydown = ({ key }) => {
    if (key === "Escape") dialog.remove();
  };
  document.body.append(dialog);
  dialog.show();
}
