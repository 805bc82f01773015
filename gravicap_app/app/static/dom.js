// Building elements. Strings among the children become text, never markup.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** A share from 0 to 1 fills the bar; with none, it shows that work goes on. */
export function setProgress(bar, fraction) {
  if (fraction) bar.value = fraction;
  else bar.removeAttribute("value");
}

export function reveal(control) {
  control.scrollIntoView({ block: "center" });
  control.focus({ preventScroll: true });
}

/** Resolves to whether the user said yes in this dialog about this name. */
export function ask(dialog, name) {
  Object.assign(dialog, { returnValue: "" }).querySelector("bdi").textContent = name;
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
