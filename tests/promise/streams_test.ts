// The five streams. A cursor is any string, except that of followChain, which is a block hash.

import {
  ConfigError,
  decodeHex,
  encodeHex,
  followChain,
  type Progress,
  type Stream,
  UnsupportedError,
  watchAddress,
  watchMempool,
  type WatchStatus,
  watchTips,
  watchTransaction,
} from "@btc-toolkit/btc";
import assert from "node:assert/strict";
import { btc } from "../support/cli.ts";
import { eventually, take } from "../support/helpers.ts";
import { testOnNodes } from "../support/nodes.ts";
import {
  ADDRESS,
  BLOCKS,
  COIN,
  FIRST_PAYMENT,
  GENESIS,
  HASHES,
  paymentFrom,
  SCRIPT,
  SECOND_PAYMENT,
  SPEND,
  submitChain,
  TIP,
} from "./chain.ts";
import { assertHas, btcJson } from "./support.ts";

/** The first events of a stream, which is then ended. */
async function first<Event>(stream: Stream<Event>, count = 1): Promise<Event[]> {
  await using events = stream;
  return await take(events, count);
}

const blockAt = (height: number) => ({ height, hash: HASHES[height] });

testOnNodes(["knots"], "followChain and watchTips give the released events", async (regtest) => {
  const node = regtest.client;
  await submitChain(node);
  assertHas(await first(watchTips(node)), [blockAt(TIP)]);
  assertHas(await first(followChain(node, { from: -1 })), [{
    type: "connected",
    ...blockAt(0),
    cursor: GENESIS,
  }]);

  const progress: Progress[] = [];
  const raw = followChain(node, {
    from: HASHES[101],
    blocks: "raw",
    maxBytes: 1000,
    onProgress: (each) => progress.push(each),
  });
  assertHas(await first(raw), [{ ...blockAt(102), block: decodeHex(BLOCKS[102]) }]);
  assertHas(progress[0], { cursor: HASHES[101], height: 101, tipHeight: TIP });
  await assert.rejects(
    first(followChain(node, { from: 0, blocks: "raw", maxBytes: 0 })),
    ConfigError,
  );

  await using decoded = followChain(node, { from: 104, blocks: "decoded" });
  assertHas(await take(decoded, 1), [{ type: "connected", block: { hash: HASHES[TIP] } }]);
  await node.call("invalidateblock", [HASHES[TIP]]);
  await regtest.mine();
  assertHas(await take(decoded, 2), [
    { type: "disconnected", ...blockAt(TIP), cursor: HASHES[104], block: { hash: HASHES[TIP] } },
    { type: "connected", height: TIP },
  ]);
  assertHas(await decoded.return(), { done: true });
});

testOnNodes(["knots"], "confirmations holds events back", async (regtest) => {
  const node = regtest.client;
  await submitChain(node);
  // Without `from`, a stream starts at the newest block that is deep enough.
  const starts: number[] = [];
  const options = { confirmations: 3, onProgress: ({ height }: Progress) => starts.push(height) };
  const events = Promise.all([
    first(followChain(node, options)),
    first(watchAddress(node, ADDRESS, options)),
  ]);
  await eventually(() => starts.length === 2);
  await regtest.mine(1, ADDRESS);
  assertHas(await events, [[blockAt(104)], [{ txid: SECOND_PAYMENT.txid }]]);
});

testOnNodes(
  ["knots"],
  "watchAddress gives the released events, and resumes",
  async ({ client }) => {
    await submitChain(client);
    const coin = { txid: FIRST_PAYMENT.txid, vout: 0, sats: COIN, reverted: false };
    const spent = { type: "spent", ...coin, spentBy: SPEND.txid, ...blockAt(103) };
    for (const target of [ADDRESS, SCRIPT, encodeHex(SCRIPT)]) {
      const events = await first(watchAddress(client, target, { from: 100 }), 2);
      assertHas(events, [{ type: "received", ...coin, ...blockAt(102) }, spent]);
      assertHas(await first(watchAddress(client, target, { from: events[0].cursor })), [spent]);
    }
    // The release's cursor for the first event was the hash of its block.
    assertHas(await first(watchAddress(client, ADDRESS, { from: HASHES[102] })), [spent]);

    const txid = await client.call("sendrawtransaction", [encodeHex(paymentFrom(3).raw)]);
    assertHas(await first(watchAddress(client, ADDRESS, { mempool: true, interval: 20 })), [
      { type: "received", txid, height: null, hash: null, reverted: false },
    ]);
    await assert.rejects(
      first(watchAddress(client, ADDRESS, { mempool: true, interval: 0 })),
      ConfigError,
    );
  },
);

testOnNodes(
  ["knots"],
  "watchTransaction and watchMempool give the released events",
  async (regtest) => {
    const node = regtest.client;
    await submitChain(node);
    const send = (height: number, fee?: bigint) =>
      node.call("sendrawtransaction", [encodeHex(paymentFrom(height, fee).raw)]) as Promise<string>;
    const heights: number[] = [];
    const past = watchTransaction(node, SPEND.txid, {
      from: 100,
      onProgress: ({ height }) => heights.push(height),
    });
    assertHas(await first(past), [{ type: "confirmed", txid: SPEND.txid, ...blockAt(103) }]);
    assert.equal(heights[0], 100);

    const txid = await send(3);
    await using mempool = watchMempool(node, { interval: 20 });
    await using fresh = watchMempool(node, { interval: 20, existing: false });
    await using transaction = watchTransaction(node, txid, { interval: 20 });
    const change = fresh.next();
    // Its first look must come before the replacement. Only a second look shows that it is over.
    const readLog = () => Deno.readTextFileSync(`${regtest.datadir}/regtest/debug.log`);
    await eventually(() => [...readLog().matchAll(/method=getrawmempool/g)].length >= 2);
    assertHas(await take(mempool, 1), [{ type: "added", txid }]);
    assertHas(await take(transaction, 1), [{ type: "mempool", txid, confirmations: 0 }]);
    await assert.rejects(first(watchMempool(node, { interval: 0 })), ConfigError);
    await assert.rejects(first(watchTransaction(node, txid, { interval: 0 })), ConfigError);

    const replacedBy = await send(3, 50_000n);
    assertHas(await take(transaction, 1), [{ type: "replaced", txid, replacedBy }]);
    const changes = await take(mempool, 2);
    assertHas(changes.find(({ type }) => type === "removed"), { txid });
    const { type, txid: changed } = (await change).value;
    assert.equal(changed, type === "added" ? replacedBy : txid);
  },
  { args: ["-debug=rpc"] },
);

testOnNodes(["knots"], "every stream takes signal and onStatus", async (regtest) => {
  const node = regtest.client;
  const controller = new AbortController();
  const statuses: WatchStatus[][] = [[], [], [], [], []];
  const options = (at: number) => ({
    signal: controller.signal,
    onStatus: (status: WatchStatus) => statuses[at].push(status),
  });
  const streams: Stream<unknown>[] = [
    watchTips(node, options(0)),
    // Without `from` it could start after the last block, and never have an event.
    followChain(node, { ...options(1), from: 0 }),
    watchAddress(node, ADDRESS, { ...options(2), mempool: true, interval: 20 }),
    watchTransaction(node, paymentFrom(3).txid, { ...options(3), interval: 20 }),
    watchMempool(node, { ...options(4), interval: 20 }),
  ];
  const started = streams.map((stream) => stream.next());
  await submitChain(node);
  await regtest.mine();
  await node.call("sendrawtransaction", [encodeHex(paymentFrom(3).raw)]);
  await Promise.all(started);
  const ended = Promise.allSettled(streams.map((stream) => Array.fromAsync(stream)));

  await regtest.stop();
  await eventually(() => statuses.every((seen) => seen.length > 0));
  for (const [status] of statuses) {
    assert.ok(status.type === "reconnecting" && status.error instanceof Error && status.delay > 0);
    assert.equal(status.attempt, 1);
  }
  await regtest.restart();
  await regtest.mine();
  await eventually(() => statuses.every((seen) => seen.some(({ type }) => type === "reconnected")));
  controller.abort("stop");
  assert.deepEqual(await ended, streams.map(() => ({ status: "rejected", reason: "stop" })));
});

testOnNodes(
  ["knots"],
  "allowPruned and --allow-pruned start below the pruned height",
  async (regtest) => {
    const node = regtest.client;
    await regtest.mine(600);
    await node.call("pruneblockchain", [300]);
    await assert.rejects(first(followChain(node, { from: 1 })), UnsupportedError);
    assertHas(await first(followChain(node, { from: 1, allowPruned: true })), [{ height: 2 }]);
    const watch = ["watch", "blocks", ...regtest.flags, "--from", "1", "--count", "1", "--json"];
    assert.equal((await btc(watch)).code, 1);
    assertHas(await btcJson([...watch, "--allow-pruned"]), [{ height: 2 }]);
  },
  { args: ["-prune=1", "-fastprune"] },
);
