// A list of buttons that is one stop for the Tab key, and keeps its focus while its rows come and go.

import { element, fill } from "./dom.js";

/** @typedef {{id: string, cells: import("./dom.js").Child[], current?: boolean}} Row */

export class Rows {
  /** @type {Map<string, HTMLElement>} */
  #buttons = new Map();
  #list;
  #choose;

  /**
   * @param {HTMLElement} list
   * @param {(id: string) => void} choose
   */
  constructor(list, choose) {
    this.#list = list;
    this.#choose = choose;
    list.addEventListener("keydown", (event) => this.#move(event));
  }

  /** @param {Row[]} rows */
  show(rows) {
    const before = [...this.#buttons.values()];
    const focused = before.find((button) => button === document.activeElement);
    this.#buttons = new Map(rows.map(({ id }) => [id, this.#buttons.get(id) ?? this.#create(id)]));
    const buttons = [...this.#buttons.values()];
    before.filter((button) => !buttons.includes(button)).forEach((button) => button.parentElement?.remove());

    rows.forEach(({ cells, current = false }, index) => {
      const button = buttons[index];
      if (!button?.parentElement) return;
      fill(button, ...cells);
      button.ariaCurrent = String(current);
      const occupant = this.#list.children[index] ?? null;
      if (occupant !== button.parentElement) this.#list.insertBefore(button.parentElement, occupant);
    });

    const heir = focused && (focused.isConnected ? focused : (buttons[before.indexOf(focused)] ?? buttons.at(-1)));
    const stop = heir ?? buttons.find((button) => button.ariaCurrent === "true") ?? buttons[0];
    buttons.forEach((button) => (button.tabIndex = button === stop ? 0 : -1));
    heir?.focus({ preventScroll: true });
  }

  /** @param {string} id The row to focus, if it is still there. */
  focus(id) {
    (this.#buttons.get(id) ?? this.#buttons.values().next().value)?.focus();
  }

  /** @param {string} id */
  #create(id) {
    const button = element("button.row");
    button.addEventListener("click", () => this.#choose(id));
    element("li", button);
    return button;
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const buttons = [...this.#buttons.values()];
    const at = buttons.findIndex((button) => button === document.activeElement);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const target = buttons[to];
    if (!target) return;
    buttons.forEach((button) => (button.tabIndex = button === target ? 0 : -1));
    target.focus();
  }
}
