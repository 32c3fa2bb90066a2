// The tabs of the panels at the left.

import { byId } from "./dom.js";

/** Makes the tabs that are not hidden work, and opens the first. */
export function startTabs() {
  const tabs = [...document.querySelectorAll("[role=tab]:not([hidden])")].map((tab) => byId(tab.id, HTMLElement));

  /** @param {HTMLElement | undefined} chosen */
  function open(chosen) {
    for (const tab of tabs) {
      tab.ariaSelected = String(tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      byId(tab.getAttribute("aria-controls") ?? "", HTMLElement).hidden = tab !== chosen;
    }
  }

  tabs.forEach((tab, at) => {
    tab.addEventListener("click", () => open(tab));
    tab.addEventListener("keydown", (event) => {
      const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
      if (to === undefined) return;
      const next = tabs.at(to % tabs.length);
      open(next);
      next?.focus();
    });
  });
  open(tabs[0]);
}
