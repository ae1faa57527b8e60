/** @file The page's data, as `data.rs` and `recording.rs` write it, with its relations indexed. */

import { cut } from "./dom.js";

/** @typedef {[file: number, line: number]} Place */
/** @typedef {[number, number][]} Pairs */

/**
 * An event. Every number that stands for one is its position in `events`.
 * @typedef {object} Step
 * @property {string} id
 * @property {string | null} label
 * @property {string | null} kind
 * @property {Place} [at]
 * @property {string} [remark] What its label leaves out.
 * @property {number} [object]
 * @property {number} [reads] The version that it read. Every later one prevents it.
 * @property {number} [replaces] The version that it replaced.
 * @property {boolean} [marks] Whether it marks its object's tally.
 * @property {number} [counts] How many marks it found. Any other mark prevents it.
 * @property {number} [takes] The send whose message it receives.
 * @property {string} [value] What its object holds from then on, or the message that it sends.
 * @property {[name: string, value: string]} [local]
 * @property {[topic: string, text: string][]} [lines] What its thread then printed or traced.
 */

/**
 * @typedef {object} Run
 * @property {number} number
 * @property {string} outcome
 * @property {string} ending How it ended, to follow "The run".
 * @property {number[]} order
 * @property {number | null} panic
 * @property {string | null} message That of the panic.
 * @property {number[]} failure
 * @property {number[]} waits Cells.
 * @property {{event: number | null, text: string}[] | null} race The deciding race, winner first.
 */

/** @typedef {{label: string, situation: string, holders: number[], at: Place | null}} Wait */
/** @typedef {{lane: number, column: number, row: number, previous?: number}} Cell */

/**
 * @typedef {object} SharedObject
 * @property {string} name
 * @property {"value" | "messages" | "threads" | null} holds
 * @property {boolean} isPartial Whether a slice left some of its events out.
 */

/**
 * @typedef {object} Recording
 * @property {{path: string, text: string | null}[]} files
 * @property {SharedObject[]} objects
 * @property {Run[]} runs The first is the one that the page opens on.
 * @property {number} runCount
 * @property {Wait[]} waits Operations that never happened.
 */

/**
 * The pairs are those of the JSON format.
 * @typedef {object} Data
 * @property {string} title
 * @property {string | null} leftOut
 * @property {{thread: string | null, title: string, columns: number}[]} lanes
 * @property {Cell[]} cells Those of the events, and then those of the waits.
 * @property {Step[]} events
 * @property {Pairs} causes
 * @property {Pairs} conflicts
 * @property {Pairs} prevents
 * @property {number[]} reversible
 * @property {Pairs} undoNeeds
 * @property {Pairs} preventsUndo
 * @property {boolean} hereditary
 * @property {boolean} causalUndo
 * @property {Recording | null} recording None for a model.
 */

/**
 * For each number below `size`, the `a` of every pair `(a, number)`.
 * @param {number} size
 * @param {(number | undefined)[][]} pairs
 * @returns {number[][]}
 */
function sources(size, pairs) {
  const lists = Array.from({ length: size }, () => /** @type {number[]} */ ([]));
  for (const [a, b] of pairs) if (a !== undefined && b !== undefined) lists[b].push(a);
  return lists;
}

/** @type {(pairs: Pairs) => Pairs} */
const converse = (pairs) => pairs.map(([a, b]) => [b, a]);

export class Structure {
  /** @param {Data} data */
  constructor(data) {
    const { events, cells, lanes } = data;
    const size = cells.length;
    /** @type {(key: (event: Step) => number | undefined) => (number | undefined)[][]} */
    const keyed = (key) => events.map((event, index) => [index, key(event)]);

    this.data = data;
    this.events = events;
    this.cells = cells;
    this.objects = data.recording?.objects ?? [];
    this.runs = data.recording?.runs ?? [];
    this.causes = sources(size, data.causes);
    this.consequences = sources(size, converse(data.causes));
    this.rivals = sources(size, data.conflicts.concat(converse(data.conflicts)));
    this.preventers = sources(size, data.prevents);
    this.prevented = sources(size, converse(data.prevents));
    this.undoNeeds = sources(size, data.undoNeeds);
    this.undoPreventers = sources(size, data.preventsUndo);
    this.kept = sources(size, converse(data.preventsUndo));
    this.reversible = new Set(data.reversible);
    this.replacements = sources(
      size,
      keyed((event) => event.replaces),
    );
    this.atObject = sources(
      this.objects.length,
      keyed((event) => event.object),
    );
    this.followers = sources(
      size,
      cells.map((cell, index) => [index, cell.previous]),
    );
    this.inLane = sources(
      lanes.length,
      events.map((_, index) => [index, cells[index].lane]),
    );

    const rows = cells.reduce((most, cell) => Math.max(most, cell.row + 1), 0);
    this.inRow = sources(
      rows,
      cells.map((cell, index) => [index, cell.row]),
    );
    /** Every event, each after its causes. */
    this.order = this.inRow.flat().filter((cell) => cell < events.length);
  }

  /** The wait in `cell`, unless that has an event. @type {(cell: number) => Wait | undefined} */
  wait = (cell) => this.data.recording?.waits[cell - this.events.length];

  /** @param {number} cell */
  label(cell) {
    return this.wait(cell)?.label ?? this.events[cell].label ?? this.events[cell].id;
  }

  /** @param {number} cell */
  place(cell) {
    return this.wait(cell)?.at ?? this.events[cell]?.at;
  }

  /** @param {number} cell */
  thread(cell) {
    return this.data.lanes[this.cells[cell].lane].thread;
  }

  /** `e4 (a=0)`: an event, for use in a sentence. @param {number} event */
  mention(event) {
    const { id, label } = this.events[event];
    return label === null ? id : `${id} (${cut(label, 61)})`;
  }

  /** `main.rs:12`. @param {Place | null | undefined} place */
  where(place) {
    const path = place && this.data.recording?.files[place[0]].path;
    return path ? `${path.slice(path.lastIndexOf("/") + 1)}:${place[1]}` : "";
  }
}
