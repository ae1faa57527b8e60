/** @file The state, and what the user is pointing at. Everything on the page is drawn from this. */

import { attempt, isForward } from "./moves.js";
import { State } from "./state.js";

/** @import { Move, Verb } from "./moves.js" */
/** @import { Run, Structure } from "./structure.js" */

/** @typedef {"single" | "chain" | "out-of-order"} Mode What a click does. */

/**
 * @typedef {"done" | "undoable" | "orphan" | "hole" | "enabled" | "prevented" | "conflict"
 *   | "later" | "wait"} Status
 */

/** How many moves can be taken back. */
const MOST_REMEMBERED = 100;

export class Session {
  /** Opens a recording at its end, and a model at its start. @param {Structure} structure */
  constructor(structure) {
    this.structure = structure;
    /** The run that steps follow. @type {Run | undefined} */
    this.run = structure.runs[0];
    this.state = this.stateAfter(Infinity);
    /** @type {{state: State, run: Run | undefined}[]} */
    this.earlier = [];
    /** @type {Mode} */
    this.mode = "single";
    /** A tile. @type {number | undefined} */
    this.selected = this.run?.failure[0] ?? this.run?.waits.at(-1) ?? this.run?.order.at(-1);
    /** The frame that the user chose, in the stack of a tile. @type {{tile: number, number: number} | undefined} */
    this.chosenFrame = undefined;
    /** The tile under the pointer. @type {number | undefined} */
    this.hovered = undefined;
    /** What a click would do now. @type {Move | undefined} */
    this.preview = undefined;
    /** The last move, or why there was none, and the state that it began in. @type {{move: Move | string, from: State} | undefined} */
    this.last = undefined;
    /** The tiles that match the search. @type {Set<number>} */
    this.matches = new Set();
    /** Called after any change, with a tile to bring into view. @type {(tile?: number) => void} */
    this.onChange = () => {};
  }

  /** The tile that the page describes. */
  get focus() {
    return this.hovered ?? this.selected;
  }

  /** The number of the frame whose source shows: the chosen one, or the innermost of the user's. */
  get frame() {
    const { focus, chosenFrame, structure } = this;
    if (chosenFrame && chosenFrame.tile === focus) return chosenFrame.number;
    const own = structure.stack(focus ?? -1).findIndex((frame) => frame.isOwn);
    return Math.max(0, own);
  }

  /** Shows the source of a frame of the tile in focus, if it has that one. @param {number} number */
  selectFrame(number) {
    const { focus: tile, structure } = this;
    if (tile !== undefined && structure.stack(tile)[number]) this.chosenFrame = { tile, number };
  }

  /** @param {number} tile @returns {Status} */
  status(tile) {
    const { state } = this;
    if (this.structure.wait(tile)) return "wait";
    if (state.isOrphan(tile)) return "orphan";
    if (state.has(tile)) return state.isUndoable(tile) ? "undoable" : "done";
    if (state.holes.has(tile)) return "hole";
    const reason = state.obstacleToDo(tile)?.reason;
    if (reason === undefined) return "enabled";
    return reason === "prevention" ? "prevented" : reason === "conflict" ? "conflict" : "later";
  }

  /** What a click on `event` does in `mode`. @param {number} event @param {Mode} mode @returns {Verb} */
  verbFor(event, mode) {
    if (!this.state.has(event)) return mode === "chain" ? "replay" : "do";
    return mode === "single" ? "undo" : mode === "chain" ? "rollback" : "out-of-order";
  }

  /**
   * Shows what `verb` would do to `event`, and describes the tile `hovered`.
   * @param {number | undefined} hovered
   * @param {[Verb, number]} [intent]
   */
  point(hovered, intent) {
    const isSame = this.preview?.verb === intent?.[0] && this.preview?.event === intent?.[1];
    if (isSame && hovered === this.hovered) return;
    this.hovered = hovered;
    this.preview = intent && attempt(this.state, ...intent);
    this.onChange();
  }

  /** @param {number | undefined} tile */
  select(tile) {
    this.selected = tile;
    this.hovered = this.preview = this.last = undefined;
    this.onChange(tile);
  }

  /** @param {Verb} verb @param {number} event */
  move(verb, event) {
    const move = attempt(this.state, verb, event);
    const { runs } = this.structure;
    const isOffRun = !move.refusal && isForward(verb) && !this.run?.order.includes(event);
    const other = isOffRun ? runs.find((run) => fits(move.state, run)) : undefined;
    this.goTo(move.state, event, move, other);
  }

  /** Does the next event of the run, or any that is enabled. */
  step() {
    const { state } = this;
    /** @param {number} event */
    const isEnabled = (event) => state.isEnabled(event);
    const next = this.run?.order.find(isEnabled) ?? this.structure.order.find(isEnabled);
    if (next === undefined) this.goTo(state, this.selected, "No event is enabled.");
    else this.move("do", next);
  }

  /** Undoes the event that was done last. If that filled a hole, the hole opens again. */
  back() {
    const last = this.state.trail.findLast(this.state.has);
    if (last === undefined) this.goTo(this.state, this.selected, "This is the start.");
    else this.move(this.state.isUndoable(last) || !this.run ? "undo" : "out-of-order", last);
  }

  /** Goes to the state after `length` events of `run`. @param {number} length @param {Run} [run] */
  seek(length, run = this.run) {
    const state = this.stateAfter(length, run);
    if (!run && length > 0) {
      for (const event of this.structure.order) if (state.isEnabled(event)) state.add(event);
    }
    const failure = state.size === run?.order.length ? run.failure[0] : undefined;
    this.goTo(state, failure ?? state.trail.at(-1) ?? this.structure.order[0], undefined, run);
  }

  /** Takes back the last change of state, whatever it was. */
  revert() {
    const before = this.earlier.pop();
    if (before) ({ state: this.state, run: this.run } = before);
    this.select(this.selected);
  }

  /** @param {number} length @param {Run} [run] */
  stateAfter(length, run = this.run) {
    const state = new State(this.structure);
    for (const event of run?.order.slice(0, length) ?? []) state.add(event);
    return state;
  }

  /**
   * @param {State} state
   * @param {number | undefined} tile
   * @param {Move | string} [move]
   * @param {Run} [run]
   */
  goTo(state, tile, move, run = this.run) {
    if (state !== this.state) this.earlier.push({ state: this.state, run: this.run });
    if (this.earlier.length > MOST_REMEMBERED) this.earlier.shift();
    this.last = move ? { move, from: this.state } : undefined;
    this.state = state;
    this.run = run;
    this.selected = tile;
    this.hovered = this.preview = undefined;
    this.onChange(tile);
  }

  /** Finds the events that have `query` as their id, or else in their label or place. @param {string} query */
  search(query) {
    const { structure } = this;
    const wanted = query.trim().toLowerCase();
    /** @param {number} event */
    const hasText = (event) =>
      structure.label(event).toLowerCase().includes(wanted) ||
      structure.where(structure.place(event)).toLowerCase().includes(wanted);
    const named = structure.order.filter((event) => structure.events[event].id === query.trim());
    this.matches = new Set(named.length > 0 || !wanted ? named : structure.order.filter(hasText));
    this.select(this.matches.values().next().value ?? this.selected);
  }
}

/** Whether every event of `state` is in `run`. @type {(state: State, run: Run) => boolean} */
const fits = (state, run) => run.order.filter(state.has).length === state.size;
