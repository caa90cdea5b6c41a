import assert from "node:assert/strict";
import { connect, connectIpc, followChain, watchTips } from "../../mod.ts";
import { delay, eventually, failure, range, take } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { CHAIN_NODES, HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { http, rawServer, relay, results } from "../support/servers.ts";
import { reorg, testOnRoutes } from "./routes.ts";

testOnRoutes(
  "followChain rebuilds the chain through a burst, a reorg and a restart",
  async (regtest, node) => {
    const { client } = regtest;
    const [replayed, statuses] = [[] as string[], [] as string[]];
    await using events = followChain(node, {
      from: -1,
      blocks: "decoded",
      onStatus: ({ type }) => statuses.push(type),
    });
    const catchUp = async () => {
      for (const best = await client.call("getbestblockhash"); replayed.at(-1) !== best;) {
        const [event] = await take(events, 1);
        if (event.type === "connected") {
          assert.equal(
            event.block.previousHash,
            replayed.at(-1) ?? "00".repeat(32),
          );
        }
        assert.equal(
          event.type === "connected" ? replayed[replayed.push(event.hash) - 1] : replayed.pop(),
          event.block!.hash,
        );
      }
      assert.deepEqual(
        replayed,
        await Promise.all(replayed.map((_, height) => client.call("getblockhash", [height]))),
      );
    };
    await catchUp();
    await regtest.mine(200);
    await catchUp();
    const stale = replayed.at(-1);
    await reorg(regtest, 10, 11);
    await catchUp();

    const waiting = events.next();
    await regtest.stop();
    await eventually(() => statuses.length > 0, "the stream to miss the node");
    await regtest.restart();
    replayed.push(...await regtest.mine());
    assert.equal((await waiting).value.hash, replayed.at(-1));
    assert.deepEqual([statuses[0], statuses.at(-1)], ["reconnecting", "reconnected"]);

    await using resumed = followChain(node, { from: stale, confirmations: 3 });
    const again = await take(resumed, 20);
    assert.deepEqual(again.map(({ type, height }) => `${type} ${height}`), [
      ...range(10).map((at) => `disconnected ${200 - at}`),
      ...range(10).map((at) => `connected ${191 + at}`),
    ]);
    const heldBack = resumed.next();
    assert.equal(await Promise.race([heldBack, delay(100)]), undefined);
    await regtest.mine();
    assert.equal((await heldBack).value.height, 201);
  },
);

testOnRoutes(
  "watchTips sees a block between two waits, a reorg to the same and a lower height, and ends at once",
  async (regtest, node) => {
    await regtest.mine(3);
    const controller = new AbortController();
    const tips = watchTips(node, controller);
    const expectTip = async (height: number) =>
      assert.deepEqual(await take(tips, 1), [{
        height,
        hash: await regtest.client.call("getbestblockhash"),
      }]);
    await expectTip(3);
    await regtest.mine();
    await expectTip(4);
    await reorg(regtest, 1, 1);
    await expectTip(4);
    await reorg(regtest, 2, 0);
    await expectTip(2);
    const other = watchTips(node);
    await other.next();
    const [aborted, returned] = [failure(tips.next()), other.next()];
    await delay(50);
    controller.abort("enough");
    await other.return();
    assert.deepEqual([await aborted, (await returned).done], ["enough", true]);
  },
);

testOnNodes(HTTP_NODES, "many idle watchers share one wait, and do not poll", async (regtest) => {
  await using counter = relay(regtest.port);
  await using node = await connect({ ...regtest.options, url: counter.url });
  const streams = range(30).map(() => watchTips(node));
  await Promise.all(streams.map((each) => each.next()));
  const waiting = Promise.all(streams.map((each) => each.next()));
  await eventually(() => counter.requests.some((request) => request.includes("waitfor")));
  const [before, began] = [counter.requests.length, Date.now()];
  await delay(1500);
  assert.ok(counter.requests.length - before <= 2 + (Date.now() - began) / 1000);
  await regtest.mine();
  assert.ok((await waiting).every(({ value }) => value.height === 1));
  await Promise.all(streams.map((each) => each.return()));
});

testOnNodes(
  ["30.3", "31.1", ...CHAIN_NODES],
  "a socket alone serves what it can, and says what else needs",
  async ({ socket }, name) => {
    const hasChain = CHAIN_NODES.includes(name);
    await using ipc = await connectIpc(socket);
    await using tips = watchTips(ipc);
    assert.equal((await take(tips, 1))[0].height, 0);
    await using blocks = followChain(ipc, { from: -1, blocks: "raw" });
    if (hasChain) assert.equal((await take(blocks, 1))[0].block!.length, 285);
    const error = await failure(
      (hasChain ? followChain(ipc, { blocks: "prevouts" }) : blocks).next(),
    );
    assert.match(error.message, /over IPC.*To use HTTP for it, give/);
  },
);

testOnNodes(
  HTTP_NODES,
  "watchTips polls where a whitelist bars every wait",
  async ({ client }) => {
    await using tips = watchTips(client);
    assert.equal((await take(tips, 1))[0].height, 0);
    const next = take(tips, 1);
    await delay(100);
    const { hash } = await client.call("generateblock", ["raw(51)", []]) as { hash: string };
    assert.deepEqual(await next, [{ height: 1, hash }]);
  },
  {
    args: [
      "-rpcuser=a",
      "-rpcpassword=b",
      "-rpcwhitelist=a:getblockcount,getblockchaininfo,generateblock",
    ],
  },
);

testWith("permissions", "watchTips polls where a proxy refuses every wait", async () => {
  let blocks = 0;
  await using proxy = rawServer((request) =>
    request.json.method.startsWith("waitfor")
      ? http(405, "<html>")
      : results(request, () => ({ blocks, bestblockhash: `${blocks++}`.repeat(64) }))
  );
  await using node = await connect({ url: proxy.url, user: "a", password: "b" });
  await using tips = watchTips(node);
  assert.deepEqual((await take(tips, 2)).map(({ height }) => height), [0, 1]);
});
