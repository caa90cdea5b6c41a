// A mempool of 100,000 transactions: what it costs to follow, and how soon an address's first event
// comes. The mempool is made on first use, and kept as the node saves it.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { tmpdir } from "node:os";
import * as today from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { makeCoins, NO_CHECKS, scriptOf, send, spend } from "../mempool/coins.ts";
import { delay, range } from "../support/helpers.ts";
import { exists, type NodeName, nodeProgram, tempDir } from "../support/needs.ts";
import { startNode } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { BASELINE, loadBaseline } from "./baseline.ts";
import { cpuTime, interleave, liveMemory, report, sampleOf, target } from "./harness.ts";

const TRANSACTIONS = 100_000;
const SPARE_COINS = 2000;
const ARRIVALS_PER_SECOND = 5;
const SECONDS_PER_ROUND = 8;
/** A first event is waited for this long. The ratio to one that does not come is an upper bound. */
const PATIENCE_MS = 180_000;
/** The owner whom one transaction of the mempool pays. */
const PAYEE = 1;

/** Raise this when the mempool changes, so that no older cache is used. */
const CACHE_VERSION = 1;
/** With these, a cache of any age keeps its transactions and is not in its initial download. */
const ARGS = [NO_CHECKS, "-maxtipage=315360000", "-mempoolexpiry=87600"];

/** The folder of a node `name` that has the mempool, and a file of coins that are left to spend. */
async function cachedDatadir(name: NodeName) {
  const cache = `${tmpdir()}/btc-mempool-${Deno.uid()}-v${CACHE_VERSION}-${name}`;
  if (exists(cache)) return cache;
  using folder = tempDir();
  const datadir = `${folder.path}/data`;
  {
    await using regtest = await startNode(name, { datadir, args: ARGS, ipc: false });
    const coins = await makeCoins(regtest, TRANSACTIONS + SPARE_COINS);
    const spare = coins.splice(TRANSACTIONS).map((coin) => [spend(coin).txid, spend(coin).hex]);
    Deno.writeTextFileSync(`${datadir}/spare.json`, JSON.stringify(spare));
    await send(regtest.client, [spend(coins.pop()!, { to: PAYEE })]);
    while (coins.length > 0) {
      await send(regtest.client, coins.splice(-1000).map((coin) => spend(coin)));
    }
  }
  Deno.renameSync(datadir, cache);
  return cache;
}

async function untilLoaded({ client }: RegtestNode) {
  while (true) {
    const info = await client.call("getmempoolinfo") as { loaded: boolean; size: number };
    if (info.loaded) return assert.equal(info.size, TRANSACTIONS);
    await delay(500);
  }
}

async function compareRoutes(regtest: RegtestNode, spare: [txid: string, hex: string][]) {
  const figures = new Map<string, { ours: number[]; delays: number[] }>();

  /** Gives the node's CPU for each second in which transactions arrive. */
  const round = (name: string, zmq?: false) => async () => {
    await using node = await today.connect({ flags: regtest.flags, zmq });
    await using stream = today.watchMempool(node);
    const sentAt = new Map<string, number>();
    const { ours, delays } = figures.get(name) ?? { ours: [], delays: [] };
    figures.set(name, { ours, delays });
    const arrivals = spare.splice(0, ARRIVALS_PER_SECOND * SECONDS_PER_ROUND);

    const isWatching = name !== "nobody watching";
    const { size } = await node.call("getmempoolinfo") as { size: number };
    for (const _ of range(isWatching ? size : 0)) await stream.next();
    const reading = (async () => {
      for (const _ of isWatching ? arrivals : []) {
        const { value } = await stream.next();
        assert.ok(sentAt.has(value.txid));
        delays.push(performance.now() - sentAt.get(value.txid)!);
      }
    })();

    const start = performance.now();
    const nodeBefore = cpuTime(regtest.pid);
    const oursBefore = cpuTime(Deno.pid);
    for (const [index, [txid, hex]] of arrivals.entries()) {
      sentAt.set(txid, performance.now());
      await regtest.client.call("sendrawtransaction", [hex]);
      const nextAt = start + (index + 1) * 1000 / ARRIVALS_PER_SECOND;
      await delay(Math.max(nextAt - performance.now(), 0));
    }
    await reading;
    const seconds = (performance.now() - start) / 1000;
    ours.push((cpuTime(Deno.pid) - oursBefore) / seconds);
    return (cpuTime(regtest.pid) - nodeBefore) / seconds;
  };

  const cpu = await interleave({
    "nobody watching": round("nobody watching"),
    polling: round("polling", false),
    ZMQ: round("ZMQ"),
  }, 3);
  report("A mempool of 100,000, and five more a second: the node's CPU", "ms/s", cpu);
  target("ZMQ, of polling", cpu.ZMQ.median / cpu.polling.median, { atMost: 0.1 });
  const both = (key: "ours" | "delays") => ({
    polling: sampleOf(figures.get("polling")![key]),
    ZMQ: sampleOf(figures.get("ZMQ")![key]),
  });
  report("Our CPU, with the sending", "ms/s", both("ours"));
  report("From sending a transaction to its event", "ms", both("delays"));
}

/** The milliseconds until `btc` gives the one payment that the mempool has for the payee. */
async function firstEvent(btc: typeof today, regtest: RegtestNode, label: string) {
  await using node = await btc.connect({ flags: regtest.flags });
  const cpu = () => cpuTime(regtest.pid) + cpuTime(Deno.pid);
  const cpuBefore = cpu();
  const start = performance.now();
  await using stream = btc.watchAddress(node, scriptOf(PAYEE), { mempool: true });
  const timer = setTimeout(() => stream.return(), PATIENCE_MS);
  const { done, value } = await stream.next();
  clearTimeout(timer);
  const ms = performance.now() - start;
  if (!done) assert.deepEqual([value.type, value.vout, value.height], ["received", 0, null]);
  const time = `${done ? "none in " : ""}${Math.round(ms)} ms`;
  console.log(`  ${label}: ${time}, and ${cpu() - cpuBefore} ms of CPU in all`);
  return ms;
}

async function compareFirstEvents(regtest: RegtestNode) {
  using baseline = await loadBaseline();
  if (!baseline) return;
  console.log("\nAn address's first event in that mempool");
  // The released code takes minutes, so it runs once, between two sets of today's rounds.
  const times: number[] = [];
  for (const _ of range(3)) times.push(await firstEvent(today, regtest, "today"));
  const released = await firstEvent(baseline.btc, regtest, BASELINE);
  for (const _ of range(2)) times.push(await firstEvent(today, regtest, "today"));
  target(`today, of ${BASELINE}`, sampleOf(times).median / released, { atMost: 0.05 });
}

/** Without the node's search, every transaction is read, and its coins are kept. */
async function readWholeMempool(regtest: RegtestNode) {
  const before = await liveMemory();
  let fetched = 0;
  await using node = await today.connect({
    flags: regtest.flags,
    intercept: [(call, next) => {
      if (call.method === "getrawtransaction") fetched++;
      if (call.method !== "getdescriptoractivity") return next(call);
      const code = today.RpcErrorCode.MethodNotFound;
      throw new today.RpcError(call.method, { code, message: "Method not found" });
    }],
  });
  const { size } = await node.call("getmempoolinfo") as { size: number };
  const nodeBefore = cpuTime(regtest.pid);
  const oursBefore = cpuTime(Deno.pid);
  await using stream = today.watchAddress(node, scriptOf(PAYEE), {
    mempool: true,
    interval: 10_000,
  });
  assert.equal((await stream.next()).value.type, "received");
  stream.next();
  while (fetched < size) await delay(100);
  const nodeMs = cpuTime(regtest.pid) - nodeBefore;
  const oursMs = cpuTime(Deno.pid) - oursBefore;
  const mebibytes = Math.round(await liveMemory() - before);
  console.log("\nReading all of that mempool, where the node cannot search it");
  console.log(`  CPU: ${nodeMs} ms in the node, ${oursMs} ms here. We keep ${mebibytes} MiB.`);
}

export default async function () {
  const name = (["31.99", "knots"] as const).find((each) => nodeProgram(each));
  if (!name) return console.log("\nSkipped: needs 31.99 or knots in BTC_TEST_NODES");
  console.log(`\n== ${name}`);
  using folder = tempDir();
  cpSync(await cachedDatadir(name), folder.path, { recursive: true });
  const args = [...ARGS, `-zmqpubsequence=tcp://127.0.0.1:${freePort()}`];
  await using regtest = await startNode(name, { datadir: folder.path, args, ipc: false });
  await untilLoaded(regtest);
  await compareRoutes(regtest, JSON.parse(Deno.readTextFileSync(`${folder.path}/spare.json`)));
  await readWholeMempool(regtest);
  await compareFirstEvents(regtest);
  await regtest.kill();
}
