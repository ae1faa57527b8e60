/** @file Builds elements. Text only ever enters the page as text nodes and attribute values. */

/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */
/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value || value === 0) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => HTMLElement} */
export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** One of the symbols in `body.html`. @type {(name: string) => SVGElement} */
export const icon = (name) => svg("svg", { class: "icon" }, svg("use", { href: `#i-${name}` }));

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** Replaces what the element `id` holds. @type {(id: string, ...children: Child[]) => void} */
export const show = (id, ...children) =>
  byId(id).replaceChildren(fill(html("div", { class: "contents" }), {}, children));

/**
 * The `data-NAME` of the nearest element around `target` that has one.
 * @param {EventTarget | null} target
 * @param {string} name
 */
export function dataAt(target, name) {
  const holder = target instanceof Element ? target.closest(`[data-${name}]`) : null;
  return holder?.getAttribute(`data-${name}`) ?? null;
}

/** `1 event`, `2,000 events`. @type {(number: number, noun: string) => string} */
export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** `text` on one line of at most `width` characters. @type {(text: string, width: number) => string} */
export function cut(text, width) {
  const characters = [...text.slice(0, 2 * width + 2).replace(/[\n\t]/g, " ")];
  return characters.length > width
    ? `${characters.slice(0, width - 1).join("")}…`
    : characters.join("");
}
