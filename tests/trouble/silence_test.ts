// `btc watch` says on standard error when it cannot advance, and why.

import assert from "node:assert/strict";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { startBtc } from "../support/cli.ts";
import { eventually, lines } from "../support/helpers.ts";
import { tempDir } from "../support/needs.ts";
import { startNode, testOnNodes } from "../support/nodes.ts";
import { startNginx } from "../support/proxies.ts";
import { copyBlocks } from "./network.ts";

/** What docs/watching.md promises. */
const PROMISED_MS = 45_000;

const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";

/** A running `btc watch`, whose lines are collected. */
function startWatch(args: string[]) {
  const child = startBtc(["watch", ...args]);
  const events: string[] = [];
  const statuses: string[] = [];
  let hasEnded = false;
  const ended = Promise.all([
    Array.fromAsync(lines(child.stdout), (line) => events.push(line)),
    Array.fromAsync(lines(child.stderr), (line) => statuses.push(line)),
    child.status.then(() => hasEnded = true),
  ]);
  const name = `btc watch ${args[0]}`;
  async function waitFor(isThere: () => boolean, what: string) {
    await eventually(() => isThere() || hasEnded).catch(() => {});
    assert.ok(isThere(), `${name} did not print ${what}, but: ${[...events, ...statuses]}`);
  }
  return {
    events,
    exitCode: async () => (await child.status).code,
    untilEvents: (count: number) => waitFor(() => events.length >= count, `${count} events`),
    /** Checks that a status like `pattern` comes within the promised time. */
    async expectStatus(pattern: RegExp) {
      const start = performance.now();
      await waitFor(() => pattern.test(statuses.at(-1) ?? ""), String(pattern));
      assert.ok(performance.now() - start <= PROMISED_MS, `${name} was silent for too long`);
    },
    async [Symbol.asyncDispose]() {
      if (!hasEnded) child.kill("SIGKILL");
      await Promise.all([ended, child.stdin.close()]);
    },
  };
}

/** Puts a payment to the address into the mempool, and gives its txid. */
async function pay(regtest: RegtestNode) {
  const wallet = await regtest.fundedWallet();
  return await wallet.call("sendtoaddress", [ADDRESS, 1]) as string;
}

/** Starts every stream. Each has one event to print at once, and more after the next block. */
async function startEveryStream(stack: AsyncDisposableStack, txid: string, flags: string[]) {
  const streams = [
    ["tips"],
    ["blocks", "--from", "100"],
    ["tx", txid],
    ["address", ADDRESS, "--mempool"],
    ["mempool"],
  ];
  const watches = streams.map((words) => stack.use(startWatch([...words, ...flags])));
  await Promise.all(watches.map((watch) => watch.untilEvents(1)));
  return watches;
}

testOnNodes(
  ["knots", "31.99"],
  "btc watch reports a node that is silent",
  async (regtest, name) => {
    await using stack = new AsyncDisposableStack();
    const txid = await pay(regtest);
    const route = name === "knots" ? [] : ["--ipc", regtest.socket];
    const watches = await startEveryStream(stack, txid, [...regtest.flags, ...route]);

    // The connections of a stopped process stay open, and nothing answers on them.
    Deno.kill(regtest.pid, "SIGSTOP");
    try {
      await Promise.all(watches.map((watch) => watch.expectStatus(/^(stalled|reconnecting): \S/)));
    } finally {
      Deno.kill(regtest.pid, "SIGCONT");
    }
    await regtest.mine();
    await Promise.all(watches.map((watch) => watch.untilEvents(2)));
    await Promise.all(watches.map((watch) => watch.expectStatus(/^reconnected$/)));
  },
);

testOnNodes(
  ["knots"],
  "btc watch reports a lasting refusal, and its new cause",
  async (regtest) => {
    await using stack = new AsyncDisposableStack();
    const txid = await pay(regtest);
    const dir = stack.use(tempDir());
    const nginx = stack.use(
      await startNginx({
        server: `location / {
        if (-f ${dir.path}/403) { return 403 "The key has expired"; }
        if (-f ${dir.path}/502) { return 502 "Down for repairs"; }
        proxy_pass ${regtest.url};
      }`,
      }),
    );
    const flags = ["--url", nginx.url, `-rpccookiefile=${regtest.cookieFile}`];
    const watches = await startEveryStream(stack, txid, flags);

    Deno.writeTextFileSync(`${dir.path}/403`, "");
    // A block ends the waits that nginx has passed on already.
    await regtest.mine();
    await Promise.all(
      watches.map((watch) => watch.expectStatus(/^reconnecting: .*key has expired/)),
    );
    Deno.renameSync(`${dir.path}/403`, `${dir.path}/502`);
    await Promise.all(watches.map((watch) => watch.expectStatus(/^reconnecting: .*for repairs/)));
    Deno.removeSync(`${dir.path}/502`);
    await Promise.all(watches.map((watch) => watch.untilEvents(2)));
    await Promise.all(watches.map((watch) => watch.expectStatus(/^reconnected$/)));
  },
  { needs: ["proxies"] },
);

testOnNodes(["knots", "31.99"], "btc watch reports a node that is behind", async (ahead, name) => {
  await using behind = await startNode(name);
  using dir = tempDir();
  const hashes = await ahead.mine(30);
  await copyBlocks(ahead, behind, 10);
  const blocks = ["blocks", "--state", `${dir.path}/state.json`];
  {
    await using first = startWatch([...blocks, "--from", "28", "--count", "1", ...ahead.flags]);
    assert.equal(await first.exitCode(), 0);
  }

  const route = name === "knots" ? [] : ["--ipc", behind.socket];
  await using resumed = startWatch([...blocks, ...behind.flags, ...route]);
  await resumed.expectStatus(/^behind: \S/);
  assert.deepEqual(resumed.events, []);
  await copyBlocks(ahead, behind, 30);
  await resumed.untilEvents(1);
  assert.deepEqual(resumed.events, [`connected         30  ${hashes[29]}`]);
});
