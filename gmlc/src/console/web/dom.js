// Builds the page from nodes and text. No string is ever parsed as HTML, so a zone's name cannot become markup.

/** @typedef {Node | string | false | undefined} Child */

/**
 * @param {string} selector A tag and its classes, such as `span.key.fast`.
 * @param {...Child} children
 */
export function element(selector, ...children) {
  const [tag = "div", ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...present(children));
  return node;
}

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function byId(id, type) {
  const node = document.getElementById(id);
  if (!(node instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return node;
}

/**
 * Leaves equal children alone, so that a poll with no news costs no selection, click or announcement.
 * @param {Element} parent
 * @param {...Child} children
 */
export function fill(parent, ...children) {
  const nodes = present(children).map((child) => (typeof child === "string" ? new Text(child) : child));
  nodes.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild?.remove();
}

/**
 * A bar that repeats what the text beside it says.
 * @param {...[string, number]} parts Each part's class, and its share from 0 to 1.
 */
export function bar(...parts) {
  const segments = parts.map(([kind, share]) => {
    const segment = element(`span.${kind}`);
    segment.style.width = `${share * 100}%`;
    return segment;
  });
  return element("span.bar", ...segments);
}

/** @param {string} name One of the colours in theme.css. */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** @param {Child[]} children */
function present(children) {
  return children.filter((child) => child !== false && child !== undefined);
}
