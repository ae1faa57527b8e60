/** @file Opens the page, and connects the pointer, the keyboard and the controls to the session. */

import { byId, count, dataAt, html, show } from "./dom.js";
import { LANES } from "./lanes.js";
import { NET } from "./net.js";
import { showMoves, showOutput, showSource, showThreads, showVariables } from "./panels.js";
import {
  badge,
  STATUSES,
  showFocus,
  showMessage,
  showReachability,
  showVerdict,
  VERBS,
} from "./report.js";
import { Session } from "./session.js";
import { showStack } from "./stack.js";
import { Stage } from "./stage.js";
import { Structure } from "./structure.js";

/** @import { Verb } from "./moves.js" */
/** @import { Mode, Status } from "./session.js" */

/** How far the pointer may stray before a click becomes a drag. */
const SLOP = 5;
/** How many rows an arrow key looks across, beyond the selected event's own thread. */
const STRIDE = 100;

const structure = new Structure(JSON.parse(byId("data").textContent ?? ""));
const session = new Session(structure);
const stage = new Stage(session, LANES);
const search = /** @type {HTMLInputElement} */ (byId("search"));
const scrubber = /** @type {HTMLInputElement} */ (byId("scrubber"));
const runs = /** @type {HTMLSelectElement} */ (byId("runs"));
const help = /** @type {HTMLDialogElement} */ (byId("help"));

/** What the panels were last drawn for. Redrawing one under the pointer would lose its click. */
const shown = {
  /** @type {unknown} */ state: null,
  /** @type {unknown} */ run: null,
  /** @type {unknown} */ focus: null,
  /** @type {unknown} */ frame: null,
  /** @type {ReturnType<typeof showThreads>} */ threads: [],
};

function render() {
  const { state, run, focus, frame, matches, selected } = session;
  if (run !== shown.run) showVerdict(session);
  if (state !== shown.state) {
    shown.threads = showThreads(session);
    showVariables(session);
    showOutput(session);
    showMoves(session);
    showReachability(session);
    scrubber.max = String(run?.order.length ?? 0);
    scrubber.value = String(state.size);
    runs.selectedIndex = run ? structure.runs.indexOf(run) : -1;
    byId("progress").textContent = `${state.size.toLocaleString("en")} done`;
  }
  if (state !== shown.state || focus !== shown.focus || frame !== shown.frame) {
    showFocus(session);
    showStack(session);
    showSource(session, shown.threads);
  }
  Object.assign(shown, { state, run, focus, frame });
  showMessage(session);
  const place = [...matches].indexOf(selected ?? -1) + 1;
  byId("found").textContent = search.value && `${place || "–"}/${matches.size}`;
  byId("fold").textContent = stage.isFolded ? "Unfold branches" : "Fold branches";
  byId("zoom").textContent = `${Math.round(stage.zoom * 100)}%`;
  for (const button of document.querySelectorAll("[aria-pressed]")) {
    const isOn = [stage.drawing.name, session.mode].includes(dataAt(button, "command") ?? "");
    button.setAttribute("aria-pressed", String(isOn));
  }
  document.body.dataset.drawing = stage.drawing.name;
  stage.render();
}

/** Selects the nearest tile in a direction. @param {number} dx @param {number} dy */
function walk(dx, dy) {
  const { selected } = session;
  if (selected === undefined) return session.select(structure.order[0]);
  const from = stage.box(selected);
  let [nearest, least] = [selected, Infinity];
  const { row, previous } = structure.tiles[selected];
  const nearby = structure.inRow.slice(Math.max(0, row - STRIDE), row + STRIDE).flat();
  for (const tile of nearby
    .concat(previous ?? [], structure.followers[selected])
    .filter(stage.shows)) {
    const to = stage.box(tile);
    const [x, y] = [to.x - from.x, to.y - from.y];
    const [along, across] = [x * dx + y * dy, Math.abs(x * dy + y * dx)];
    // Up and down keep to the column while it lasts, and sideways goes to the very next one.
    const distance = dx === 0 ? along + across * 1e6 : along * 1e6 + across;
    if (along > 0 && distance < least) [nearest, least] = [tile, distance];
  }
  session.select(nearest);
}

/** Selects the next or the previous match. @param {number} direction */
function nextMatch(direction) {
  const matches = [...session.matches];
  const index = matches.indexOf(session.selected ?? -1);
  if (matches.length > 0) session.select(matches.at((index + direction) % matches.length));
}

/** Moves the selected event, by `verb` or as a click would. @param {Verb} [verb] */
function moveSelected(verb) {
  const { selected, mode } = session;
  if (selected === undefined || structure.wait(selected)) return;
  session.move(verb ?? session.verbFor(selected, mode), selected);
}

function toggleBranches() {
  stage.isFolded = !stage.isFolded;
  stage.setDrawing(stage.drawing);
}

function toggleTheme() {
  const { dataset } = document.documentElement;
  const isDark = matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = (dataset.theme ? dataset.theme === "dark" : isDark) ? "light" : "dark";
}

/** Each command's keys, and what it does. Buttons name theirs in `data-command`. @type {Record<string, [string[], () => unknown]>} */
const COMMANDS = {
  start: [["Home"], () => session.seek(0)],
  back: [["b"], () => session.back()],
  step: [["s"], () => session.step()],
  end: [["End"], () => session.seek(Infinity)],
  revert: [["z"], () => session.revert()],
  up: [["ArrowUp", "k"], () => walk(0, -1)],
  down: [["ArrowDown", "j"], () => walk(0, 1)],
  left: [["ArrowLeft", "h"], () => walk(-1, 0)],
  right: [["ArrowRight", "l"], () => walk(1, 0)],
  click: [["Enter"], () => moveSelected()],
  failure: [["f"], () => session.select(session.run?.failure[0] ?? session.run?.waits.at(-1))],
  caller: [["["], () => session.selectFrame(session.frame + 1)],
  callee: [["]"], () => session.selectFrame(session.frame - 1)],
  search: [["/"], () => search.select()],
  next: [["n"], () => nextMatch(1)],
  previous: [["N"], () => nextMatch(-1)],
  single: [[], () => (session.mode = "single")],
  chain: [[], () => (session.mode = "chain")],
  "out-of-order": [[], () => (session.mode = "out-of-order")],
  lanes: [["1"], () => stage.setDrawing(LANES)],
  net: [["2"], () => stage.setDrawing(NET)],
  fold: [["a"], toggleBranches],
  larger: [["+", "="], () => stage.setZoom(stage.zoom * 1.2)],
  smaller: [["-"], () => stage.setZoom(stage.zoom / 1.2)],
  fit: [["0"], () => stage.setZoom(stage.fittingZoom)],
  theme: [["t"], toggleTheme],
  help: [["?"], () => help.showModal()],
};

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { key, target } = event;
  if (target === search) {
    if (key === "Enter") nextMatch(event.shiftKey ? -1 : 1);
    if (key === "Escape") stage.viewport.focus();
    if (key === "Escape") event.preventDefault();
    return;
  }
  const isForControl =
    target instanceof HTMLButtonElement
      ? key === "Enter"
      : key.length > 1 && (target === scrubber || target === runs);
  if (event.ctrlKey || event.metaKey || event.altKey || help.open || isForControl) return;
  const command = Object.values(COMMANDS).find(([keys]) => keys.includes(key));
  const verb = Object.entries(VERBS).find(([, [, letter]]) => letter === key)?.[0];
  if (command) command[1]();
  else if (verb) moveSelected(/** @type {Verb} */ (verb));
  else return;
  event.preventDefault();
  // Enter is for the selected event from now on, and no longer for the button clicked last.
  if (target instanceof HTMLButtonElement && document.activeElement === target)
    stage.viewport.focus();
  render();
}

/**
 * The tile of the drawing that `event` is over, and the move that a click there means.
 * @param {MouseEvent} event
 * @returns {[number | undefined, [Verb, number] | undefined]}
 */
function aim({ target, shiftKey, altKey }) {
  const [tile, named, verb] = ["tile", "event", "verb"].map((name) => dataAt(target, name));
  if (verb && named) return [undefined, [/** @type {Verb} */ (verb), Number(named)]];
  if (tile === null) return [undefined, undefined];
  /** @type {Mode} */
  const mode = shiftKey ? "chain" : altKey ? "out-of-order" : session.mode;
  const index = Number(tile);
  return [index, structure.wait(index) ? undefined : [session.verbFor(index, mode), index]];
}

/** The drawing is made anew at every change, so its clicks are put together from their two halves. */
function followPointer() {
  const { viewport } = stage;
  /** @type {{at: MouseEvent, aim: ReturnType<typeof aim>, left: number, top: number, isDrag: boolean} | undefined} */
  let press;
  /** Where the last click was. Its result stays on show until the pointer moves away. @type {MouseEvent | undefined} */
  let rest;
  /** @type {(from: MouseEvent, to: MouseEvent) => boolean} */
  const hasStrayed = (from, to) => Math.hypot(to.x - from.x, to.y - from.y) > SLOP;

  byId("canvas").addEventListener("pointerdown", (at) => {
    const [left, top] = [viewport.scrollLeft, viewport.scrollTop];
    if (at.button === 0) press = { at, aim: aim(at), left, top, isDrag: false };
  });
  addEventListener("pointermove", (event) => {
    if (press) {
      press.isDrag ||= hasStrayed(press.at, event);
      const { at, left, top, isDrag } = press;
      if (isDrag) viewport.scrollTo(left + at.x - event.x, top + at.y - event.y);
    } else if (!rest || hasStrayed(rest, event)) {
      rest = undefined;
      session.point(...aim(event));
    }
  });
  addEventListener("pointerup", (event) => {
    const [tile, intent] = press && !press.isDrag ? press.aim : [];
    if (intent) session.move(...intent);
    else if (tile !== undefined) session.select(tile);
    [press, rest] = [undefined, event];
  });
  addEventListener("pointercancel", () => (press = undefined));
}

/** @param {MouseEvent} event */
function onClick(event) {
  const names = ["command", "event", "frame"];
  const [command, named, frame] = names.map((name) => dataAt(event.target, name));
  const [, intent] = aim(event);
  if (command) COMMANDS[command][1]();
  else if (frame !== null) session.selectFrame(Number(frame));
  else if (named === null) return;
  else if (intent) session.move(...intent);
  else session.select(Number(named));
  render();
}

function introduce() {
  const { title, lanes, recording } = structure.data;
  const facts = [count(structure.events.length, "event")];
  if (recording) facts.push(count(lanes.filter((lane) => lane.thread).length, "thread"));
  if (recording && recording.runCount > 1) facts.push(count(recording.runCount, "run"));
  byId("title").textContent = title;
  byId("facts").textContent = facts.join(" · ");
  document.body.classList.toggle("model", !recording);
  if (!recording) byId("lanes").textContent = "Events";
  byId("calls").hidden = !recording?.frames.length;
  byId("fold").hidden = runs.hidden = structure.runs.length < 2;
  runs.append(
    ...structure.runs.map((run) => html("option", {}, `Run ${run.number}: ${run.outcome}`)),
  );
  show("statuses", .../** @type {Status[]} */ (Object.keys(STATUSES)).map(badge));
}

introduce();
followPointer();
addEventListener("click", onClick);
addEventListener("keydown", onKey);
search.addEventListener("input", () => session.search(search.value));
scrubber.addEventListener("input", () => session.seek(scrubber.valueAsNumber));
runs.addEventListener("change", () => session.seek(Infinity, structure.runs[runs.selectedIndex]));
stage.viewport.addEventListener("scroll", () => stage.render());
stage.viewport.addEventListener(
  "wheel",
  (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    stage.setZoom(stage.zoom * Math.exp(-event.deltaY / 400));
    render();
  },
  { passive: false },
);
new ResizeObserver(() => stage.render()).observe(stage.viewport);
session.onChange = (tile) => {
  stage.reveal(tile);
  render();
};
render();
stage.setDrawing(LANES);
stage.revealAll(session.run?.race?.flatMap((rival) => rival.event ?? []) ?? []);
render();
