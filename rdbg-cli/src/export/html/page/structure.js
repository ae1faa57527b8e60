/** @file The page's data, as `data.rs` and `recording.rs` write it, with its relations indexed. */

import { cut } from "./dom.js";

/** @typedef {[file: number, line: number]} Place */
/** @typedef {[number, number][]} Pairs */

/**
 * What an event does that the panels show. It `creates` an initial value; it `starts` or `ends` its
 * thread; its thread then `holds` the lock, or the lock `keeps` its holder; it `sends` a message or
 * `discards` them all; or its thread `waits` at the object or `leaves` it.
 * @typedef {"creates" | "starts" | "ends" | "holds" | "keeps" | "sends" | "discards" | "waits"
 *   | "leaves"} Effect
 */

/**
 * An event. Every number that stands for one is its position in `events`.
 * @typedef {object} Step
 * @property {string} id
 * @property {string | null} label
 * @property {Effect} [effect]
 * @property {Place} [at]
 * @property {number} [stack] The position of its innermost frame in `frames`.
 * @property {string} [remark] What its label leaves out.
 * @property {number} [object]
 * @property {number} [reads] The version that it read. Every later one prevents it.
 * @property {number} [replaces] The version that it replaced.
 * @property {boolean} [marks] Whether it marks its object's tally.
 * @property {number} [counts] How many marks it found. Any other mark prevents it.
 * @property {number} [takes] The send whose message it takes out of the channel.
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
 * @property {number[]} waits Tiles.
 * @property {{event: number | null, text: string}[] | null} race The deciding race, winner first.
 */

/**
 * @typedef {object} Wait
 * @property {string} label
 * @property {string} situation
 * @property {number[]} holders
 * @property {Place | null} at
 * @property {number | null} stack
 */

/**
 * A function that a thread was in.
 * @typedef {object} CallFrame
 * @property {string} name
 * @property {Place | null} at
 * @property {boolean} isOwn Whether it is in the user's own code.
 * @property {number | null} caller A position in `frames`.
 */

/** @typedef {{lane: number, column: number, row: number, previous?: number}} Tile */

/**
 * @typedef {object} SharedObject
 * @property {string} name
 * @property {"value" | "messages" | "threads" | null} holds
 * @property {boolean} isPartial Whether a slice left some of its events out.
 */

/**
 * @typedef {object} Recording
 * @property {{path: string, text: string | null}[]} files
 * @property {CallFrame[]} frames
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
 * @property {Tile[]} tiles Those of the events, and then those of the waits.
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
    const { events, tiles, lanes } = data;
    const size = tiles.length;
    /** @type {(key: (event: Step) => number | undefined) => (number | undefined)[][]} */
    const keyed = (key) => events.map((event, index) => [index, key(event)]);

    this.data = data;
    this.events = events;
    this.tiles = tiles;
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
      tiles.map((tile, index) => [index, tile.previous]),
    );
    this.inLane = sources(
      lanes.length,
      events.map((_, index) => [index, tiles[index].lane]),
    );

    const rows = tiles.reduce((most, tile) => Math.max(most, tile.row + 1), 0);
    this.inRow = sources(
      rows,
      tiles.map((tile, index) => [index, tile.row]),
    );
    /** Every event, each after its causes. */
    this.order = this.inRow.flat().filter((tile) => tile < events.length);
  }

  /** The wait in `tile`, unless that has an event. @type {(tile: number) => Wait | undefined} */
  wait = (tile) => this.data.recording?.waits[tile - this.events.length];

  /** @param {number} tile */
  label(tile) {
    return this.wait(tile)?.label ?? this.events[tile].label ?? this.events[tile].id;
  }

  /** @param {number} tile */
  place(tile) {
    return this.wait(tile)?.at ?? this.events[tile]?.at;
  }

  /** The call stack of `tile`, the innermost frame first. @param {number} tile */
  stack(tile) {
    const frames = this.data.recording?.frames ?? [];
    const stack = [];
    let frame = frames[this.wait(tile)?.stack ?? this.events[tile]?.stack ?? -1];
    for (; frame; frame = frames[frame.caller ?? -1]) stack.push(frame);
    return stack;
  }

  /** @param {number} tile */
  thread(tile) {
    return this.data.lanes[this.tiles[tile].lane].thread;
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
