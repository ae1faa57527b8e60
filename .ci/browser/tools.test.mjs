/** @file The other formats, read by the programs that they are for. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { after, test } from "node:test";
import { launch, rdbg, recording } from "./support.mjs";

const browser = await launch();
after(() => browser.close());

/** The text that a browser finds in a picture, which must be well-formed XML. */
async function textOf(svg) {
  const page = await browser.newPage();
  const text = await page.evaluate((svg) => {
    const picture = new DOMParser().parseFromString(svg, "image/svg+xml");
    const fault = picture.querySelector("parsererror, b, script");
    if (fault) throw new Error(fault.textContent);
    return [...picture.querySelectorAll("text")].map((it) => it.textContent);
  }, svg);
  await page.close();
  return text;
}

for (const [args, label] of [
  [() => [recording("paper")], "a=0"],
  [() => [recording("hostile")], 'SLOT=</script><b id="inje'],
  [() => [recording("short"), "--around", "e500", "--window", "20"], "This slice has 20 of"],
  [() => ["examples/models/saga.json"], "o"],
]) {
  test(`Graphviz and a browser read the drawings with ${label}`, async () => {
    const [input, svg] = ["dot", "svg"].map((format) => rdbg(["export", "-f", format, ...args()]));
    const drawn = execFileSync("dot", ["-Tsvg"], { input, timeout: 60_000 }).toString();
    for (const picture of [drawn, svg]) {
      assert.ok((await textOf(picture)).some((text) => text.startsWith(label)));
    }
  });
}

/** Loads `trace` in Perfetto, served from this process, and returns its answers to `queries`. */
async function askPerfetto(trace, queries) {
  const types = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".wasm": "application/wasm",
  };
  const own = { "/localtrace": trace, "/vizviewer_info": "{}", "/file_info": "{}" };
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url, "http://localhost");
    const file = join(process.env.PERFETTO, pathname === "/" ? "index.html" : pathname);
    const body = own[pathname] ?? (existsSync(file) && readFileSync(file));
    response.writeHead(body ? 200 : 404, { "content-type": types[extname(file)] ?? "text/plain" });
    response.end(body || "");
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const origin = `http://127.0.0.1:${server.address().port}`;
  const page = await browser.newPage({ serviceWorkers: "block" });
  try {
    await page.route(
      (url) => url.origin !== origin,
      (route) => route.abort(),
    );
    // It would also look for a trace processor on a port of this machine.
    await page.routeWebSocket(/./, (socket) => socket.close());
    await page.goto(origin);
    await page.waitForFunction(() => window.app?.trace, null, { timeout: 120_000 });
    return await page.evaluate(async (queries) => {
      const answers = [];
      for (const query of queries) {
        const rows = [];
        const result = await window.app.trace.engine.query(query);
        for (const row = result.iter({}); row.valid(); row.next()) rows.push(String(row.get("it")));
        answers.push(rows.sort());
      }
      return answers;
    }, queries);
  } finally {
    await page.close();
    server.close();
  }
}

for (const [name, expected] of [
  ["lock_order", [/^hold t1 holds CHECKING$/, /^wait waits to lock CHECKING, which t1 holds/]],
  ["short", [/^hold t4 holds accounts/]],
  ["primitives", [/^hold t1 reads TABLE$/, /^wait wait to/]],
  ["pipeline", [/^call square$/, /^stdout 14$/]],
]) {
  test(`Perfetto drops nothing of ${name}`, async () => {
    const trace = rdbg(["export", recording(name), "--format", "perfetto"]);
    const [slices, flows, losses] = await askPerfetto(trace, [
      "select category || ' ' || name as it from slice",
      `select extract_arg(a.arg_set_id, 'args.event') || ' ' || extract_arg(b.arg_set_id, 'args.event') as it
       from flow join slice a on a.id = slice_out join slice b on b.id = slice_in`,
      "select name as it from stats where severity != 'info' and value > 0",
    ]);
    assert.deepEqual(losses, []);
    const written = JSON.parse(trace).traceEvents.filter((it) => "Xi".includes(it.ph));
    assert.deepEqual(slices, written.map((it) => `${it.cat} ${it.name}`).sort());
    for (const pattern of expected)
      assert.ok(
        slices.some((it) => pattern.test(it)),
        pattern,
      );

    // The flows are the causes that cross threads, as the event structure has them.
    const { events, causes } = JSON.parse(rdbg(["export", recording(name), "--format", "json"]));
    const threads = new Map(events.map((event) => [event.id, event.thread]));
    const inRun = new Set(written.map((it) => it.args.event));
    const crossing = causes.filter(([a, b]) => inRun.has(b) && threads.get(a) !== threads.get(b));
    assert.deepEqual(flows, crossing.map((pair) => pair.join(" ")).sort());
  });
}
