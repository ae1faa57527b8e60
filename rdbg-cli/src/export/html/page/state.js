/**
 * @file A configuration, with the rules for doing and undoing. For a recording they are those of
 * `history::State`, and for a model those of `theory::Rpes`; `.ci/views` holds them against both.
 *
 * The *closure* is the present events with all their causes, and a *hole* is an absent event of it.
 */

/** @import { Structure } from "./structure.js" */

/**
 * Why an event cannot be done or undone, and the `other` event that is in the way.
 * @typedef {"present" | "absent" | "cause" | "conflict" | "prevention" | "consequence"
 *   | "irreversible" | "need" | "keeper"} Reason
 * @typedef {{reason: Reason, other: number}} Obstacle
 */

/** @type {(reason: Reason, other: number | undefined) => Obstacle | undefined} */
const blockedBy = (reason, other) => (other === undefined ? undefined : { reason, other });

export class State {
  /** The empty state. @param {Structure} structure */
  constructor(structure) {
    const size = structure.tiles.length;
    this.structure = structure;
    this.present = new Uint8Array(size);
    /** How many immediate consequences each event has in the closure. */
    this.load = new Int32Array(size);
    /** How many marks each object's tally has in the closure. */
    this.marks = new Int32Array(structure.objects.length);
    /** @type {Set<number>} */
    this.holes = new Set();
    /** The events in the order in which they were done, some undone since. @type {number[]} */
    this.trail = [];
    this.size = 0;
    /** Whether an event was done while there were holes. */
    this.hasPassedHole = false;
    /** Found when first asked for. @type {Map<number, number> | undefined} */
    this.lostCauses = undefined;
  }

  copy() {
    const { present, load, marks, holes, trail, size, hasPassedHole } = this;
    const parts = { present: present.slice(), load: load.slice(), marks: marks.slice() };
    const rest = { holes: new Set(holes), trail: trail.slice(), size, hasPassedHole };
    return Object.assign(new State(this.structure), parts, rest);
  }

  /** @type {(event: number) => boolean} */
  has = (event) => this.present[event] === 1;

  /** @type {(event: number) => boolean} */
  inClosure = (event) => this.has(event) || this.load[event] > 0;

  /** The nearest hole among the causes of an event of the closure. @param {number} event */
  lostCause(event) {
    if (this.holes.size === 0) return undefined;
    this.lostCauses ??= this.findLostCauses();
    return this.lostCauses.get(event);
  }

  findLostCauses() {
    /** @type {Map<number, number>} */
    const lostCauses = new Map();
    for (const hole of [...this.holes].sort((a, b) => b - a)) {
      const frontier = [hole];
      for (const event of frontier) {
        for (const next of this.structure.consequences[event]) {
          if (!this.inClosure(next) || lostCauses.has(next)) continue;
          lostCauses.set(next, hole);
          frontier.push(next);
        }
      }
    }
    return lostCauses;
  }

  /** Why `event` cannot be done, if it cannot. @param {number} event */
  obstacleToDo(event) {
    if (this.has(event)) return blockedBy("present", event);
    const { rivals, preventers, data } = this.structure;
    // An inherited conflict outlasts the event that it began with.
    const isRival = data.hereditary && !this.holes.has(event) ? this.inClosure : this.has;
    return (
      blockedBy("conflict", rivals[event].find(isRival)) ??
      blockedBy("prevention", this.laterWrite(event)) ??
      blockedBy("cause", this.missingCause(event)) ??
      blockedBy("prevention", this.uncountedMark(event) ?? preventers[event].find(this.has))
    );
  }

  /** @param {number} event */
  laterWrite(event) {
    let version = this.structure.events[event].reads;
    while (version !== undefined) {
      version = this.structure.replacements[version].find(this.inClosure);
      if (version !== undefined && this.has(version)) break;
    }
    return version;
  }

  /** @param {number} event */
  missingCause(event) {
    let latest = -1;
    for (const cause of this.structure.causes[event]) {
      latest = Math.max(latest, this.has(cause) ? (this.lostCause(cause) ?? -1) : cause);
    }
    return latest < 0 ? undefined : latest;
  }

  /** A present mark that is no cause of `event`, whose causes are all present. @param {number} event */
  uncountedMark(event) {
    const { events, atObject, causes } = this.structure;
    const { object, counts } = events[event];
    if (object === undefined || counts === undefined || counts === this.marks[object]) return;
    const past = reach(event, causes, () => true);
    return atObject[object].find((it) => events[it].marks && this.has(it) && !past[it]);
  }

  /**
   * Why `event` cannot be undone, if it cannot. Out of order, its consequences are no obstacle.
   * @param {number} event
   * @param {boolean} [isOutOfOrder]
   */
  obstacleToUndo(event, isOutOfOrder = false) {
    const { reversible, undoNeeds, undoPreventers, data } = this.structure;
    if (!this.has(event)) return blockedBy("absent", event);
    if (!reversible.has(event)) return blockedBy("irreversible", event);
    const isCausal = data.causalUndo && !isOutOfOrder;
    return (
      blockedBy(
        "need",
        undoNeeds[event].find((need) => !this.has(need)),
      ) ??
      blockedBy("keeper", undoPreventers[event].find(this.has)) ??
      blockedBy("consequence", isCausal ? this.presentConsequence(event) : undefined)
    );
  }

  /** A hole always leads on to something present. @param {number} event */
  presentConsequence(event) {
    /** @type {number | undefined} */
    let next = event;
    do next = this.structure.consequences[next].find(this.inClosure);
    while (next !== undefined && !this.has(next));
    return next;
  }

  /** Makes `event` present, without asking whether it may be. @param {number} event */
  add(event) {
    this.hasPassedHole ||= this.holes.size > 0;
    if (this.holes.delete(event)) this.lostCauses = undefined;
    else this.weigh(event, 1);
    this.present[event] = 1;
    this.trail.push(event);
    this.size += 1;
  }

  /** Makes `event` absent, and closes each hole that has no consequence left. @param {number} event */
  remove(event) {
    this.present[event] = 0;
    this.size -= 1;
    this.holes.add(event);
    this.lostCauses = undefined;
    const frontier = [event];
    for (const hole of frontier) {
      if (this.load[hole] > 0 || !this.holes.delete(hole)) continue;
      this.weigh(hole, -1);
      frontier.push(...this.structure.causes[hole]);
    }
  }

  /** Accounts for `event` entering or leaving the closure. @param {number} event @param {1 | -1} change */
  weigh(event, change) {
    for (const cause of this.structure.causes[event]) this.load[cause] += change;
    const { marks, object } = this.structure.events[event];
    if (marks && object !== undefined) this.marks[object] += change;
  }

  /** @param {number} event */
  isEnabled(event) {
    const isCandidate = !this.has(event) && this.structure.causes[event].every(this.has);
    return isCandidate && !this.obstacleToDo(event);
  }

  /** @param {number} event */
  isUndoable(event) {
    const isKept = this.structure.data.causalUndo && this.load[event] > 0;
    return this.has(event) && !isKept && !this.obstacleToUndo(event);
  }

  /** @param {number} event */
  isOrphan(event) {
    return this.has(event) && this.lostCause(event) !== undefined;
  }

  /** Whether forward steps alone can reach this state. */
  isReachable() {
    if (this.holes.size > 0) return false;
    if (!this.hasPassedHole) return true;
    const { order, consequences, preventers } = this.structure;
    return schedule(order.filter(this.has), [consequences, preventers]).length === this.size;
  }
}

/**
 * Flags `start` and everything that `neighbours` leads to from it, as far as it passes `follow`.
 * @param {number} start
 * @param {number[][]} neighbours
 * @param {(event: number) => boolean} follow
 */
export function reach(start, neighbours, follow) {
  const reached = new Uint8Array(neighbours.length);
  const frontier = [start];
  reached[start] = 1;
  for (const event of frontier) {
    for (const next of neighbours[event]) {
      if (reached[next] || !follow(next)) continue;
      reached[next] = 1;
      frontier.push(next);
    }
  }
  return reached;
}

/**
 * Sorts `events` so that each precedes those that the `relations` list for it.
 * Those in a cycle, or after one, are missing.
 * @param {number[]} events
 * @param {number[][][]} relations
 */
export function schedule(events, relations) {
  /** How many others each still waits for, plus one if it is among the events. */
  const waits = new Int32Array(relations[0].length);
  /** @type {(event: number, visit: (later: number) => void) => void} */
  const forLater = (event, visit) => {
    for (const lists of relations) {
      for (const later of lists[event]) if (later !== event && waits[later] > 0) visit(later);
    }
  };
  for (const event of events) waits[event] = 1;
  for (const event of events) forLater(event, (later) => waits[later]++);
  const ready = events.filter((event) => waits[event] === 1);
  for (const event of ready) forLater(event, (later) => --waits[later] === 1 && ready.push(later));
  return ready;
}
