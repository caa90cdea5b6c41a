// Single promises of the streams, each in one scene on the model and its virtual clock.

import assert from "node:assert/strict";
import {
  ConfigError,
  ConnectionError,
  followChain,
  type Progress,
  RpcError,
  watchAddress,
  watchMempool,
  watchTips,
  watchTransaction,
} from "../../mod.ts";
import { delay, failure, range, take } from "../support/helpers.ts";
import { withVirtualClock } from "./model/clock.ts";
import { ModelNetwork, type Route, ROUTES } from "./model/network.ts";
import { OURS, World } from "./model/world.ts";
import { brief, observe } from "./observed.ts";

const HTTP = [ROUTES[0]];
const WITH_JSON_RPC = ROUTES.slice(0, 4);
const MINUTE = 60_000;

/** Registers a scene on a chain of 30 blocks, for each of these routes. */
function scene(
  routes: readonly Route[],
  title: string,
  play: (network: ModelNetwork, world: World) => Promise<void>,
) {
  for (const route of routes) {
    Deno.test(`${title}, over ${route.name}`, () =>
      withVirtualClock(() => {
        const world = new World(30);
        return play(new ModelNetwork(world, route), world);
      }));
  }
}

scene(ROUTES, "a standby on a shorter stale branch undoes nothing", async (network, world) => {
  world.mine(3);
  network.nodes[1].sync();
  world.reorg(3, 4);
  network.node.sync();
  // Block 32 is the last with 6 confirmations. The standby has a rival to it, with one on top.
  await using blocks = observe((options) =>
    followChain(network.connect(), { ...options, from: 30, confirmations: 6 })
  );
  await delay(1000);
  network.swap();
  await delay(MINUTE);
  assert.equal(blocks.state, "behind");
  world.mine(1);
  network.node.sync();
  await delay(MINUTE);
  assert.deepEqual(brief(blocks.events, "height"), [31, 32, 33].map((at) => `connected ${at}`));
  assert.equal(blocks.state, "reconnected");
});

scene(
  ROUTES,
  "a standby on a longer branch undoes what it never heard of",
  async (network, world) => {
    world.mine(2);
    network.node.sync();
    await using blocks = observe((options) => followChain(network.connect(), options));
    await delay(1000);
    world.reorg(2, 1);
    network.nodes[1].sync();
    network.swap();
    await delay(MINUTE);
    assert.deepEqual(brief(blocks.events, "height"), [
      "disconnected 32",
      "disconnected 31",
      ...[31, 32, 33].map((at) => `connected ${at}`),
    ]);
  },
);

scene(ROUTES, "a reindex that rests on a stale branch undoes nothing", async (network, world) => {
  world.mine(3);
  network.node.sync();
  const stale = world.tip;
  world.reorg(3, 2);
  network.node.sync();
  network.node.tip = stale;
  const from = world.tip.chain[31].hash;
  await using blocks = observe((options) => followChain(network.connect(), { ...options, from }));
  await delay(MINUTE);
  assert.deepEqual([blocks.events, blocks.state], [[], "behind"]);
  network.node.sync();
  await delay(MINUTE);
  assert.deepEqual(brief(blocks.events, "height"), [32, 33, 34, 35].map((at) => `connected ${at}`));
});

scene(
  ROUTES,
  "an invalid block on top of ours is no cause to undo ours",
  async (network, world) => {
    const from = world.tip.hash;
    world.mine(2);
    network.node.sync();
    world.invalidate(2);
    network.node.sync();
    network.node.tip = world.tip.chain[10];
    await using blocks = observe((options) => followChain(network.connect(), { ...options, from }));
    await delay(MINUTE);
    assert.deepEqual([blocks.events, blocks.state], [[], "behind"]);
  },
);

scene(
  ROUTES,
  "a block that became invalid while we were away is undone",
  async (network, world) => {
    const from = world.tip.chain[28].hash;
    world.invalidate(4);
    network.node.sync();
    await using blocks = followChain(network.connect(), { from });
    assert.deepEqual(brief(await take(blocks, 2), "height"), [
      "disconnected 28",
      "disconnected 27",
    ]);
  },
);

scene(
  ROUTES,
  "tips, mempool and transaction wait for a node that is behind",
  async (network, world) => {
    const { txid } = world.send(false, 0, 1)!;
    network.node.sync();
    const node = network.connect();
    await using tips = observe((options) => watchTips(node, options));
    await using mempool = observe((options) => watchMempool(node, options));
    await using transaction = observe((options) => watchTransaction(node, txid, options));
    await delay(1000);
    network.restart(500);
    network.node.forget(10);
    await delay(MINUTE);
    assert.deepEqual([tips.state, mempool.state, transaction.state], [
      "behind",
      "behind",
      "behind",
    ]);
    // deno-lint-ignore no-explicit-any
    const { error, attempt, delay: pause, ...rest } = tips.statuses.at(-1) as Record<string, any>;
    assert.deepEqual(rest, { type: "behind", tipHeight: 20, neededHeight: 30 });
    assert.ok((error as unknown) instanceof Error && attempt > 0 && pause > 0);

    // It has caught up, but its mempool is empty for a second after this restart.
    network.node.sync();
    network.restart(0);
    await delay(MINUTE);
    assert.deepEqual(tips.events.map(({ height }) => height), [30]);
    assert.deepEqual([brief(mempool.events), brief(transaction.events)], [["added"], ["mempool"]]);
    assert.deepEqual([tips.state, mempool.state, transaction.state], Array(3).fill("reconnected"));
  },
);

scene(WITH_JSON_RPC, "blocks that a snapshot node lacks are waited for", async (network, world) => {
  for (const block of world.tip.chain.slice(5, 20)) network.node.stored.delete(block);
  await using coins = observe((options) =>
    watchAddress(network.connect(), OURS, { ...options, from: 0, until: 30 })
  );
  await using blocks = observe((options) =>
    followChain(network.connect(), { ...options, from: 0, until: 30, blocks: "raw" })
  );
  await delay(MINUTE);
  assert.deepEqual([blocks.events.length, blocks.state, coins.state], [4, "behind", "behind"]);
  assert.doesNotMatch(blocks.cause!.message, /pruned/i);
  network.node.hearEverything();
  await Promise.all([blocks.ended, coins.ended]);
  assert.equal(blocks.events.length, 30);
});

scene(
  ROUTES,
  "a lost reply is reported within 45 seconds, with no timeout",
  async (network, world) => {
    const node = network.connect().with({ timeout: 0, wait: true });
    const opens = [watchMempool, watchTips, followChain] as (typeof watchTips)[];
    for (const open of opens) {
      await using stream = observe((options) => open(node, options));
      await delay(1000);
      network.repliesToLose = Infinity;
      await delay(44_000);
      assert.match(stream.cause!.message, /No reply/);
      network.repliesToLose = 0;
      world.mine(1);
      network.node.sync();
      await delay(2 * MINUTE);
      assert.equal(stream.state, "reconnected");
    }
  },
);

scene(HTTP, "silence from the very start is reported", async (network) => {
  network.repliesToLose = Infinity;
  await using tips = observe((options) =>
    watchTips(network.connect().with({ timeout: 0 }), options)
  );
  await delay(44_000);
  assert.equal(tips.state, "stalled");
  assert.match(tips.cause!.message, /No reply to getblockchaininfo/);
});

scene(HTTP, "a node that has more headers and stands still is reported", async (network, world) => {
  world.mine(5);
  network.node.hearHeaders();
  await using blocks = observe((options) => followChain(network.connect(), options));
  await delay(44_000);
  assert.match(blocks.cause!.message, /up to height 30, and has headers up to 35/);
});

scene(HTTP, "blocks that take minutes each on a slow link still come", async (network) => {
  network.latency = (methods) => methods.includes("getblock") ? 200_000 : 0;
  const node = network.connect().with({ timeout: 0 });
  await using blocks = observe((options) =>
    followChain(node, { ...options, from: 24, until: 30, blocks: "raw", maxBytes: 1 })
  );
  await blocks.ended;
  assert.equal(blocks.events.length, 6);
  // Only the first block is asked for anew, after 30, 60 and 120 seconds.
  assert.equal(blocks.statuses.filter(({ type }) => type === "reconnecting").length, 3);
  assert.ok(blocks.statuses.some(({ type }) => type === "stalled"));
});

scene(HTTP, "a limit of one request in two seconds loses no work", async (network, world) => {
  world.mine(300);
  network.node.sync();
  let allowedAt = 0;
  network.onRequest = () => {
    if (performance.now() < allowedAt) throw new ConnectionError("HTTP 429", { status: 429 });
    allowedAt = performance.now() + 2000;
  };
  await using blocks = observe((options) =>
    followChain(network.connect(), { ...options, from: 0, until: 330, blocks: "raw" })
  );
  await blocks.ended;
  assert.equal(blocks.events.length, 330);
  assert.equal(network.requests.flat().filter((method) => method === "getblock").length, 330);
});

scene(HTTP, "a limit on the calls of a batch loses no work", async (network) => {
  const served: unknown[] = [];
  let allowance = 0;
  network.onRequest = () => allowance = 3;
  network.tamper = (method, result) => {
    allowance--;
    if (allowance < 0) throw new RpcError(method, { code: -32005, message: "Limit exceeded" });
    if (method === "getblock") served.push(result);
    return result;
  };
  const events = followChain(network.connect(), { from: 0, until: 30, blocks: "raw" });
  assert.equal((await Array.fromAsync(events)).length, 30);
  assert.equal(served.length, 30);
});

scene(HTTP, "a wait that was refused for two seconds is tried again later", async (network) => {
  await using tips = observe((options) => watchTips(network.connect(), options));
  await delay(9000);
  network.lie(3, 2000);
  await delay(2 * MINUTE);
  network.requests.length = 0;
  await delay(MINUTE);
  assert.deepEqual(network.requests.flat(), Array(6).fill("waitfornewblock"));
  assert.equal(tips.state, "reconnected");
});

scene(
  HTTP,
  "a refusal ends a stream at its start, and later only holds it up",
  async (network, world) => {
    let isBarred = false;
    network.tamper = (method, result) => {
      if (!isBarred || method !== "getblock") return result;
      throw new RpcError(method, { code: -32601, message: "Method not found" });
    };
    await using blocks = observe((options) =>
      followChain(network.connect(), { ...options, blocks: "raw" })
    );
    await delay(1000);
    isBarred = true;
    world.mine(1);
    network.node.sync();
    const error = await failure(followChain(network.connect(), { from: 0, blocks: "raw" }).next());
    assert.equal(error.message, "Cannot call getblock: Method not found");
    await delay(10 * MINUTE);
    assert.deepEqual([blocks.state, blocks.cause!.message], ["reconnecting", error.message]);
    isBarred = false;
    await delay(MINUTE);
    assert.deepEqual(brief(blocks.events, "height"), ["connected 31"]);
  },
);

const OPTIONAL_FIELDS = [
  "headers",
  "chain",
  "chainwork",
  "pruned",
  "confirmations",
  "nTx",
  "loaded",
];

for (const lacking of [...OPTIONAL_FIELDS, "getblockchaininfo", "getchaintips", "getmempoolinfo"]) {
  scene(HTTP, `a stream does without ${lacking}`, async (network, world) => {
    network.tamper = (method, result) => {
      if (method === lacking) throw new RpcError(method, { code: -32601, message: "Not found" });
      if (result instanceof Object) Reflect.deleteProperty(result, lacking);
      return result;
    };
    const node = network.connect();
    await using blocks = observe((options) => followChain(node, { ...options, from: 29 }));
    await using mempool = observe((options) => watchMempool(node, options));
    await delay(1000);
    network.node.reindexChainstate(20);
    await delay(MINUTE);
    assert.equal(blocks.state, "behind");
    world.invalidate(2);
    world.send(false, 0, 1);
    network.node.sync();
    await delay(MINUTE);
    assert.deepEqual(brief(blocks.events, "height"), [
      "connected 30",
      "disconnected 30",
      "disconnected 29",
    ]);
    assert.deepEqual(brief(mempool.events), ["added"]);
  });
}

scene(
  ROUTES,
  "a cursor of another network is an error, and an unheard one is not",
  async (network, world) => {
    const node = network.connect();
    const foreign = [
      { from: "0000000000000000000320283a032748cef8227873ff4872689bf23f1cda83a5" },
      { from: "ab".repeat(32) },
      { from: "11".repeat(32), network: "signet" as const },
    ];
    for (const options of foreign) {
      const error = await failure(followChain(node, options).next());
      assert.ok(error instanceof ConfigError);
      assert.match(error.message, /another network/);
    }
    world.mine(2);
    const progress: Progress[] = [];
    const from = world.tip.chain[31].hash;
    await using blocks = observe((options) =>
      followChain(node, {
        ...options,
        from,
        network: "regtest",
        onProgress: (each) => progress.push(each),
      })
    );
    await delay(MINUTE);
    assert.equal(blocks.state, "behind");
    network.node.sync();
    await delay(MINUTE);
    assert.deepEqual(progress.at(-1), {
      cursor: world.tip.hash,
      height: 32,
      tipHeight: 32,
      network: "regtest",
    });
  },
);

scene(HTTP, "a node that turns into one of another network ends the stream", async (network) => {
  const mempool = observe((options) => watchMempool(network.connect(), options));
  const blocks = observe((options) => followChain(network.connect(), options));
  await delay(1000);
  network.tamper = (method, result) =>
    method === "getblockchaininfo"
      ? { chain: "main", blocks: 900_000, bestblockhash: "00".repeat(31) + "01" }
      : result;
  network.restart(500);
  for (const { ended, events } of [mempool, blocks]) {
    assert.match((await failure(ended)).message, /another network/);
    assert.deepEqual(events, []);
  }
});

scene(ROUTES, "until ends a stream after that height, and waits for it", async (network, world) => {
  const node = network.connect();
  const heights = async (from: number, until: number, confirmations = 1) =>
    (await Array.fromAsync(followChain(node, { from, until, confirmations }))).map((each) =>
      each.height
    );
  assert.deepEqual(await heights(-1, 2), range(3));
  assert.deepEqual(await heights(5, 5), []);
  assert.deepEqual(await heights(9, 5), []);
  const later = heights(28, 30, 2);
  const tips = Array.fromAsync(watchTips(node, { until: 31 }));
  assert.equal(await Promise.race([later, tips, delay(MINUTE)]), undefined);
  world.mine(3);
  network.node.sync();
  assert.deepEqual(await later, [29, 30]);
  assert.deepEqual((await tips).map(({ height }) => height), [30, 33]);
});

scene(HTTP, "a bad option is named", async (network) => {
  const node = network.connect();
  const cases: [AsyncIterator<unknown>, RegExp][] = [
    [followChain(node, { confirmation: 6 } as object), /did you mean confirmations/],
    [watchAddress(node, OURS, { memPool: true } as object), /did you mean mempool/],
    [watchTransaction(node, "00".repeat(32), { form: 1 } as object), /did you mean from/],
    [watchMempool(node, { intervall: 1 } as object), /did you mean interval/],
    [watchTips(node, { onstatus() {} } as object), /did you mean onStatus/],
    [followChain(node, { until: -1 }), /until must be a whole number/],
    [followChain(node, { from: 31 }), /Cannot start from height 31: the tip is at 30/],
    [followChain(node, { from: "12" }), /from must be/],
    [followChain(node, { network: "mainnet" as "main" }), /mainnet/],
    [watchTransaction(node, "abc"), /64 hex digits/],
    [watchTransaction(node, new Uint8Array(100)), /no txid and no transaction/],
  ];
  for (const [stream, message] of cases) {
    const error = await failure(stream.next());
    assert.ok(error instanceof ConfigError);
    assert.match(error.message, message);
  }
});

scene(HTTP, "what onStatus throws ends the stream", async (network) => {
  const reason = new Error("enough");
  const tips = watchTips(network.connect(), {
    onStatus() {
      throw reason;
    },
  });
  await tips.next();
  network.restart(500);
  assert.equal(await failure(tips.next()), reason);
});
