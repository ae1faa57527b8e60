/** @file The page, used as a person would use it. */

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { click, hover, launch, open, rdbg, recording, tile } from "./support.mjs";

const browser = await launch();
after(() => browser.close());

function scenario(name, args, play) {
  test(name, async () => {
    const { page, problems } = await open(browser, args());
    await play(page);
    assert.deepEqual(problems, []);
    await page.close();
  });
}

const text = (page, selector) => page.locator(selector).innerText();
const labels = (page, marks) => page.locator(`.tile${marks} .label`).allTextContents();
const variables = (page) =>
  page.$$eval(".variable", (rows) =>
    rows.map((row) => `${row.children[0].textContent}=${row.children[1].textContent}`),
  );

scenario(
  "the paper's example",
  () => [recording("paper")],
  async (page) => {
    await page.keyboard.press("Home");
    await click(page, "a=0", "Shift");
    await click(page, "X=1");
    assert.deepEqual(await variables(page), ["X=1", "t1:a=0"]);
    assert.ok((await labels(page, ".conflict")).includes("a=1"));

    await hover(page, "a=0");
    assert.deepEqual(await labels(page, ".going"), ["a=0"]);
    await click(page, "a=0");
    assert.deepEqual(await labels(page, ".prevented"), ["a=0"]);
    assert.equal(await tile(page, "a=0").locator(".glyph").getAttribute("href"), "#i-prevented");
    await click(page, "a=0");
    assert.match(await text(page, "#message"), /^e\d+ \(a=0\) is prevented by e\d+ \(X=1\)\.$/);
    assert.deepEqual(await labels(page, ".obstacle"), ["X=1"]);

    await click(page, "a=1");
    assert.deepEqual(await variables(page), ["X=1", "t1:a=1"]);

    await click(page, "X=1");
    assert.match(
      await text(page, "#message"),
      /cannot be undone while its consequence e\d+ \(a=1\)/,
    );
    await click(page, "X=1", "Alt");
    assert.deepEqual(
      [await labels(page, ".hole"), await labels(page, ".orphan")],
      [["X=1"], ["a=1"]],
    );
    assert.deepEqual(await variables(page), ["X=0", "t1:a=1"]);
    assert.match(await text(page, "#unreachable"), /No forward run reaches this state/);
    await click(page, "X=1");
    assert.equal(await page.locator("#unreachable").isVisible(), false);

    await click(page, "X=1");
    await page.click("#way");
    assert.match(await text(page, "#message"), /Undid e\d+ \(X=1\) and 1 consequence\./);
    assert.deepEqual(await labels(page, ".enabled"), ["X=1", "a=0"]);
  },
);

scenario(
  "the net's tokens follow the state",
  () => ["examples/models/c-example.json"],
  async (page) => {
    await page.keyboard.press("2");
    const tokens = () => page.locator(".token").count();
    const isBelow = (label) =>
      tile(page, label)
        .locator(".token")
        .getAttribute("cy")
        .then((y) => y > 0);
    assert.deepEqual([await page.locator("circle.place").count(), await tokens()], [9, 5]);
    await click(page, "x0");
    await click(page, "a0");
    assert.deepEqual([await isBelow("a0"), await isBelow("a1"), await tokens()], [true, false, 4]);
    await click(page, "a0");
    assert.deepEqual([await isBelow("a0"), await tokens()], [false, 5]);
  },
);

scenario(
  "a deadlock",
  () => [recording("lock_order")],
  async (page) => {
    const verdict = await text(page, "#verdict");
    assert.match(verdict, /t1 waits to lock SAVINGS, which t2 holds/);
    assert.match(verdict, /t2 waits to lock CHECKING, which t1 holds/);
    assert.match(verdict, /came before t\d could lock/);
    assert.deepEqual((await labels(page, ".wait")).sort(), [
      "join t1",
      "lock CHECKING",
      "lock SAVINGS",
    ]);
    assert.equal(await page.locator("#canvas .link.waits").count(), 2);
    assert.equal(await text(page, '.line[data-line="13"] .who'), "t1 t2");
    assert.match(await text(page, "#shared"), /held by t2/);

    await page.getByRole("button", { name: "Roll back", exact: true }).click();
    await hover(page, "spawn t2");
    assert.deepEqual(await labels(page, ".going"), ["spawn t2", "start", "lock SAVINGS"]);
    await click(page, "spawn t2");
    assert.match(
      await text(page, "#threads"),
      /t1\s+is about to lock SAVINGS.*t2\s+is not spawned yet/s,
    );
    assert.doesNotMatch(await text(page, "#shared"), /held by t2/);
    await page.keyboard.press("z");
    assert.match(await text(page, "#threads"), /t1\s+waits to lock SAVINGS/);
  },
);

scenario(
  "a panic and its deciding race",
  () => [recording("lost_update")],
  async (page) => {
    assert.match(await text(page, "#verdict"), /a deposit was lost.*came before/s);
    const flags = await page.locator(".flag-text").allTextContents();
    assert.deepEqual(flags.sort(), ["failure", "loses race", "wins race"]);
    assert.match(await text(page, ".line.current"), /assert_eq!/);
  },
);

scenario(
  "the keyboard",
  () => [recording("lost_update")],
  async (page) => {
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("Home", "s", "s", "s", "b");
    assert.deepEqual(await labels(page, ":is(.done, .undoable)"), ["start", "spawn t1"]);
    await press("/", ..."join", "Escape", "p", "ArrowDown", "Enter");
    assert.match(await text(page, "#message"), /^Did e\d+ \(read BALANCE/);
    await press("/", ..."before", "Enter");
    assert.equal(await text(page, "#found"), "2/2");
    await press("Escape", "+");
    assert.equal(await text(page, "#zoom"), "120%");
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await press("t");
    assert.notEqual(await background(), light);
  },
);

scenario(
  "the program's text stays text",
  () => [recording("hostile")],
  async (page) => {
    const hostile = `</script><b id="injected">'&amp;]]>\\N\\u{1b}[31m`;
    for (const part of ["#verdict", "#threads", "#variables"]) {
      assert.ok((await page.textContent(part)).includes(hostile), part);
    }
    assert.match(await text(page, "#source"), /<\/script><!-- \]\]> <b id="injected">/);
    assert.match(await text(page, "#verdict"), /Not known for this run/);
    assert.equal(await page.locator("#injected").count(), 0);
  },
);

scenario(
  "a slice says what it lacks",
  () => [recording("short"), "--threads", "t1"],
  async (page) => {
    assert.match(
      await text(page, "#verdict"),
      /leaves out the other \d+, including all of main, t2, t3, t4/,
    );
    assert.match(await text(page, "#shared"), /last in slice/);
  },
);

scenario(
  "50,000 events draw only what is in view",
  () => [recording("long")],
  async (page) => {
    const answers = rdbg([
      "debug",
      recording("long"),
      "--json",
      "-c",
      "rollback e20000",
      "-c",
      "config",
    ]);
    const { done, enabled } = JSON.parse(answers.split("\n")[1]);
    await page.fill("#search", "e20000");
    await page.keyboard.press("Escape");
    await page.keyboard.press("r");
    assert.equal(await text(page, "#progress"), `${done.length.toLocaleString("en")} done`);
    const offered = await page.$$eval("#enabled .chip", (chips) =>
      chips.map((it) => it.dataset.id),
    );
    assert.deepEqual(offered.sort(), enabled.sort());
    assert.equal(await page.locator('.tile.enabled[data-id="e20000"]').count(), 1);
    assert.ok((await page.locator(".tile").count()) < 200);
  },
);

scenario(
  "many branches fold, so that the threads show together",
  () => [recording("primitives")],
  async (page) => {
    const titles = async () => (await page.locator("#canvas .title").allTextContents()).join();
    assert.match(await titles(), /main · \d+ more folded,t1/);
    await page.fill("#search", "e1000");
    assert.equal(await page.locator('.tile.selected[data-id="e1000"]').count(), 1);
    await page.click("#fold");
    assert.doesNotMatch(await titles(), /folded/);
  },
);

scenario(
  "output comes and goes with its events",
  () => [recording("pipeline")],
  async (page) => {
    const lines = () => page.locator("#output code").allTextContents();
    assert.deepEqual(await lines(), ["14"]);
    assert.ok(await page.locator("#output").isVisible());
    await page.keyboard.press("Home");
    assert.deepEqual(await lines(), []);
  },
);

scenario(
  "the call stack of an event, and the source of its frames",
  () => [recording("logins")],
  async (page) => {
    await page.fill("#search", "logins.rs:12");
    await page.keyboard.press("Escape");
    const names = await page.locator("#stack code").allTextContents();
    assert.deepEqual(names, ["Store::get", "login", "main::{closure}"]);
    assert.match(await text(page, ".line.current"), /self\.0\.lock\(\)/);
    await page.click('[data-frame="1"]');
    assert.match(await text(page, ".line.current"), /store\.get\("logins"\)/);
    await page.keyboard.press("[");
    assert.match(await text(page, ".line.current"), /scope\.spawn/);
    assert.match(await text(page, "#stack [aria-current]"), /^#2/);
  },
);

scenario(
  "both sides of the deciding race are in view at first",
  () => [recording("far_race")],
  async (page) => {
    const viewport = await page.locator("#viewport").boundingBox();
    const boxes = await page.$$eval(".tile:has(.flag.racing)", (tiles) =>
      tiles.map((it) => it.getBoundingClientRect().toJSON()),
    );
    assert.ok(viewport);
    assert.equal(boxes.length, 2);
    for (const { left, right, top, bottom } of boxes) {
      assert.ok(left >= viewport.x && right <= viewport.x + viewport.width);
      assert.ok(top >= viewport.y && bottom <= viewport.y + viewport.height);
    }
  },
);
