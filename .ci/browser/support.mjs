/** @file Runs `rdbg` and Chromium. `.ci/views` says in the environment where they are. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

/** @import { Browser, BrowserContextOptions, Page } from "playwright-core" */

export const REPOSITORY = fileURLToPath(new URL("../..", import.meta.url));
/** It only turns a hang into a failure. */
const TIME_LIMIT = 120_000;

const folder = mkdtempSync(join(tmpdir(), "rdbg-views-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

/** A path in the scratch folder. @type {(name: string) => string} */
export const scratch = (name) => join(folder, name);

/**
 * The standard output of `rdbg`, which must end with `status`.
 * @param {string[]} args
 * @param {{status?: number, input?: string}} [options]
 */
export function rdbg(args, { status = 0, input } = {}) {
  const limits = { timeout: TIME_LIMIT, maxBuffer: 1 << 28 };
  const run = spawnSync(process.env.RDBG ?? "rdbg", args, { cwd: REPOSITORY, input, ...limits });
  if (run.status !== status) throw new Error(`rdbg ${args.join(" ")}: ${run.error ?? run.stderr}`);
  return run.stdout.toString();
}

/** How to record each program, and the exit status of that. @type {Record<string, [string, number]>} */
const PROGRAMS = {
  paper: ["explore --all examples/paper.rs", 0],
  lost_update: ["explore examples/lost_update.rs", 1],
  lock_order: ["explore examples/lock_order.rs", 1],
  logins: ["explore examples/logins.rs", 1],
  far_race: ["explore tests/views/far_race.rs", 1],
  pipeline: ["record examples/pipeline.rs", 0],
  primitives: ["explore --all tests/views/primitives.rs", 0],
  once: ["record tests/views/primitives.rs", 0],
  hostile: ["record tests/views/hostile.rs", 101],
  short: ["record tests/views/tellers.rs -- 200", 0],
  long: ["record tests/views/tellers.rs -- 10000", 0],
};
const recorded = new Set();

/** The path of a recording, which is made when first asked for. @param {string} name */
export function recording(name) {
  const [line, status] = PROGRAMS[name];
  const [command, ...args] = line.split(" ");
  const path = scratch(`${name}.rdbg`);
  if (!recorded.has(name)) rdbg([command, "-o", path, ...args], { status });
  recorded.add(name);
  return path;
}

export const launch = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM,
    args: ["--disable-gpu", "--disable-quic"],
  });

/**
 * Exports the page and opens it. `problems` collects its errors, and any request that it makes.
 * @param {Browser} browser
 * @param {string[]} args A file, and any options of `rdbg export`.
 * @param {BrowserContextOptions} [options]
 * @returns {Promise<{page: Page, problems: string[]}>}
 */
export async function open(browser, args, options = {}) {
  const path = scratch("page.html");
  rdbg(["export", "--format", "html", "-o", path, ...args]);
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, ...options });
  /** @type {string[]} */
  const problems = [];
  page.on("console", (message) => problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.stack ?? error.message));
  page.on("request", (request) => request.isNavigationRequest() || problems.push(request.url()));
  await page.goto(pathToFileURL(path).href);
  return { page, problems };
}

/** The tile with exactly this label: the first, if several have it. @type {(page: Page, label: string) => import("playwright-core").Locator} */
export const tile = (page, label) =>
  page.locator(".tile", { has: page.getByText(label, { exact: true }) }).first();

/**
 * Moves the pointer to a tile. The drawing is made anew under it, so it goes by position.
 * @param {Page} page
 * @param {string} label
 */
export async function hover(page, label) {
  const centre = await tile(page, label).evaluate((it) => {
    const box = document
      .querySelector(`[data-tile="${it.dataset.tile}"] .body`)
      ?.getBoundingClientRect();
    return box && [box.x + box.width / 2, box.y + box.height / 2];
  });
  if (!centre) throw new Error(`${label} is not in view`);
  await page.mouse.move(0, 0);
  await page.mouse.move(centre[0], centre[1]);
}

/** @param {Page} page @param {string} label @param {string} [modifier] A key to hold. */
export async function click(page, label, modifier) {
  if (modifier) await page.keyboard.down(modifier);
  await hover(page, label);
  await page.mouse.down();
  await page.mouse.up();
  if (modifier) await page.keyboard.up(modifier);
}
