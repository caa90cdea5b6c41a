// The work of a client follows the chain, and not the number of its streams.

import assert from "node:assert/strict";
import { connect, followChain, type Interceptor, watchAddress } from "../../mod.ts";
import { SharedFacts } from "../../lib/sources/shared/facts.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually, failure, range, take } from "../support/helpers.ts";
import { CHAIN_NODES, testOnNodes } from "../support/nodes.ts";
import { observe } from "./observed.ts";
import { connectOver, EVERY_ROUTE_FLAGS, httpProxy, MOVEMENT_ROUTES } from "./routes.ts";

const STREAMS = 50;
const BLOCKS = 3;
const scriptOf = (index: number) => `04${index.toString(16).padStart(8, "0")}`;

const payTo = ({ client }: RegtestNode, script: string) =>
  client.call("generateblock", [`raw(${script})`, []]);

testOnNodes(["knots", "31.99"], "streams fetch each block once, by", async (regtest, _, t) => {
  for (const route of MOVEMENT_ROUTES.filter(({ usesKnownCoins }) => !usesKnownCoins)) {
    await t.step(route.name, async () => {
      await regtest.mine();
      const from = await regtest.client.call("getblockcount") as number;
      await using node = await connectOver(regtest, route);
      await using stack = new AsyncDisposableStack();
      const heights = range(STREAMS).map(() => 0);
      const streams = range(STREAMS).map((index) =>
        stack.use(observe((options) =>
          watchAddress(node, scriptOf(index), {
            ...options,
            from,
            onProgress: ({ height }) => void (heights[index] = height),
          })
        ))
      );
      const reach = (height: number) => eventually(() => heights.every((each) => each === height));
      // The first block shows each stream's scripts to the others, and which routes there are.
      await payTo(regtest, scriptOf(0));
      await reach(from + 1);
      node.answered.clear();
      for (let block = 1; block <= BLOCKS; block++) {
        await payTo(regtest, scriptOf(block));
        await reach(from + 1 + block);
      }
      const counts = streams.map(({ events }) => events.length);
      assert.deepEqual(counts, range(STREAMS).map((index) => index <= BLOCKS ? 1 : 0));
      const reads = ["REST.block", "getblock 0", "getblock 3", "getdescriptoractivity"];
      const fetches = reads.reduce((sum, name) => sum + (node.answered.get(name) ?? 0), 0);
      assert.equal(fetches, BLOCKS);
    });
  }
}, { args: EVERY_ROUTE_FLAGS });

testOnNodes(["knots"], "a search by the node serves a stream that has read no block yet", async (
  regtest,
) => {
  const route = MOVEMENT_ROUTES.find(({ name }) => name === "activity")!;
  await using node = await connectOver(regtest, route);
  let hasStarted = false;
  const onProgress = () => void (hasStarted = true);
  await using late = observe((options) =>
    watchAddress(node, scriptOf(1), { ...options, from: 0, confirmations: 2, onProgress })
  );
  await eventually(() => hasStarted);
  await using early = watchAddress(node, scriptOf(0), { from: 0, until: 1 });
  await payTo(regtest, scriptOf(1));
  assert.deepEqual(await Array.fromAsync(early), []);
  await regtest.mine();
  await eventually(() => late.events.length === 1);
  assert.equal(node.answered.get("getdescriptoractivity"), 1);
});

testOnNodes(CHAIN_NODES, "streams read each block once over Chain", async (regtest) => {
  let reads = 0;
  const count: Interceptor = (call, next) => {
    if (call.method === "Chain.readBlocks") reads++;
    return next(call);
  };
  await using node = await connect({ ipc: regtest.socket, intercept: [count] });
  await using stack = new AsyncDisposableStack();
  let started = 0;
  const onProgress = () => void started++;
  const streams = range(10).map(() =>
    stack.use(
      observe((options) => followChain(node, { ...options, from: 0, blocks: "raw", onProgress })),
    )
  );
  await eventually(() => started === streams.length);
  await regtest.mine();
  await eventually(() => streams.every(({ events }) => events.length === 1));
  assert.equal(reads, 1);
});

testOnNodes(["knots"], "a stream that is not read holds no other up", async (regtest) => {
  const hashes = await regtest.mine(200);
  const options = { from: 0, blocks: "raw" } as const;
  await using slow = followChain(regtest.client, options);
  await using fast = followChain(regtest.client, options);
  const first = await take(slow, 1);
  const all = await take(fast, hashes.length);
  assert.deepEqual(all.map(({ hash }) => hash), hashes);
  assert.deepEqual([...first, ...await take(slow, hashes.length - 1)], all);
}, { args: ["-rest"] });

testOnNodes(["knots"], "a payment passes 40 streams whose blocks do not come", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  const { walletname } = await wallet.call("getwalletinfo") as { walletname: string };
  const address = await wallet.call("getnewaddress");
  const release = Promise.withResolvers<void>();
  let held = 0;
  await using proxy = httpProxy(regtest, async ({ body, forward }) => {
    if (body.includes('"getblock"')) {
      held++;
      await release.promise;
    }
    return await forward();
  });
  await using node = await connect(proxy.options);
  const streams = range(40).map((from) =>
    Array.fromAsync(followChain(node, { from, until: from + 1, blocks: "raw" }))
  );
  try {
    await eventually(() => held >= 3);
    await node.wallet(walletname).call("sendtoaddress", [address, 1]);
    assert.equal(held, 3);
  } finally {
    release.resolve();
    await Promise.all(streams);
  }
});

const NEVER = new AbortController().signal;

/** A query for one key, whose value takes 10,000 bytes. */
const queryOf = (key: string, get: () => Promise<string>) => ({
  keys: [key],
  way: "test",
  fetch: () => Promise.allSettled([get()]),
  sizeOf: () => 10_000,
});

Deno.test("SharedFacts keeps only the latest facts that fit its limit", async () => {
  const facts = new SharedFacts();
  facts.resize(25_000);
  const fetched: string[] = [];
  for (const key of "abacab") {
    const get = () => (fetched.push(key), Promise.resolve(key));
    assert.deepEqual(await facts.getAll(queryOf(key, get), NEVER), [key]);
  }
  assert.deepEqual(fetched, [..."abcb"]);
});

Deno.test("SharedFacts asks anew when the stream that asked first gives up", async () => {
  const facts = new SharedFacts();
  const first = new AbortController();
  const abandoned = facts.getAll(queryOf("a", () => new Promise(() => {})), first.signal);
  const waiting = facts.getAll(queryOf("a", () => Promise.resolve("second")), NEVER);
  first.abort(new Error("Gone"));
  assert.equal((await failure(abandoned)).message, "Gone");
  assert.deepEqual(await waiting, ["second"]);
});

Deno.test("SharedFacts gives a failure to all who wait, and does not keep it", async () => {
  const facts = new SharedFacts();
  facts.resize(25_000);
  const failing = facts.getAll(queryOf("a", () => Promise.reject(new Error("Down"))), NEVER);
  const working = () => facts.getAll(queryOf("a", () => Promise.resolve("up")), NEVER);
  const errors = await Promise.all([failure(failing), failure(working())]);
  assert.deepEqual(errors.map(({ message }) => message), ["Down", "Down"]);
  assert.deepEqual(await working(), ["up"]);
});
