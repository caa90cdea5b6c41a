import assert from "node:assert/strict";
import { clientFrom, connect, followChain, type Interceptor, watchTips } from "../../mod.ts";
import { delay, eventually, failure, range, take } from "../support/helpers.ts";
import { CHAIN_NODES, HTTP_NODES, SOCKET_NODES, testOnNodes } from "../support/nodes.ts";
import { withVirtualClock } from "./model/clock.ts";
import { answer } from "./model/json_rpc.ts";
import { ModelNode } from "./model/node.ts";
import { World } from "./model/world.ts";
import { brief, observe } from "./observed.ts";

for (const [route, names] of [["HTTP", HTTP_NODES], ["IPC", SOCKET_NODES]] as const) {
  testOnNodes(
    names,
    `one interceptor sees the calls of a stream, over ${route}`,
    async (regtest, name) => {
      const seen = new Set<string>();
      const record: Interceptor = (call, next) => {
        seen.add(call.method);
        return next(call);
      };
      const ipc = route === "IPC" ? regtest.socket : undefined;
      await using node = await connect({ flags: regtest.flags, ipc, intercept: [record] });
      await regtest.mine(3);
      await using blocks = observe((options) =>
        followChain(node, { ...options, from: 0, blocks: "raw" })
      );
      await eventually(() => [...seen].some((method) => method.includes("wait")));
      assert.equal(blocks.events.length, 3);
      const tip = ipc
        ? ["Mining.getTip", "Mining.waitTipChanged"]
        : ["getblockchaininfo", "waitfornewblock"];
      const data = CHAIN_NODES.includes(name)
        ? ["Chain.findBlocksAfter", "Chain.readBlocks"]
        : ["getblockhash", "getblockheader", "getblock"];
      assert.deepEqual([...tip, ...data].filter((method) => !seen.has(method)), []);
    },
  );
}

/** A fake with the four methods that `followChain` needs, and a plain error for any other. */
function smallFake(world: World, node: ModelNode, more: string[] = []) {
  const methods = ["getblockchaininfo", "getblockhash", "getblockheader", "getblock", ...more];
  const calls: string[] = [];
  const client = clientFrom({
    call(method, params) {
      calls.push(method);
      if (!methods.includes(method)) throw new Error(`Not faked: ${method}`);
      return answer(world, node, method, params);
    },
  });
  return { client, calls };
}

Deno.test("followChain runs through a reorg on a clientFrom client with four methods", () =>
  withVirtualClock(async () => {
    const world = new World(5);
    const node = new ModelNode(world);
    await using client = smallFake(world, node).client;
    await using blocks = observe((options) =>
      followChain(client, { ...options, from: -1, blocks: "raw" })
    );
    await delay(5000);
    assert.deepEqual(
      blocks.events.map(({ block }) => block),
      world.tip.chain.map(({ data }) => data),
    );
    world.reorg(1, 1);
    node.sync();
    await delay(5000);
    assert.deepEqual(brief(blocks.events.slice(6), "height"), [
      "disconnected 5",
      "connected 5",
      "connected 6",
    ]);
    assert.deepEqual(blocks.statuses, []);
  }));

Deno.test("a fake that answers every wait at once is asked about once a second", () =>
  withVirtualClock(async () => {
    const world = new World(5);
    const { client, calls } = smallFake(world, new ModelNode(world), ["waitfornewblock"]);
    await using _ = observe((options) => watchTips(client, options));
    await delay(100_000);
    assert.ok(calls.length > 90 && calls.length < 115, `${calls.length} calls`);
  }));

Deno.test("a stream ends with the error of a fake that lacks all, and when its client is closed", () =>
  withVirtualClock(async () => {
    const error = new Error("Nothing is faked");
    assert.equal(
      await failure(watchTips(clientFrom({ call: () => Promise.reject(error) })).next()),
      error,
    );

    const world = new World(5);
    const { client } = smallFake(world, new ModelNode(world));
    const blocks = followChain(client, { from: 2 });
    assert.deepEqual(
      (await take(blocks, 3)).map(({ height }) => height),
      range(3).map((at) => at + 3),
    );
    await client.close();
    assert.match((await failure(blocks.next())).message, /the client is closed/);
  }));
