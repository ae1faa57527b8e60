/** @file Seeded random walks, taken by the page and by the debugger. After each move they agree. */

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, open, REPOSITORY, rdbg, recording } from "./support.mjs";

const browser = await launch();
after(() => browser.close());

/** Runs in the page: takes random moves by its keys, and notes what its panels show after each. */
function walk({ seed, length, ids }) {
  let bits = seed;
  const below = (bound) => {
    bits = (Math.imul(bits, 1664525) + 1013904223) >>> 0;
    return Math.floor((bits / 2 ** 32) * bound);
  };
  const all = (selector) => [...document.querySelectorAll(selector)];
  const listed = (id) =>
    all(`#${id} .chip`)
      .map((chip) => chip.dataset.id)
      .sort();
  const press = (key) =>
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  const verbs = { d: "do", p: "replay", u: "undo", r: "rollback", o: "undo --out-of-order" };
  const search = document.getElementById("search");

  return Array.from({ length }, () => {
    const done = all(".tile:is(.done, .undoable, .orphan)").map((tile) => tile.dataset.id);
    const blocked = all(".tile:is(.prevented, .conflict, .hole)").map((tile) => tile.dataset.id);
    // Mostly moves that are allowed, so that the walk gets somewhere.
    const choices = [
      ...Array(6).fill(["d", listed("enabled")]),
      ...Array(3).fill(["u", listed("undoable")]),
      ["o", done],
      ["r", done],
      ["u", done],
      ["d", blocked],
      ["r", blocked],
      ["p", ids],
      ["p", ids],
      ["o", ids],
      ["d", ids],
    ].filter(([, events]) => events.length > 0);
    const [key, events] = choices[below(choices.length)];
    search.value = events[below(events.length)];
    search.dispatchEvent(new Event("input"));
    press(key);
    return {
      command: `${verbs[key]} ${search.value}`,
      ok: !document.querySelector("#message.refusal"),
      size: Number.parseInt(document.getElementById("progress").textContent, 10),
      reachable: document.getElementById("unreachable").hidden,
      ...Object.fromEntries(
        ["enabled", "undoable", "orphans", "holes"].map((it) => [it, listed(it)]),
      ),
      objects: all("#shared .variable")
        .map((row) => `${row.children[0].textContent}=${row.children[1].textContent}`)
        .sort(),
    };
  });
}

/** Takes the page's walk in the debugger, and returns what the page showed along it. */
async function compare(file, seed, length) {
  const isRecording = file.endsWith(".rdbg");
  const { events } = JSON.parse(rdbg(["export", file, "--format", "json"]));
  const { page, problems } = await open(browser, [file]);
  const steps = await page.evaluate(walk, { seed, length, ids: events.map((it) => it.id ?? it) });
  assert.deepEqual(problems, []);
  await page.close();

  const input = steps.map(({ command }) => `${command}\nconfig\nobjects\n`).join("");
  const answers = rdbg(["debug", file, "--json"], { input }).trim().split("\n").map(JSON.parse);
  steps.forEach((step, index) => {
    const [move, config, { objects }] = answers.slice(3 * index, 3 * index + 3);
    const expected = {
      command: step.command,
      ok: move.ok,
      size: config.done.length,
      reachable: config.reachable,
      ...Object.fromEntries(
        ["enabled", "undoable", "orphans", "holes"].map((it) => [it, config[it].sort()]),
      ),
      objects: isRecording ? objects.map((it) => `${it.name}=${it.value}`).sort() : [],
    };
    assert.deepEqual(step, expected, `move ${index} with seed ${seed}`);
  });
  return steps;
}

const seed = Number(process.env.SEED ?? 1);

for (const [name, length] of Object.entries({
  paper: 200,
  lock_order: 100,
  pipeline: 150,
  once: 200,
  primitives: 250,
})) {
  test(`walks in ${name}`, async () => {
    const steps = await compare(recording(name), seed, length);
    assert.ok(steps.some((it) => !it.ok) && steps.some((it) => it.orphans.length > 0));
  });
}

for (const model of readdirSync(join(REPOSITORY, "examples/models"))) {
  test(`walks in ${model}`, () => compare(`examples/models/${model}`, seed, 100));
}
