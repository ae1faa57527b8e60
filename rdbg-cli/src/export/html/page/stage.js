/** @file The scrolling drawing. Only the tiles in view are elements, so its size does not matter. */

import { byId, cut, svg } from "./dom.js";
import { attempt, wayPast } from "./moves.js";

/** @import { Session } from "./session.js" */

/**
 * A way to draw the tiles.
 * @typedef {object} Drawing
 * @property {string} name
 * @property {number} row The height of one.
 * @property {number} gutter What a column has beside its boxes.
 * @property {number} padding What a box has beside its label.
 * @property {(frame: Frame) => SVGElement[]} draw
 */

/** @typedef {{x: number, y: number, half: number}} Box A centre, and half a width. */

const CHARACTER = 7.25;
const LONGEST_LABEL = 24;
const HEADER = 34;
const MARGIN = 18;
/** A write may have thousands of readers. */
const MOST_LINKS = 60;
const ZOOMS = [0.3, 2];
const SMALLEST_LEGIBLE = 0.7;
/** With more branches than this, the threads of one run would be too far apart to see together. */
const MOST_UNFOLDED = 6;

export class Stage {
  /** @param {Session} session @param {Drawing} drawing */
  constructor(session, drawing) {
    const { tiles, data } = session.structure;
    this.session = session;
    this.viewport = byId("viewport");
    this.drawing = drawing;
    this.zoom = 1;
    /** The length of each lane's longest label. */
    this.lengths = data.lanes.map((lane) => Math.min(lane.title.length, LONGEST_LABEL) - 6);
    tiles.forEach(({ lane }, tile) => {
      const length = Math.min(session.structure.label(tile).length, LONGEST_LABEL);
      this.lengths[lane] = Math.max(this.lengths[lane], length, 2);
    });
    /** Whether the branches that the state has no part in are hidden. */
    this.isFolded =
      session.run !== undefined &&
      data.lanes.reduce((sum, lane) => sum + lane.columns - 1, 0) > MOST_UNFOLDED;
    /** For each lane, the position of each column that shows. @type {Map<number, number>[]} */
    this.columns = [];
    /** Where each lane begins, and where the last ends. */
    this.edges = [0];
    /** The state that a refused preview's way past leads to. */
    this.forecast = { preview: session.preview, state: session.state };
    this.measure();
  }

  /** The width of a column of `lane`. @param {number} lane */
  pitch(lane) {
    return this.lengths[lane] * CHARACTER + this.drawing.padding + this.drawing.gutter;
  }

  /** For each lane, the columns of the run, the state, its next events and the selected one. */
  columnsInPlay() {
    const { structure, state, run, selected } = this.session;
    const inPlay = structure.order.filter((it) => state.inClosure(it) || state.isEnabled(it));
    const columns = structure.data.lanes.map(() => new Set([0]));
    for (const tile of inPlay.concat(run?.order ?? [], run?.waits ?? [], selected ?? [])) {
      columns[structure.tiles[tile].lane].add(structure.tiles[tile].column);
    }
    return columns.map((lane) => [...lane].sort((a, b) => a - b));
  }

  /** @type {(tile: number) => boolean} */
  shows = (tile) => {
    const { lane, column } = this.session.structure.tiles[tile];
    return this.columns[lane].has(column);
  };

  measure() {
    const { data, inRow } = this.session.structure;
    const shown = this.isFolded
      ? this.columnsInPlay()
      : data.lanes.map((lane) => [...Array(lane.columns).keys()]);
    this.columns = shown.map((lane) => new Map(lane.map((column, position) => [column, position])));
    this.edges = [MARGIN];
    for (const [lane, columns] of shown.entries()) {
      this.edges.push(this.edges[lane] + columns.length * this.pitch(lane));
    }
    const { style } = byId("sheet");
    style.width = `${this.width * this.zoom}px`;
    style.height = `${HEADER + (inRow.length * this.drawing.row + 2 * MARGIN) * this.zoom}px`;
  }

  get width() {
    return this.edges[this.edges.length - 1] + MARGIN;
  }

  /** The point of the drawing that is at the viewport's top left corner. */
  get origin() {
    const { scrollLeft, scrollTop, clientWidth } = this.viewport;
    const slack = Math.max(0, clientWidth - this.width * this.zoom) / 2;
    return { x: (scrollLeft - slack) / this.zoom, y: (scrollTop - HEADER) / this.zoom };
  }

  /** @param {number} tile @returns {Box} */
  box(tile) {
    const { structure } = this.session;
    const { lane, column, row } = structure.tiles[tile];
    const own = Math.min(structure.label(tile).length, LONGEST_LABEL);
    const length = this.drawing.name === "net" ? own : this.lengths[lane];
    return {
      x: this.edges[lane] + ((this.columns[lane].get(column) ?? 0) + 0.5) * this.pitch(lane),
      y: MARGIN + (row + 0.5) * this.drawing.row,
      half: (length * CHARACTER + this.drawing.padding) / 2,
    };
  }

  /** Shows `drawing`, as wide as fits, around the selected tile. @param {Drawing} drawing */
  setDrawing(drawing) {
    this.drawing = drawing;
    this.measure();
    this.setZoom(Math.max(SMALLEST_LEGIBLE, this.fittingZoom));
    this.viewport.scrollTo(0, 0);
    this.reveal(this.session.selected);
  }

  /** Zooms about the middle of the viewport. @param {number} zoom */
  setZoom(zoom) {
    const { origin, viewport } = this;
    const [dx, dy] = [viewport.clientWidth / 2, viewport.clientHeight / 2];
    const [x, y] = [origin.x + dx / this.zoom, origin.y + dy / this.zoom];
    this.zoom = Math.min(ZOOMS[1], Math.max(ZOOMS[0], zoom));
    this.measure();
    viewport.scrollTo(x * this.zoom - dx, y * this.zoom + HEADER - dy);
  }

  /** The zoom at which every lane shows, but at most the natural one. */
  get fittingZoom() {
    return Math.min(1, Math.floor((100 * this.viewport.clientWidth) / this.width) / 100);
  }

  /** Scrolls `tile` to the middle, unless it is in view. @param {number | undefined} tile */
  reveal(tile) {
    if (tile === undefined) return;
    if (this.isFolded) this.measure();
    const { origin, zoom, viewport } = this;
    const { clientWidth, clientHeight } = viewport;
    const box = this.box(tile);
    const [x, y] = [(box.x - origin.x) * zoom, (box.y - origin.y) * zoom];
    if (x < 0 || x > clientWidth) viewport.scrollLeft += x - clientWidth / 2;
    if (y < HEADER + 30 || y > clientHeight - 70) viewport.scrollTop += y - clientHeight / 2;
  }

  /**
   * Zooms out and scrolls until all `tiles` are in view, and the selected one too if it can be read
   * beside them. Of tiles that are too far apart for any zoom, it shows the last.
   * @param {number[]} tiles
   */
  revealAll(tiles) {
    if (tiles.length === 0) return;
    const { clientWidth, clientHeight } = this.viewport;
    /** @param {number[]} some */
    const viewOf = (some) => {
      const boxes = some.map((tile) => this.box(tile));
      const xs = boxes.flatMap(({ x, half }) => [x - half - MARGIN, x + half + MARGIN]);
      const ys = boxes.flatMap(({ y }) => [y - this.drawing.row, y + this.drawing.row]);
      const [left, right] = [Math.min(...xs), Math.max(...xs)];
      const [top, bottom] = [Math.min(...ys), Math.max(...ys)];
      const fits = Math.min(clientWidth / (right - left), (clientHeight - HEADER) / (bottom - top));
      return { x: (left + right) / 2, y: (top + bottom) / 2, zoom: Math.min(this.zoom, fits) };
    };
    const [wide, narrow] = [tiles.concat(this.session.selected ?? []), tiles].map(viewOf);
    const view = wide.zoom >= SMALLEST_LEGIBLE ? wide : narrow;
    const { x, y, zoom } = view.zoom >= ZOOMS[0] ? view : viewOf(tiles.slice(-1));
    this.setZoom(zoom);
    this.viewport.scrollTo(x * zoom - clientWidth / 2, y * zoom - (clientHeight - HEADER) / 2);
  }

  /** The state that the preview leads to. Where one event alone is refused, that is with its chain. */
  foresee() {
    const { preview, state } = this.session;
    if (!preview?.refusal) return preview?.state ?? state;
    if (this.forecast.preview !== preview) {
      const way = wayPast(preview.refusal);
      const isChain = way?.[1] === preview.event;
      this.forecast = { preview, state: way && isChain ? attempt(state, ...way).state : state };
    }
    return this.forecast.state;
  }

  render() {
    const { viewport, zoom, origin, edges } = this;
    const { clientWidth: width, clientHeight: height } = viewport;
    const bands = [];
    const titles = [];
    for (const [index, lane] of this.session.structure.data.lanes.entries()) {
      const [left, right] = [index, index + 1].map((it) => (edges[it] - origin.x) * zoom);
      if (right < 0 || left > width) continue;
      const [from, to] = [Math.max(left, -20), Math.min(right, width + 20)];
      bands.push(svg("rect", { class: "band", x: from + 3, width: to - from - 6, height }));
      const hidden = lane.columns - this.columns[index].size;
      const title = cut(
        (lane.title || "events") + (hidden > 0 ? ` · ${hidden} more folded` : ""),
        Math.max(2, Math.floor((right - left) / 8)),
      );
      titles.push(
        svg(
          "text",
          { class: lane.thread ? "title" : "title plain", x: (from + to) / 2, y: 22 },
          title,
        ),
      );
    }
    const drawn = svg("g", { class: this.drawing.name, transform: `scale(${zoom})` });
    for (const part of this.drawing.draw(new Frame(this))) drawn.append(part);
    const header = svg("rect", { class: "header", x: -1, y: -1, width: width + 2, height: HEADER });
    byId("canvas").replaceChildren(
      svg("svg", { width, height }, ...bands, drawn, header, ...titles),
    );
  }
}

/** What is in view, in coordinates from the viewport's corner: far ones would lose precision. */
export class Frame {
  /** @param {Stage} stage */
  constructor(stage) {
    const { origin, zoom, viewport, drawing, session } = stage;
    this.session = session;
    this.shows = stage.shows;
    this.foreseen = stage.foresee();
    /** @type {(tile: number) => Box} */
    this.box = (tile) => {
      const { x, y, half } = stage.box(tile);
      return { x: x - origin.x, y: y - origin.y, half };
    };
    const first = Math.max(0, Math.floor(origin.y / drawing.row) - 2);
    const last = Math.ceil((origin.y + viewport.clientHeight / zoom) / drawing.row) + 1;
    const middle = viewport.clientWidth / zoom / 2;
    this.tiles = session.structure.inRow
      .slice(first, last)
      .flat()
      .filter((tile) => this.shows(tile) && Math.abs(this.box(tile).x - middle) < middle + 300);
    this.inView = new Set(this.tiles);
  }

  /**
   * The pairs of a relation that have an end in view, given its sources and its targets.
   * @type {(sources: (tile: number) => number[], targets: number[][]) => number[][]}
   */
  pairs = (sources, targets) =>
    this.tiles.flatMap((tile) => [
      ...sources(tile)
        .filter(this.shows)
        .slice(-MOST_LINKS)
        .map((source) => [source, tile]),
      ...targets[tile]
        .filter((target) => this.shows(target) && !this.inView.has(target))
        .slice(0, MOST_LINKS)
        .map((target) => [tile, target]),
    ]);

  /** The conflicts that have an end in view, each once. */
  conflicts() {
    const { rivals } = this.session.structure;
    return this.pairs((tile) => rivals[tile], rivals).filter(([a, b]) => a < b);
  }

  /** Whether the cause `a` of `b` is more than the order of their thread. @param {number} a @param {number} b */
  isCrossing(a, b) {
    const { tiles, data } = this.session.structure;
    return data.recording ? tiles[a].lane !== tiles[b].lane : tiles[b].previous !== a;
  }

  /** @param {number} tile */
  label(tile) {
    return cut(this.session.structure.label(tile), LONGEST_LABEL);
  }

  /** The group of a tile's shapes, with its status for the style. @param {number} tile @param {SVGElement[]} shapes */
  group(tile, ...shapes) {
    const { session, foreseen } = this;
    const { state, preview, last } = session;
    const refusal = preview ? preview.refusal : typeof last?.move === "object" && last.move.refusal;
    const marks = {
      selected: tile === session.selected,
      match: session.matches.has(tile),
      failure: session.run?.failure.includes(tile) || session.run?.waits.includes(tile),
      going: state.has(tile) && !foreseen.has(tile),
      coming: !state.has(tile) && foreseen.has(tile),
      losing: !state.isOrphan(tile) && foreseen.isOrphan(tile),
      obstacle: refusal && refusal.obstacle.other === tile,
    };
    const classes = Object.entries(marks).flatMap(([name, isOn]) => (isOn ? [name] : []));
    const { x, y } = this.box(tile);
    const attributes = {
      class: ["tile", session.status(tile), ...classes].join(" "),
      transform: `translate(${x} ${y})`,
      "data-tile": tile,
      "data-id": session.structure.events[tile]?.id,
    };
    return svg("g", attributes, ...shapes);
  }

  /** The symbol of a tile's status, so that colour is never alone. @param {number} tile @param {number} x @param {number} y */
  glyph(tile, x, y) {
    const status = this.foreseen.isOrphan(tile) ? "orphan" : this.session.status(tile);
    return svg("use", { class: "glyph", href: `#i-${status}`, x, y, width: 14, height: 14 });
  }

  /** A tag on the failure and on each side of its race, ending at `x`. @param {number} tile @param {number} x @param {number} y */
  flags(tile, x, y) {
    const { run } = this.session;
    const side = run?.race?.findIndex((rival) => rival.event === tile) ?? -1;
    const isFailure = run?.failure.includes(tile);
    const isStuck = run?.waits.includes(tile);
    const text =
      ["wins race", "loses race"][side] ?? (isFailure ? "failure" : isStuck && "waiting");
    if (!text) return [];
    const width = text.length * 6 + 10;
    const kind = side < 0 ? "flag" : "flag racing";
    return [
      svg("rect", { class: kind, x: x - width, y: y - 9, width, height: 13, rx: 6.5 }),
      svg("text", { class: "flag-text", x: x - width / 2, y: y + 0.5 }, text),
    ];
  }
}
