/** @file Draws the pictures in docs/images. Run it as `.ci/views --pictures`. */

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { click, launch, open, REPOSITORY, rdbg, recording } from "./support.mjs";

const images = join(REPOSITORY, "docs/images");
mkdirSync(images, { recursive: true });

const net = ["--format", "svg", "--view", "assignments", "-o", join(images, "paper-net.svg")];
rdbg(["export", recording("paper"), ...net]);

const browser = await launch();

/**
 * @param {string} name
 * @param {string} program
 * @param {"light" | "dark"} colorScheme
 * @param {number} height
 * @param {(page: import("playwright-core").Page) => Promise<void>} [prepare]
 */
async function shoot(name, program, colorScheme, height, prepare) {
  const options = { colorScheme, viewport: { width: 1440, height }, deviceScaleFactor: 1.5 };
  const { page, problems } = await open(browser, [recording(program)], options);
  await prepare?.(page);
  await page.screenshot({ path: join(images, name) });
  if (problems.length > 0) throw new Error(problems.join("\n"));
}

await shoot("page.png", "lost_update", "light", 940);
await shoot("page-deadlock.png", "lock_order", "dark", 800);
await shoot("page-paper.png", "paper", "light", 700, async (page) => {
  await click(page, "a=1", "Shift");
  await click(page, "a=0");
});
await browser.close();
