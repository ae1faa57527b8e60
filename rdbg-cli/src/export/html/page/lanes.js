/** @file The drawing of events in thread lanes, with their causes, preventions and conflicts. */

import { svg } from "./dom.js";

/** @import { Box, Drawing, Frame } from "./stage.js" */

const ROW = 56;
const HALF_PILL = 14;
/** Where curves run in the gap between two rows, from its middle. */
const CHANNELS = [1, -3, 5, 9];
/** A cause further away than this is a stub, unless one of its ends is in focus. */
const LONGEST_ARROW = 700;

/** Curves between boxes. They keep to the gutters and to the gaps between rows, and apart. */
class Router {
  /** How many curves each gap has so far, by its height. @type {Map<number, number>} */
  traffic = new Map();

  /** @param {Frame} frame */
  constructor(frame) {
    this.frame = frame;
  }

  /** Whether no box stands in the row of `tile`, between it and `x`. @param {number} tile @param {number} x */
  isClear(tile, x) {
    const { box, session } = this.frame;
    const { inRow, tiles } = session.structure;
    const own = box(tile).x;
    return !inRow[tiles[tile].row]
      .filter(this.frame.shows)
      .some((it) => (box(it).x - own) * (box(it).x - x) < 0);
  }

  /**
   * From the side of one box to the facing side of another, or round the right of both.
   * @param {number} a
   * @param {number} b
   * @param {number} [shift] Keeps its ends off those of other sorts of curve.
   */
  curve(a, b, shift = 0) {
    const [from, to] = [a, b].map(this.frame.box);
    const [y1, y2] = [from.y + shift, to.y + shift];
    if (from.x === to.x) {
      const x = from.x + from.half;
      return `M${x} ${y1}C${x + 30} ${y1} ${x + 30} ${y2} ${x + 2} ${y2}`;
    }
    const side = Math.sign(to.x - from.x);
    const [x1, x2] = [from.x + side * from.half, to.x - side * (to.half + 2)];
    /** A change of height within the gutter that begins at `x`. @type {(x: number, from: number, to: number) => string} */
    const bend = (x, from, to) =>
      `H${x}C${x + side * 30} ${from} ${x + side * 16} ${to} ${x + side * 48} ${to}`;
    const [start, last] = [`M${x1} ${y1}`, x2 - side * 54];
    if (this.isClear(b, from.x)) return `${start}${bend(x1, y1, y2)}H${x2}`;
    if (this.isClear(a, to.x)) return `${start}${bend(last, y1, y2)}H${x2}`;
    const middle = Math.round(to.y + (to.y < from.y ? ROW : -ROW) / 2);
    const earlier = this.traffic.get(middle) ?? 0;
    this.traffic.set(middle, earlier + 1);
    const gap = middle + CHANNELS[earlier % CHANNELS.length];
    return `${start}${bend(x1, y1, gap)}${bend(last, gap, y2)}H${x2}`;
  }
}

/** The line of a thread, with a bend where it branches. @type {(from: Box, to: Box) => string} */
function spine(from, to) {
  const [top, bottom] = [Math.max(from.y + HALF_PILL, -1e4), Math.min(to.y - HALF_PILL, 1e4)];
  if (from.x === to.x) return `M${from.x} ${top}V${bottom}`;
  const turn = 8 * Math.sign(to.x - from.x);
  return `M${from.x} ${top}q0 6 ${turn} 6H${to.x - turn}q${turn} 0 ${turn} 8V${bottom}`;
}

/** @param {Frame} frame */
function drawLinks(frame) {
  const { session, box, pairs } = frame;
  const { structure, focus, run } = session;
  const { tiles } = structure;
  /** @type {(kind: string, a: number, b: number, d: string) => SVGElement} */
  const link = (kind, a, b, d) =>
    svg("path", { class: `link ${kind}${a === focus || b === focus ? " near" : ""}`, d });
  /** @type {(a: number, b: number) => boolean} */
  const isFar = (a, b) =>
    Math.abs(box(a).y - box(b).y) > LONGEST_ARROW && a !== focus && b !== focus;
  const router = new Router(frame);
  const links = [];

  for (const [a, b] of pairs((tile) => [tiles[tile].previous ?? []].flat(), structure.followers)) {
    const kind = structure.data.recording ? "spine" : "cause";
    links.push(link(session.state.has(b) ? `${kind} taken` : kind, a, b, spine(box(a), box(b))));
  }
  for (const [a, b] of pairs((tile) => structure.causes[tile], structure.consequences)) {
    if (!frame.isCrossing(a, b)) continue;
    const { x, y, half } = box(b);
    const d = isFar(a, b) ? `M${x - half - 18} ${y - 16}q2 16 16 16` : router.curve(a, b);
    links.push(link(session.state.has(b) ? "cause taken" : "cause", a, b, d));
  }
  for (const [a, b] of pairs((tile) => structure.preventers[tile], structure.prevented)) {
    // That a thread's own write comes after its read goes without saying.
    const isPlain = !frame.isCrossing(a, b) && a !== focus && b !== focus;
    if (!isFar(a, b) && !isPlain) links.push(link("prevents", a, b, router.curve(a, b, -8)));
  }
  for (const [a, b] of frame.conflicts()) {
    const [from, to] = [box(a), box(b)];
    const isBeside = Math.abs(from.x - to.x) - from.half - to.half < 100 && from.x !== to.x;
    if (isFar(a, b) || !(isBeside || a === focus || b === focus)) continue;
    links.push(link("rivals", a, b, router.curve(a, b, 9)));
    const side = Math.sign(to.x - from.x);
    const x = (from.x + side * from.half + to.x - side * to.half) / 2;
    const y = (from.y + to.y) / 2 + 13;
    if (isBeside) links.push(svg("text", { class: "hash", x, y }, "#"));
  }
  for (const tile of frame.tiles) {
    for (const holder of structure.wait(tile)?.holders ?? []) {
      links.push(link("waits", tile, holder, router.curve(tile, holder, 6)));
    }
  }
  const [first, second] = run?.race?.map((rival) => rival.event) ?? [];
  if (typeof first === "number" && typeof second === "number" && !isFar(first, second)) {
    links.unshift(link("race", first, second, router.curve(first, second, -8)));
  }
  return links;
}

/** @type {(frame: Frame, tile: number) => SVGElement} */
function drawPill(frame, tile) {
  const { half } = frame.box(tile);
  const { events, data } = frame.session.structure;
  const id = data.recording || events[tile].label ? events[tile]?.id.slice(0, 8) : "";
  return frame.group(
    tile,
    svg("rect", {
      class: "body",
      x: -half,
      y: -HALF_PILL,
      width: 2 * half,
      height: 2 * HALF_PILL,
      rx: 7,
    }),
    frame.glyph(tile, 7 - half, -7),
    svg("text", { class: "label", x: 27 - half, y: 4 }, frame.label(tile)),
    svg("text", { class: "id", x: half - 8, y: 4 }, id),
    ...frame.flags(tile, half - 6, -HALF_PILL),
  );
}

/** @type {Drawing} */
export const LANES = {
  name: "lanes",
  row: ROW,
  gutter: 60,
  padding: 76,
  draw: (frame) => [...drawLinks(frame), ...frame.tiles.map((tile) => drawPill(frame, tile))],
};
