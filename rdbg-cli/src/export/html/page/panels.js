/** @file The panels beside the drawing: threads, variables, possible moves and source. */

import { byId, cut, html, icon, show } from "./dom.js";
import { readLocals, readObject, standing } from "./readings.js";

/** @import { Verb } from "./moves.js" */
/** @import { Reading, Standing } from "./readings.js" */
/** @import { Session } from "./session.js" */

/** How many entries a panel lists. The search finds the others. */
const MOST_LISTED = 100;
/** How many lines of source there are on each side of the one in focus. */
const CONTEXT = 60;

/** @type {(total: number) => HTMLElement | false} */
const more = (total) =>
  total > MOST_LISTED &&
  html("p", { class: "quiet" }, `and ${(total - MOST_LISTED).toLocaleString("en")} more`);

/**
 * A button that selects `event`, or with a `verb`, moves it.
 * @param {Session} session
 * @param {number} event
 * @param {Verb} [verb]
 */
export function chip({ structure }, event, verb) {
  const { id, label } = structure.events[event];
  const attributes = { class: "chip", "data-event": event, "data-verb": verb, "data-id": id };
  const name = label === null ? false : html("span", { class: "id" }, id);
  return html("button", attributes, name, cut(structure.label(event), 28));
}

/** The lanes that are threads. @type {(session: Session) => number[]} */
const threadLanes = ({ structure }) =>
  structure.data.lanes.flatMap((lane, index) => (lane.thread ? [index] : []));

/** Shows the threads, and returns where each stands. @param {Session} session */
export function showThreads(session) {
  const { structure, state, run } = session;
  const lanes = threadLanes(session);
  const threads = lanes
    .slice(0, MOST_LISTED)
    .map((lane) => ({ ...structure.data.lanes[lane], ...standing(state, run, lane) }));
  const rows = threads.map(({ title, text, tile, at }) =>
    html(
      "button",
      { class: "thread", "data-event": tile, title: text },
      html("b", {}, title),
      html("span", { class: "situation" }, text),
      html("span", { class: "place" }, structure.where(at)),
    ),
  );
  show("threads", ...rows, more(lanes.length));
  return threads;
}

/** @param {Session} session */
export function showVariables(session) {
  const { structure, state, last } = session;
  const objects = structure.objects.flatMap((it, index) => (it.holds ? [index] : []));
  const locals = threadLanes(session).flatMap((lane) => readLocals(state, lane));
  /** @type {(reading: Reading, before?: Reading) => HTMLElement} */
  const row = ({ name, value, setBy, note }, before) => {
    const isOrphan = setBy !== undefined && state.isOrphan(setBy);
    const was = before && before.value !== value && `was ${cut(before.value, 16)}`;
    const notes = [isOrphan && "from an orphan", note, was].filter(Boolean).join(", ");
    return html(
      "button",
      { class: was ? "variable changed" : "variable", "data-event": setBy, title: value },
      html("span", { class: "name" }, name),
      html("span", { class: "value" }, value),
      html("span", { class: isOrphan ? "note warning" : "note" }, notes),
    );
  };
  const shared = objects
    .slice(0, MOST_LISTED)
    .map((object) => row(readObject(state, object), last && readObject(last.from, object)));
  show(
    "variables",
    html("div", { id: "shared" }, ...shared),
    more(objects.length),
    locals.length > 0 && html("h3", {}, "Locals, as last set"),
    ...locals.slice(0, MOST_LISTED).map((local) => row(local)),
    more(locals.length),
    objects.length + locals.length === 0 && html("p", { class: "quiet" }, "None"),
  );
}

/** The last lines that the present events printed or traced. @param {Session} session */
export function showOutput({ structure, state }) {
  const annotated = structure.order.filter((event) => structure.events[event].lines);
  byId("printed").hidden = annotated.length === 0;
  const lines = annotated
    .filter((event) => state.has(event))
    .flatMap((event) => (structure.events[event].lines ?? []).map((line) => ({ event, line })));
  const rows = lines
    .slice(-MOST_LISTED)
    .map(({ event, line: [topic, text] }) =>
      html(
        "button",
        { class: "thread", "data-event": event, title: cut(text, 2000) },
        html("b", {}, structure.thread(event) ?? ""),
        html("code", { class: "situation" }, cut(text, 400)),
        html("span", { class: "place" }, topic),
      ),
    );
  const none = lines.length === 0 && html("p", { class: "quiet" }, "None");
  show("output", more(lines.length), ...rows, none);
  byId("output").scrollTop = byId("output").scrollHeight;
}

/** @param {Session} session */
export function showMoves(session) {
  const { state, structure } = session;
  /** @type {(id: string, title: string, symbol: string, events: number[], verb?: Verb) => HTMLElement} */
  const list = (id, title, symbol, events, verb) =>
    html(
      "div",
      { id, class: `moves ${symbol}` },
      html("h3", {}, icon(symbol), title),
      html(
        "div",
        {},
        ...events.slice(0, MOST_LISTED).map((event) => chip(session, event, verb)),
        events.length === 0 && html("p", { class: "quiet" }, "None"),
        more(events.length),
      ),
    );
  const { order } = structure;
  const hasHoles = state.holes.size > 0;
  show(
    "moves",
    list(
      "enabled",
      "Enabled",
      "enabled",
      order.filter((it) => state.isEnabled(it)),
      "do",
    ),
    list(
      "undoable",
      "Undoable",
      "undoable",
      order.filter((it) => state.isUndoable(it)),
      "undo",
    ),
    hasHoles && list("holes", "Holes", "hole", [...state.holes], "do"),
    hasHoles &&
      list(
        "orphans",
        "Orphans",
        "orphan",
        order.filter((it) => state.isOrphan(it)),
      ),
  );
}

/** Enough of Rust to colour a line: a comment, a string, a keyword or a number. */
const TOKEN =
  /(\/\/.*)|("(?:[^"\\]|\\.)*")|\b(as|const|else|enum|fn|for|if|impl|in|let|loop|match|mod|move|mut|pub|return|static|struct|trait|unsafe|use|while)\b|\b(\d\w*)/;
const TOKEN_CLASSES = ["", "comment", "string", "keyword", "number"];

/** @type {(line: string) => (HTMLElement | string)[]} */
const highlight = (line) =>
  line.split(TOKEN).map((part, index) => {
    const kind = TOKEN_CLASSES[index % TOKEN_CLASSES.length];
    return part && kind ? html("span", { class: kind }, part) : part;
  });

/**
 * Shows the source around the tile in focus or its chosen frame, with each thread beside its line.
 * @param {Session} session
 * @param {(Standing & {thread: string | null})[]} threads
 */
export function showSource({ structure, focus, frame }, threads) {
  const caller = frame > 0 ? structure.stack(focus ?? -1)[frame].at : null;
  const own = caller ?? structure.place(focus ?? -1);
  const thread = focus === undefined ? null : structure.thread(focus);
  const fallback =
    threads.find((it) => it.thread === thread)?.at ?? threads.find((it) => it.at)?.at;
  const [file, centre] = own ?? fallback ?? [0, 1];
  const { path, text } = structure.data.recording?.files[file] ?? {};
  byId("file").textContent = path ?? "";
  if (!text) {
    show("source", html("p", { class: "quiet" }, "The recording has no text of this file."));
    return;
  }
  const first = Math.max(1, centre - CONTEXT);
  const lines = text
    .split("\n")
    .slice(first - 1, centre + CONTEXT)
    .map((line, index) => {
      const number = first + index;
      const here = threads.filter(({ at }) => at?.[0] === file && at[1] === number);
      const names = here.map((it) => it.thread).join(" ");
      return html(
        "div",
        { class: own && number === centre ? "line current" : "line", "data-line": number },
        html("span", { class: "who", title: names }, names && html("b", {}, cut(names, 8))),
        html("span", { class: "number-of-line" }, String(number)),
        html("code", {}, ...highlight(cut(line.replaceAll("\t", "    "), 400))),
      );
    });
  show("source", ...lines);
  const pane = byId("source");
  pane.scrollTop = (lines[centre - first]?.offsetTop ?? 0) - pane.clientHeight / 2 + 10;
}
