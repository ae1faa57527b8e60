/** @file The moves on one event. Each works on a copy, so a preview is the move itself. */

import { reach, schedule } from "./state.js";

/** @import { Obstacle, State } from "./state.js" */
/** @import { Structure } from "./structure.js" */

/** @typedef {"do" | "replay" | "undo" | "rollback" | "out-of-order"} Verb */

/**
 * @typedef {object} Move
 * @property {Verb} verb
 * @property {number} event
 * @property {State} state What it leads to, unless it is refused.
 * @property {{event: number, obstacle: Obstacle}} [refusal] The event that it got stuck at.
 */

/** @type {(verb: Verb) => boolean} */
export const isForward = (verb) => verb === "do" || verb === "replay";

/**
 * `events` as `schedule` sorts them. Where no order will do, the given one shows the obstacle.
 * @param {number[]} events
 * @param {number[][][]} relations
 */
function inWorkingOrder(events, relations) {
  const sorted = schedule(events, relations);
  return sorted.length === events.length ? sorted : events;
}

/**
 * The events that `verb` does or undoes, in order.
 * @param {State} state
 * @param {Verb} verb
 * @param {number} event
 */
function stepsOf(state, verb, event) {
  const { order, causes, consequences, preventers, undoNeeds, kept, data } = state.structure;
  if (verb === "rollback" && state.inClosure(event)) {
    const future = reach(event, consequences, state.inClosure);
    const relations = data.causalUndo ? [causes, undoNeeds, kept] : [undoNeeds, kept];
    return inWorkingOrder(order.filter((it) => future[it]).reverse(), relations).filter(state.has);
  }
  if (verb === "replay" && !state.has(event)) {
    const past = reach(event, causes, (it) => !state.has(it) || state.isOrphan(it));
    const steps = inWorkingOrder(
      order.filter((it) => past[it]),
      [consequences, preventers],
    );
    return steps.filter((it) => !state.has(it));
  }
  return [event];
}

/**
 * @param {State} before
 * @param {Verb} verb
 * @param {number} event
 * @returns {Move}
 */
export function attempt(before, verb, event) {
  const state = before.copy();
  for (const step of stepsOf(before, verb, event)) {
    const obstacle = isForward(verb)
      ? state.obstacleToDo(step)
      : state.obstacleToUndo(step, verb === "out-of-order");
    if (obstacle) return { verb, event, state: before, refusal: { event: step, obstacle } };
    if (isForward(verb)) state.add(step);
    else state.remove(step);
  }
  return { verb, event, state };
}

/**
 * An obstacle in the debugger's words, to follow the event's name.
 * @param {Structure} structure
 * @param {Obstacle} obstacle
 */
export function explain(structure, { reason, other }) {
  const that = structure.mention(other);
  return {
    present: "is already done",
    absent: "is not done, so it cannot be undone",
    cause: `needs ${that}, which is not done`,
    conflict: `conflicts with ${that}`,
    prevention: `is prevented by ${that}`,
    consequence: `cannot be undone while its consequence ${that} is done`,
    irreversible: "is not reversible",
    need: `can be undone only while ${that} is done`,
    keeper: `cannot be undone while ${that} is done`,
  }[reason];
}

/**
 * The move that gets past a refusal, if one may.
 * @param {{event: number, obstacle: Obstacle}} refusal
 * @returns {[Verb, number] | undefined}
 */
export function wayPast({ event, obstacle: { reason, other } }) {
  if (reason === "cause") return ["replay", event];
  if (reason === "need") return ["replay", other];
  if (reason === "consequence") return ["rollback", event];
  if (["conflict", "prevention", "keeper"].includes(reason)) return ["rollback", other];
  return undefined;
}
