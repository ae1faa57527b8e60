/**
 * @file The drawing of the Petri net with its tokens. Each event has the figure that `svg.rs` draws:
 * the place `(*,e)`, the transition with its backward one beside it, and the place `(e,*)`.
 */

import { svg } from "./dom.js";

/** @import { Drawing, Frame } from "./stage.js" */
/** @typedef {[x: number, y: number]} Point */

/** From a transition's centre to those of its places. */
const REACH = 46;
const RADIUS = 10;
const HALF_BOX = 13;
const HALF_BACKWARD = 11;
const NET_ROW = 150;
const LONGEST_ARC = 1200;
/** An arc that is wider than this may pass another column. */
const LONGEST_SWEEP = 230;
/** With more events than this, only the one in focus shows what inhibits its undoing. */
const MOST_WITH_KEEPERS = 8;

/** @type {(x: number, y: number, isMarked: boolean) => SVGElement[]} */
const drawPlace = (x, y, isMarked) => [
  svg("circle", { class: "place", cx: x, cy: y, r: RADIUS }),
  ...(isMarked ? [svg("circle", { class: "token", cx: x, cy: y, r: 4.5 })] : []),
];

/**
 * A curve from under a place, which comes to its end from the direction of `approach`.
 * If it passes other columns, it does so at the height `gap`.
 * @type {(kind: string, from: Point, to: Point, approach: Point, gap?: number) => SVGElement}
 */
function drawArc(kind, [x1, y1], [x2, y2], [dx, dy], gap) {
  const side = Math.sign(x2 - x1);
  const isLong = gap !== undefined && Math.abs(x2 - x1) > LONGEST_SWEEP;
  const detour = `C${x1 + side * 110} ${y1} ${x1 + side * 50} ${gap} ${x1 + side * 130} ${gap}H${x2 + dx - side * 30}`;
  const end = `C${x2 + dx} ${isLong ? gap : y1} ${x2 + dx} ${y2 + dy} ${x2} ${y2}`;
  return svg("path", { class: `link ${kind}`, d: `M${x1} ${y1}${isLong ? detour : ""}${end}` });
}

/** A cause inhibits from its first place, and a preventer from its second. @param {Frame} frame */
function drawInhibitors(frame) {
  const { session, box, pairs } = frame;
  const { structure, state, focus } = session;
  /** @type {SVGElement[]} */
  const arcs = [];
  /** @type {(source: number, isAfter: boolean, event: number, isBackward: boolean) => void} */
  const inhibit = (source, isAfter, event, isBackward) => {
    const { x, y, half } = box(event);
    /** @type {Point} */
    const from = [box(source).x, box(source).y + (isAfter ? REACH : -REACH)];
    const isNear = source === focus || event === focus;
    if (Math.abs(from[1] - y) > LONGEST_ARC && !isNear) return;
    const isShown = event === focus || structure.events.length <= MOST_WITH_KEEPERS;
    if (isBackward && !(isShown && structure.reversible.has(event))) return;
    const marks = `${state.has(source) === isAfter ? " active" : ""}${isNear ? " near" : ""}`;
    const kind = (isBackward ? "keeper" : "inhibitor") + marks;
    const vertical = from[1] < y ? -1 : 1;
    const gap = y + (vertical * NET_ROW) / 2 + 4 * (source % 3) - (isBackward ? 12 : 0);
    if (isBackward)
      arcs.push(drawArc(kind, from, [x + half + 10 + 2 * HALF_BACKWARD, y], [36, 0], gap));
    else if (from[0] <= x) arcs.push(drawArc(kind, from, [x - half, y], [-44, 0], gap));
    else
      arcs.push(
        drawArc(kind, from, [x + half - 5, y + vertical * HALF_BOX], [24, vertical * 40], gap),
      );
  };

  for (const [a, b] of pairs((tile) => structure.causes[tile], structure.consequences)) {
    if (!frame.isCrossing(a, b) && structure.tiles[b].previous !== a) continue;
    inhibit(a, false, b, false);
    if (structure.data.causalUndo) inhibit(b, true, a, true);
  }
  for (const [a, b] of pairs((tile) => structure.preventers[tile], structure.prevented)) {
    inhibit(a, true, b, false);
  }
  for (const event of frame.tiles) {
    for (const need of structure.undoNeeds[event]) inhibit(need, false, event, true);
    for (const keeper of structure.undoPreventers[event]) inhibit(keeper, true, event, true);
  }
  return arcs;
}

/** The place that two events in conflict compete for. @type {(frame: Frame, pair: number[]) => SVGElement[]} */
function drawConflict({ box, session }, pair) {
  const [first, second] = pair.toSorted((a, b) => box(a).x - box(b).x);
  const [left, right] = [box(first), box(second)];
  const rank = session.structure.rivals[second].indexOf(first) % 4;
  const [x, y] = [right.x - right.half - 26 - 24 * rank, right.y - REACH - 14];
  const arcs = [left, right].map((it, index) => {
    const side = index === 0 ? 1 : -1;
    const corner = it.x + side * Math.max(6, it.half - 12);
    return drawArc("flow", [x, y], [corner, it.y - HALF_BOX], [side * 26, -30]);
  });
  const sign = svg("text", { class: "hash", x, y: y - RADIUS - 4 }, "#");
  return [...arcs, ...drawPlace(x, y, !pair.some(session.state.has)), sign];
}

/** @type {(frame: Frame, event: number) => SVGElement} */
function drawFigure(frame, event) {
  const { structure, state } = frame.session;
  const { half } = frame.box(event);
  const x = half + 10 + HALF_BACKWARD;
  const size = 2 * HALF_BACKWARD;
  const backward = [
    svg("path", {
      class: "link back",
      d: `M${RADIUS} ${REACH}Q${x} ${REACH} ${x} ${HALF_BACKWARD}`,
    }),
    svg("path", {
      class: "link back",
      d: `M${x} ${-HALF_BACKWARD}Q${x} ${-REACH} ${RADIUS} ${-REACH}`,
    }),
    svg("rect", {
      class: "backward",
      x: x - HALF_BACKWARD,
      y: -HALF_BACKWARD,
      width: size,
      height: size,
    }),
    svg("use", { class: "reverse", href: "#i-undoable", x: x - 7, y: -7, width: 14, height: 14 }),
  ];
  return frame.group(
    event,
    svg("path", { class: "link flow", d: `M0 ${RADIUS - REACH}V${-HALF_BOX}` }),
    svg("path", { class: "link flow", d: `M0 ${HALF_BOX}V${REACH - RADIUS}` }),
    ...(structure.reversible.has(event) ? backward : []),
    ...drawPlace(0, -REACH, !state.has(event)),
    ...drawPlace(0, REACH, state.has(event)),
    svg("rect", { class: "body", x: -half, y: -HALF_BOX, width: 2 * half, height: 2 * HALF_BOX }),
    frame.glyph(event, 6 - half, -7),
    svg("text", { class: "label", x: 25 - half, y: 4 }, frame.label(event)),
    ...frame.flags(event, -14, -HALF_BOX - 4),
  );
}

/** @type {Drawing} */
export const NET = {
  name: "net",
  row: NET_ROW,
  gutter: 124,
  padding: 36,
  draw(frame) {
    const events = frame.tiles.filter((tile) => !frame.session.structure.wait(tile));
    return [
      ...drawInhibitors(frame),
      ...frame.conflicts().flatMap((pair) => drawConflict(frame, pair)),
      ...events.map((event) => drawFigure(frame, event)),
    ];
  },
};
