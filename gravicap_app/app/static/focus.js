// Keeps the keyboard's place when the control that has it is replaced, hidden or disabled.

const CONTROLS = "button, summary, input, select, a[href], [tabindex]";

const canTakeFocus = (control) => Boolean(control?.matches(CONTROLS) && !control.disabled && control.getClientRects().length);

/** The focus goes to the control of the same id, or else to the first in the nearest part of the page that is still there. */
export function keepFocus() {
  let ids = []; // of the control that had it last, and of the parts around that, nearest first
  document.addEventListener("pointerdown", () => (ids = []));
  document.addEventListener("focusin", (event) => (ids = event.composedPath().map(({ id }) => id).filter(Boolean)));
  const restore = () => {
    if (!ids.length || canTakeFocus(document.activeElement)) return;
    const candidates = ids.map(byId).flatMap((part) => (part ? [part, ...part.querySelectorAll(CONTROLS)] : []));
    candidates.find(canTakeFocus)?.focus({ preventScroll: true });
  };
  new MutationObserver(restore).observe(document.body, { subtree: true, childList: true, attributeFilter: ["hidden", "disabled", "open"] });
}
