// Drives `rdbg dap` with VS Code's own test client. RDBG names the executable.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { DebugClient } from "@vscode/debugadapter-testsupport";

const timeout = 240_000;
const path = resolve("examples/lost_update.rs");

/** @param {string} text @returns {number} */
function lineOf(text) {
  return (
    1 +
    readFileSync(path, "utf8")
      .split("\n")
      .findIndex((line) => line.includes(text))
  );
}

/** A client that can also write what no editor should. */
class Client extends DebugClient {
  /** @param {import("node:test").TestContext} context */
  constructor(context) {
    super("rdbg", "dap", "rdbg");
    this.defaultTimeout = timeout;
    this.adapter = spawn(process.env.RDBG ?? "rdbg", ["dap"], { timeout });
    this.connect(this.adapter.stdout, this.adapter.stdin);
    context.after(() => void this.adapter.stdin.end());
  }

  /**
   * Makes a move, and gives why and where it stopped.
   * @param {() => Promise<unknown>} move
   * @returns {Promise<{reason: string, line: number, threadId: number}>}
   */
  async stopAfter(move) {
    const [{ body }] = await Promise.all([this.waitForEvent("stopped"), move()]);
    const trace = await this.stackTraceRequest({ threadId: body.threadId });
    return { reason: body.reason, line: trace.body.stackFrames[0].line, threadId: body.threadId };
  }

  /** @param {string} expression @returns {Promise<string>} */
  async value(expression) {
    return (await this.evaluateRequest({ expression, context: "watch" })).body.result;
  }
}

test("runs to a breakpoint, to the end and back again", { timeout }, async (context) => {
  const client = new Client(context);
  const [store, failure] = [lineOf("BALANCE.store"), lineOf("assert_eq!")];
  await client.hitBreakpoint({ program: path, explore: true }, { path, line: store });
  assert.equal(await client.value("BALANCE"), "100");

  const forward = () => client.stopAfter(() => client.continueRequest({ threadId: 1 }));
  const backward = () => client.stopAfter(() => client.reverseContinueRequest({ threadId: 1 }));
  const second = await forward();
  assert.deepEqual([second.reason, second.line], ["breakpoint", store]);
  assert.deepEqual(await forward(), { reason: "exception", line: failure, threadId: 1 });
  assert.match(await client.value("BALANCE"), /^(105|120)$/);

  assert.deepEqual(await backward(), second);
  const first = await backward();
  assert.deepEqual([first.reason, await client.value("BALANCE")], ["breakpoint", "100"]);
  const step = await client.stopAfter(() => client.stepBackRequest({ threadId: first.threadId }));
  assert.deepEqual(step, { reason: "step", line: lineOf("let before"), threadId: first.threadId });
  assert.equal((await backward()).reason, "entry");
  assert.deepEqual(await forward(), first);
  await client.disconnectRequest();
});

test("a malformed request gets an error, and the adapter lives on", {
  timeout,
}, async (context) => {
  const client = new Client(context);
  await client.initializeRequest();
  await assert.rejects(client.send("setBreakpoints", { source: 7 }), /source: invalid type/);
  await assert.rejects(client.send("nonsense"), /does not serve `nonsense`/);

  let heard = "";
  client.adapter.stdout.on("data", (chunk) => {
    heard += chunk;
  });
  client.adapter.stdin.write("Content-Length: 5\r\n\r\n{oops");
  await client.threadsRequest();
  assert.match(heard, /"success":false.*not JSON/);

  await client.hitBreakpoint({ program: path }, { path, line: lineOf("thread::spawn") });
  await client.disconnectRequest();
});
