/** @file The panel with the call stack of the tile in focus. */

import { byId, html, show } from "./dom.js";

/** @import { Session } from "./session.js" */

/** How many frames it lists. */
const MOST_FRAMES = 200;

/** @param {Session} session */
export function showStack({ structure, focus, frame: selected }) {
  const stack = structure.stack(focus ?? -1);
  const rows = stack.slice(0, MOST_FRAMES).map(({ name, at, isOwn }, number) =>
    html(
      "button",
      {
        class: isOwn ? "thread call" : "thread call foreign",
        "data-frame": number,
        "aria-current": number === selected && "true",
        title: name,
      },
      html("b", {}, `#${number}`),
      html("code", { class: "situation" }, name),
      html("span", { class: "place" }, structure.where(at)),
    ),
  );
  const rest = stack.length > MOST_FRAMES && `and ${stack.length - MOST_FRAMES} more`;
  const note = stack.length === 0 ? "This event has none" : rest;
  show("stack", ...rows, note && html("p", { class: "quiet" }, note));
  const [pane, row] = [byId("stack"), rows[selected]];
  if (row) pane.scrollTop = row.offsetTop - (pane.clientHeight - row.offsetHeight) / 2;
}
