// Real nodes that are behind, pruned, or behind a proxy that misbehaves.

import assert from "node:assert/strict";
import {
  type BlockEvent,
  connect,
  connectIpc,
  followChain,
  type Params,
  PrunedError,
  type RpcClient,
  RpcError,
  watchAddress,
  watchMempool,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { delay, eventually, failure, range, take } from "../support/helpers.ts";
import { CHAIN_NODES, startNode, testOnNodes } from "../support/nodes.ts";
import { http, rawServer } from "../support/servers.ts";
import { brief, observe, type Observed } from "./observed.ts";
import { reorg, testOnRoutes } from "./routes.ts";

const TO_US = "raw(51)";

const mineToUs = ({ client }: RegtestNode, count: number) =>
  client.call("generatetodescriptor", [count, TO_US]) as Promise<string[]>;

/** Hands blocks, or only their headers, from one node to another. */
async function copy(
  what: "block" | "header",
  hashes: string[],
  from: RegtestNode,
  to: RegtestNode,
) {
  const read = (hash: string) =>
    what === "block"
      ? from.client.call("getblock", [hash, 0])
      : from.client.call("getblockheader", [hash, false]);
  const items = await Promise.all(hashes.map(read));
  await to.client.batch((host) => items.map((hex) => host.call(`submit${what}`, [hex])));
}

/** A JSON-RPC proxy whose results come from `forward`, unless `override` gives a whole reply. */
async function proxy(
  forward: (method: string, params: Params) => Promise<unknown>,
  override: () => string | undefined = () => undefined,
  retries?: number,
) {
  const replyTo = ({ id, method, params }: { id: number; method: string; params: Params }) =>
    forward(method, params).then(
      (result) => ({ id, result }),
      ({ code, message }: RpcError) => ({ id, error: { code, message } }),
    );
  const server = rawServer(async ({ json }) => {
    const reply = override();
    if (reply !== undefined) return reply;
    const replies = [];
    for (const call of [json].flat()) replies.push(await replyTo(call));
    return http(200, JSON.stringify(Array.isArray(json) ? replies : replies[0]));
  });
  const client = await connect({ url: server.url, user: "a", password: "b", retries });
  return {
    client,
    async [Symbol.asyncDispose]() {
      await client.close();
      await server[Symbol.asyncDispose]();
    },
  };
}

/** Cuts a wait short, so that a proxy soon has another request to answer. */
const withShortWaits = (node: RpcClient) => (method: string, params: Params) =>
  node.call(method, method === "waitfornewblock" ? [200, (params as unknown[])[1]] : params);

testOnRoutes(
  "a node with 300 headers and 10 blocks gives no event until block 301",
  async (regtest, node) => {
    await using ahead = await startNode("knots");
    const hashes = await mineToUs(ahead, 301);
    await copy("header", hashes.slice(0, 300), ahead, regtest);
    await copy("block", hashes.slice(0, 10), ahead, regtest);
    const from = hashes[299];
    await using blocks = observe((options) => followChain(node, { ...options, from }));
    await using byHeight = observe((options) => followChain(node, { ...options, from: 300 }));
    await using deep = observe((options) =>
      followChain(node, { ...options, from, confirmations: 100 })
    );
    await using coins = observe((options) => watchAddress(node, "51", { ...options, from }));
    const streams = [blocks, byHeight, deep, coins];
    await eventually(() => streams.every(({ state }) => state === "behind"));
    await copy("block", hashes.slice(10), ahead, regtest);
    await eventually(() => streams.every(({ state }) => state === "reconnected"));
    await eventually(() => [blocks, byHeight, coins].every(({ events }) => events.length > 0));
    assert.deepEqual(
      brief([...blocks.events, ...byHeight.events], "height"),
      Array(2).fill("connected 301"),
    );
    assert.deepEqual(brief(coins.events, "height", "reverted"), ["received 301 false"]);
    assert.deepEqual(deep.events, []);
  },
  { needs: ["knots"] },
);

async function checkInvalidation(regtest: RegtestNode, node: RpcClient) {
  const hashes = await regtest.mine(20);
  await using running = followChain(node, { from: 19 });
  await using deep = followChain(node, { from: 17, confirmations: 3 });
  await Promise.all([take(running, 1), take(deep, 1)]);
  await reorg(regtest, 5, 0);
  await using resumed = followChain(node, { from: hashes[17] });
  const undone = (top: number) => range(top - 15).map((at) => `disconnected ${top - at}`);
  assert.deepEqual(brief(await take(running, 5), "height"), undone(20));
  assert.deepEqual(brief(await take(deep, 3), "height"), undone(18));
  assert.deepEqual(brief(await take(resumed, 3), "height"), undone(18));
}

testOnRoutes("invalidateblock down to a lower height is a reorg", checkInvalidation);

testOnNodes(CHAIN_NODES, "invalidateblock is a reorg over Chain alone", async (regtest) => {
  await using ipc = await connectIpc(regtest.socket);
  await checkInvalidation(regtest, ipc.rpc);
});

testOnNodes(
  ["knots", "31.99"],
  "a getblock that lands on a late node is tried again",
  async (regtest) => {
    await using late = await startNode("knots");
    const forward = withShortWaits(regtest.client);
    await using front = await proxy((method, params) =>
      ["getblock", "getdescriptoractivity"].includes(method)
        ? late.client.call(method, params)
        : forward(method, params)
    );
    const hashes = await mineToUs(regtest, 2);
    await using blocks = observe((options) =>
      followChain(front.client, { ...options, from: 0, blocks: "raw" })
    );
    await using coins = observe((options) =>
      watchAddress(front.client, "51", { ...options, from: 0 })
    );
    await eventually(() => blocks.state === "behind" && coins.state === "behind");
    assert.match(blocks.cause!.message, /at height 1: Block not found$/);
    await copy("block", hashes, regtest, late);
    await eventually(() => blocks.events.length === 2 && coins.events.length === 2);
  },
  { needs: ["knots"] },
);

const jsonError = JSON.stringify({ id: null, error: { code: -32005, message: "Too busy" } });
interface ProxyCase {
  status: number;
  body: string;
  blocks: Observed<BlockEvent<"raw">>;
  mempool: Observed<unknown>;
}

const PROXY_REPLIES = [
  ...[500, 520, 521, 522, 523, 524, 403, 404].map((status) => ({ status, body: "<html>" })),
  { status: 200, body: "<html>" },
  { status: 429, body: jsonError },
  { status: 503, body: jsonError },
];

testOnNodes(
  ["knots"],
  "streams outlive a proxy that answers in the node's place",
  async (regtest) => {
    await using stack = new AsyncDisposableStack();
    let isBroken = false;
    // The client's own retries would hide a rate limit from the streams for half a minute.
    const retries = 0;
    const cases: ProxyCase[] = [];
    /** How often each stream has listed the mempool. Its second look shows that it is running. */
    const looks = PROXY_REPLIES.map(() => 0);
    for (const [index, { status, body }] of PROXY_REPLIES.entries()) {
      const override = () => isBroken ? http(status, body) : undefined;
      const forward = (method: string, params: Params) => {
        if (method === "getrawmempool") looks[index]++;
        // So many waits at once would take all of the node's threads.
        if (!method.startsWith("waitfor")) return regtest.client.call(method, params);
        return Promise.reject(new RpcError(method, { code: -32601, message: "Method not found" }));
      };
      const newClient = async () => stack.use(await proxy(forward, override, retries)).client;
      const client = await newClient();
      // Under a rate limit, one stream of a client may take every turn, and the other then never
      // sees the reply. Status 429 covers that. Under 503, each stream has to see it.
      const mempoolClient = status === 503 ? await newClient() : client;
      const blocks = stack.use(
        observe((options) => followChain(client, { ...options, from: -1, blocks: "raw" })),
      );
      const mempool = stack.use(observe((options) => watchMempool(mempoolClient, options)));
      cases.push({ status, body, blocks, mempool });
    }
    await eventually(() => cases.every(({ blocks }) => blocks.events.length === 1));
    await eventually(() => looks.every((count) => count >= 2), "the streams to run");
    isBroken = true;
    await regtest.mine();
    await delay(2000);
    await eventually(() => cases.every(({ blocks, mempool }) => blocks.cause && mempool.cause));
    isBroken = false;
    await eventually(() =>
      cases.every(({ blocks, mempool }) =>
        blocks.events.length === 2 && mempool.state === "reconnected"
      )
    );
    for (const { status, body, blocks } of cases) {
      // A request that the client held back has not seen the text itself.
      const limit = status === 429 ? "|asked for fewer requests" : "";
      assert.match(
        blocks.cause!.message,
        new RegExp(body === jsonError ? `Too busy${limit}` : `${status}|<html>`),
      );
      assert.deepEqual(brief(blocks.events, "height"), ["connected 0", "connected 1"]);
    }
  },
);

testOnNodes(
  ["knots"],
  "a pruneheight that a proxy leaves in does not stop a start",
  async (regtest) => {
    await regtest.mine(5);
    for (const pruned of [false, undefined, true]) {
      await using front = await proxy(async (method, params) => {
        const result = await regtest.client.call(method, params);
        return method === "getblockchaininfo"
          ? { ...result as object, pruned, pruneheight: 4 }
          : result;
      });
      const events = await Array.fromAsync(
        followChain(front.client, { from: 0, until: 5, blocks: "raw" }),
      );
      assert.equal(events.length, 5);
    }
  },
);

testOnRoutes("a block that the node has pruned is a PrunedError", async (regtest, node) => {
  await regtest.mine(700);
  await regtest.client.call("pruneblockchain", [400]);
  const atStart = await failure(followChain(node, { from: 5 }).next());
  const options = { from: 5, allowPruned: true };
  const onTheWay = await failure(followChain(node, { ...options, blocks: "raw" }).next());
  for (const error of [atStart, onTheWay]) {
    assert.ok(error instanceof PrunedError);
    assert.deepEqual([error.name, error.height], ["UnsupportedError", 6]);
  }
  assert.equal((await Array.fromAsync(followChain(node, { ...options, until: 7 }))).length, 2);
}, { args: ["-prune=1", "-fastprune"] });

testOnNodes(["knots"], "a reply that is lost on an open connection is noticed", async (regtest) => {
  const testEnded = Promise.withResolvers<void>();
  let looks = 0;
  await using front = await proxy(async (method, params) => {
    if (method === "getrawmempool") looks++;
    if (method === "getrawmempool" && looks === 2) await testEnded.promise;
    return await regtest.client.call(method, params);
  });
  using _release = { [Symbol.dispose]: testEnded.resolve };
  const node = front.client.with({ timeout: 0 });
  await using mempool = observe((options) => watchMempool(node, { ...options, interval: 20 }));
  await eventually(() => mempool.state === "reconnected");
  assert.match(mempool.cause!.message, /^No reply to .*getrawmempool.* in 30000 ms$/);
});
