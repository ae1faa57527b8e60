/** @file The words around the drawing: how the run ended, the event in focus, and what a move does. */

import { byId, count, cut, html, icon, show } from "./dom.js";
import { explain, isForward, wayPast } from "./moves.js";
import { chip } from "./panels.js";

/** @import { Child } from "./dom.js" */
/** @import { Move, Verb } from "./moves.js" */
/** @import { Session, Status } from "./session.js" */
/** @import { State } from "./state.js" */

/** Each verb's name, and its key. @type {Record<Verb, [string, string]>} */
export const VERBS = {
  do: ["Do", "d"],
  replay: ["Replay", "p"],
  undo: ["Undo", "u"],
  rollback: ["Roll back", "r"],
  "out-of-order": ["Undo out of order", "o"],
};

/** @type {Record<Status, string>} */
export const STATUSES = {
  done: "done",
  undoable: "undoable",
  enabled: "enabled",
  later: "needs a cause",
  prevented: "prevented",
  conflict: "in conflict",
  hole: "hole",
  orphan: "orphan",
  wait: "never happened",
};

const MOST_WAITS = 4;

/** @type {(status: Status) => HTMLElement} */
export const badge = (status) =>
  html("span", { class: `badge ${status}` }, icon(status), STATUSES[status]);

/** How the run ended, and what decided that. @param {Session} session */
export function showVerdict(session) {
  const { structure, run } = session;
  const isFailure = run !== undefined && !["ok", "incomplete"].includes(run.outcome);
  /** @type {(kind: string, heading: string, ...children: Child[]) => HTMLElement} */
  const line = (kind, heading, ...children) =>
    html("div", { class: `finding ${kind}` }, html("b", {}, heading), html("div", {}, ...children));
  /** @type {(tile: number | null | undefined, text: string) => HTMLElement} */
  const pointer = (tile, text) =>
    typeof tile === "number"
      ? html("button", { class: "pointer", "data-event": tile }, text)
      : html("span", {}, text);

  const lines = [];
  if (run && run.outcome !== "ok") {
    const waits = run.waits
      .slice(0, MOST_WAITS)
      .map((tile) =>
        html(
          "p",
          {},
          pointer(tile, `${structure.thread(tile)} ${structure.wait(tile)?.situation}`),
        ),
      );
    const hidden = run.waits.length - waits.length;
    const message = run.message && pointer(run.panic, cut(run.message, 220));
    lines.push(
      line(
        isFailure ? "bad" : "",
        run.outcome,
        (waits.length === 0 || !!message || run.outcome !== "deadlock") &&
          html("p", {}, `The run ${run.ending}${message ? ": " : "."}`, message),
        ...waits,
        hidden > 0 && html("p", {}, `and ${count(hidden, "more thread")}`),
      ),
    );
  }
  if (run?.race) {
    const [first, second] = run.race.map(({ event, text }) => pointer(event, text));
    lines.push(
      line(
        "racing",
        "deciding race",
        first,
        " came before ",
        second,
        ". In the other order, the run passed.",
      ),
    );
  } else if (isFailure) {
    lines.push(
      line(
        "",
        "deciding race",
        "Not known for this run. ",
        html("code", {}, "rdbg explore"),
        " looks for it.",
      ),
    );
  }
  if (structure.data.leftOut) lines.push(line("", "slice", structure.data.leftOut));
  show("verdict", ...lines);
}

/** The tile in focus, with a button for each move that it has. @param {Session} session */
export function showFocus(session) {
  const { structure, state, focus } = session;
  if (focus === undefined) {
    show(
      "focus",
      html("span", { class: "quiet" }, "Point at an event to see what a click would do."),
    );
    show("actions");
    return;
  }
  const event = structure.events.at(focus);
  const details = [event?.remark, structure.thread(focus), structure.where(structure.place(focus))];
  show(
    "focus",
    badge(session.status(focus)),
    event?.label && html("span", { class: "id" }, event.id),
    html("code", { title: structure.label(focus) }, cut(structure.label(focus), 300)),
    html("span", { class: "quiet" }, details.filter(Boolean).join(" · ")),
  );
  /** @type {Verb[]} */
  const verbs = state.has(focus) ? ["undo", "rollback", "out-of-order"] : ["do", "replay"];
  const buttons = verbs.map((verb) =>
    html(
      "button",
      { "data-event": focus, "data-verb": verb },
      VERBS[verb][0],
      html("kbd", {}, VERBS[verb][1]),
    ),
  );
  show("actions", ...(event ? buttons : []));
}

/**
 * What `move` did or would do, or why it is refused.
 * @param {Move} move
 * @param {State} from
 * @param {boolean} isMade
 */
function account(move, from, isMade) {
  const { verb, event, state, refusal } = move;
  const { structure } = state;
  if (refusal) {
    const whole = refusal.event === event ? "" : `${structure.mention(event)} is out of reach: `;
    return `${whole}${structure.mention(refusal.event)} ${explain(structure, refusal.obstacle)}.`;
  }
  const tenses = isForward(verb) ? ["Would do", "Did"] : ["Would undo", "Undid"];
  const isItself = from.has(event) !== state.has(event);
  const others = Math.abs(state.size - from.size) - Number(isItself);
  const chain = count(others, isForward(verb) ? "missing cause" : "consequence");
  const name = structure.mention(event);
  const what = !isItself ? `${chain} of ${name}` : others > 0 ? `${name} and ${chain}` : name;
  const suspects = state.holes.size > 0 ? structure.order : [];
  const orphans = suspects.filter((it) => state.isOrphan(it) && !from.isOrphan(it)).length;
  return `${tenses[Number(isMade)]} ${what}${orphans > 0 ? `, leaving ${count(orphans, "orphan")}` : ""}.`;
}

/** Why the tile in focus has its status. @param {Session} session */
function commentary({ structure, state, focus }) {
  if (focus === undefined) return "";
  const wait = structure.wait(focus);
  if (wait) return `At the end of the run, ${structure.thread(focus)} ${wait.situation}.`;
  const lost = state.has(focus) ? state.lostCause(focus) : undefined;
  if (lost !== undefined) return `It lost its cause ${structure.mention(lost)}.`;
  const obstacle = state.has(focus) ? state.obstacleToUndo(focus) : state.obstacleToDo(focus);
  return obstacle
    ? `It ${explain(structure, obstacle)}.`
    : `It can be ${state.has(focus) ? "undone" : "done"}.`;
}

/** The preview, or else the last move, or else a word on the tile in focus. @param {Session} session */
export function showMessage(session) {
  const { preview, last, state, structure } = session;
  const move = preview ?? (session.hovered === undefined ? last?.move : undefined);
  const refusal = typeof move === "object" ? move.refusal : undefined;
  const text =
    typeof move === "object"
      ? account(move, preview ? state : (last?.from ?? state), !preview)
      : move;
  show("message", refusal && icon("prevented"), html("span", {}, text ?? commentary(session)));
  byId("message").classList.toggle("refusal", refusal !== undefined);

  // The way past a refusal stays while the pointer travels to it, and while it is previewed.
  const refused =
    typeof last?.move === "object" && session.hovered === undefined && last.move.refusal;
  const way = refused ? wayPast(refused) : undefined;
  const button = byId("way");
  button.hidden = !way;
  if (way) {
    button.textContent = `${VERBS[way[0]][0]} ${structure.events[way[1]].id}`;
    Object.assign(button.dataset, { verb: way[0], event: way[1] });
  }
}

/** A warning over the drawing, if the program cannot be in this state. @param {Session} session */
export function showReachability(session) {
  const { state } = session;
  const warning = byId("unreachable");
  warning.hidden = state.isReachable();
  const holes = [...state.holes].slice(0, 3).map((hole) => chip(session, hole, "do"));
  const reason = holes.length > 0 ? "it lacks " : "its events prevent each other in every order";
  show("unreachable", icon("orphan"), `No forward run reaches this state: ${reason}`, ...holes);
}
