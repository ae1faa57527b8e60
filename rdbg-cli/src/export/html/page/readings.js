/** @file What a state says of threads and variables, as `session::View` would. */

/** @import { State } from "./state.js" */
/** @import { Place, Run } from "./structure.js" */

/** @typedef {{name: string, value: string, setBy?: number, note?: string}} Reading */
/** @typedef {{text: string, tile?: number, at?: Place | null}} Standing */

const MOST_INSIDE = 20;

/**
 * Where the thread of `lane` stands: before its next event, or else at its last.
 * @param {State} state
 * @param {Run | undefined} run
 * @param {number} lane
 * @returns {Standing}
 */
export function standing(state, run, lane) {
  const { structure } = state;
  const own = structure.inLane[lane];
  const tip = own.findLast(state.inClosure);
  const after =
    tip === undefined
      ? own.filter((event) => structure.tiles[event].previous === undefined)
      : structure.followers[tip];
  const last = own.findLast((event) => state.inClosure(event) && structure.events[event].at);
  /** @type {(text: string, tile?: number) => Standing} */
  const stand = (text, tile) => ({
    text,
    tile,
    at: structure.place(tile ?? -1) ?? structure.place(last ?? -1),
  });

  const panic = run?.panic ?? -1;
  if (after.length === 0 && state.has(panic) && structure.tiles[panic].lane === lane) {
    return stand(`ended by ${structure.mention(panic)}`, panic);
  }
  const events = after.filter((tile) => !structure.wait(tile));
  const ready = events.filter((event) => isReady(state, event));
  /** @param {number[]} events */
  const guided = (events) => events.find((event) => run?.order.includes(event)) ?? events[0];
  if (ready.length > 0) {
    return stand(`is about to do ${structure.mention(guided(ready))}`, guided(ready));
  }
  for (const tile of after) {
    const wait = structure.wait(tile);
    if (!wait || (events.length > 0 && !run?.waits.includes(tile))) continue;
    return stand(
      wait.holders.every(state.has) ? wait.situation : `is about to ${wait.label}`,
      tile,
    );
  }
  const next = guided(events);
  const obstacle = events.length > 0 && state.obstacleToDo(next);
  if (obstacle) {
    const [it, other] = [structure.mention(next), structure.mention(obstacle.other)];
    if (obstacle.reason !== "cause") return stand(`cannot do ${it} after ${other}`, next);
    const isStart = structure.events[next].effect === "starts";
    if (isStart) return { text: "is not spawned yet", tile: next };
    return stand(`waits for ${other}, to do ${it}`, next);
  }
  const hasEnded = structure.events[tip ?? -1]?.effect === "ends";
  const rest = structure.data.leftOut ? "event in this slice" : "recorded event";
  return stand(hasEnded ? "has ended" : `has no further ${rest}`, tip);
}

/** Whether `event` can be done, given the initial value of its object. @type {(state: State, event: number) => boolean} */
function isReady(state, event) {
  const obstacle = state.obstacleToDo(event);
  if (obstacle?.reason !== "cause") return !obstacle;
  const { other } = obstacle;
  return state.structure.events[other].effect === "creates" && !state.holes.has(other);
}

/**
 * What `object` holds: its latest write that is still present.
 * @param {State} state
 * @param {number} object
 * @returns {Reading}
 */
export function readObject(state, object) {
  const { structure } = state;
  const { events, objects, atObject } = structure;
  const { name, holds, isPartial } = objects[object];
  const own = atObject[object];
  if (holds !== "value") {
    const value = isPartial ? "<not known in this slice>" : contents(state, object);
    return { name, value, setBy: own.findLast(state.has) };
  }
  const setBy = own.findLast((event) => state.has(event) && events[event].value !== undefined);
  const value = events[setBy ?? -1]?.value;
  if (isPartial) {
    return {
      name,
      value: value ?? "<not known in this slice>",
      setBy,
      note: value && "last in slice",
    };
  }
  const isVersion = (/** @type {number} */ event) =>
    events[event].replaces !== undefined && events[event].effect !== "keeps";
  const last = own.findLast((event) => state.has(event) && isVersion(event)) ?? -1;
  const note = events[last]?.effect === "holds" ? `held by ${structure.thread(last)}` : undefined;
  return { name, value: value ?? "<no value yet>", setBy, note };
}

/** The messages in a channel, or the threads that wait. @type {(state: State, object: number) => string} */
function contents(state, object) {
  const { structure } = state;
  const isChannel = structure.objects[object].holds === "messages";
  /** By its send for a message, and by its lane for a thread. @type {Map<number, string>} */
  const inside = new Map();
  for (const event of structure.atObject[object].filter(state.has)) {
    const { effect, value, takes } = structure.events[event];
    const { lane } = structure.tiles[event];
    if (takes !== undefined) inside.delete(takes);
    if (effect === "sends") inside.set(event, value ?? "");
    else if (effect === "discards") inside.clear();
    else if (effect === "waits") inside.set(lane, structure.thread(event) ?? "");
    else if (effect === "leaves") inside.delete(lane);
  }
  const shown = [...inside.values()].slice(0, MOST_INSIDE);
  if (inside.size > MOST_INSIDE) shown.push(`… ${inside.size - MOST_INSIDE} more`);
  return `${isChannel ? "" : "waiting: "}[${shown.join(", ")}]`;
}

/**
 * The last value that the thread of `lane` gave each local, in scope or not.
 * @param {State} state
 * @param {number} lane
 * @returns {Reading[]}
 */
export function readLocals(state, lane) {
  const { events, inLane, data } = state.structure;
  /** @type {Map<string, number>} */
  const latest = new Map();
  for (const event of inLane[lane]) {
    const { local } = events[event];
    if (local && state.has(event)) latest.set(local[0], event);
  }
  return [...latest].map(([name, setBy]) => ({
    name: `${data.lanes[lane].thread}:${name}`,
    value: events[setBy].local?.[1] ?? "",
    setBy,
  }));
}
