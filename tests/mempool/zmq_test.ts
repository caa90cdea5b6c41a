// Following a real node by ZMQ, through all that can go wrong with it.

import assert from "node:assert/strict";
import { type MempoolEvent, watchMempool } from "../../mod.ts";
import { delay, eventually, take } from "../support/helpers.ts";
import { HTTP_NODES, startNode } from "../support/nodes.ts";
import { freePort, startMicrosocks } from "../support/proxies.ts";
import { accepting } from "../support/servers.ts";
import { observe } from "../watch/observed.ts";
import { makeCoins, NO_CHECKS, send, spend } from "./coins.ts";
import {
  countingClient,
  NEVER,
  testWithZmq,
  untilInStep,
  untilSubscribed,
  zmqRelay,
} from "./support.ts";

testWithZmq(
  "ZMQ alone wakes a stream, and the mempool is listed only for a block",
  async (scene) => {
    const { regtest, coins } = scene;
    await using node = await countingClient(regtest);
    await using stream = observe((options) => watchMempool(node, { ...options, interval: NEVER }));
    await untilSubscribed(scene, node, stream.events);

    for (let round = 0; round < 5; round++) {
      const before = node.count("getmempoolentry");
      const coin = coins.pop()!;
      await scene.send(spend(coin));
      await untilInStep(regtest, stream.events);
      await scene.send(spend(coin, { fee: 5000n }));
      await untilInStep(regtest, stream.events);
      assert.ok(node.count("getmempoolentry") > before, "ZMQ has been given up");
      await regtest.mine();
      await untilInStep(regtest, stream.events);
    }
  },
  { nodes: HTTP_NODES },
);

testWithZmq("a reader that is paused until messages are lost ends with the node's mempool", async (
  scene,
) => {
  const { regtest, coins } = scene;
  await using relay = zmqRelay(scene.publisher);
  await using node = await countingClient(regtest, { zmq: relay.address });
  await using stream = observe((options) => watchMempool(node, { ...options, interval: NEVER }));
  await untilSubscribed(scene, node, stream.events);

  relay.pause();
  const replaced = coins.splice(0, 10);
  await scene.send(...replaced.map((coin) => spend(coin)));
  await scene.fill(2500);
  await scene.send(...replaced.map((coin) => spend(coin, { fee: 5000n })));
  await regtest.client.call("syncwithvalidationinterfacequeue");
  relay.resume();

  // A loss shows only in the counter of a later message.
  const { messages } = relay;
  await eventually(async () => {
    const { txid } = await scene.send(spend(coins.pop()!));
    await delay(200);
    return messages.some((message) => message.type === "added" && message.txid === txid);
  }, "a message after the pause");
  const sent = messages.at(-1)!.counter - messages[0].counter + 1;
  assert.ok(messages.length < sent, "No message was lost");
  await untilInStep(regtest, stream.events);
}, { coins: 3000, args: ["-zmqpubsequencehwm=10"] });

testWithZmq("what a silent publisher leaves out is found, even a replacement", async (scene) => {
  const { regtest, coins } = scene;
  await using relay = zmqRelay(scene.publisher);
  await using node = await countingClient(regtest, { zmq: relay.address });
  await using stream = observe((options) => watchMempool(node, { ...options, interval: 50 }));
  const coin = coins.pop()!;
  await scene.send(spend(coin));
  await untilSubscribed(scene, node, stream.events);

  const comparisons = node.count("getmempoolinfo");
  await eventually(() => node.count("getmempoolinfo") > comparisons + 1, "the totals to be known");
  relay.pause();
  // This one leaves the count of transactions as it was.
  await scene.send(spend(coin, { fee: 5000n }));
  await untilInStep(regtest, stream.events);
  await eventually(async () => {
    await scene.fill(1);
    await untilInStep(regtest, stream.events);
    return relay.open.size === 0;
  }, "the publisher to be given up");
  await scene.fill(1);
  await untilInStep(regtest, stream.events);
});

testWithZmq("a stream outlives a restart and a kill, and subscribes again", async (scene) => {
  const { regtest } = scene;
  await using node = await countingClient(regtest);
  await using stream = observe((options) => watchMempool(node, { ...options, interval: 50 }));
  await scene.fill(20);
  await untilSubscribed(scene, node, stream.events);

  await regtest.restart();
  await untilSubscribed(scene, node, stream.events);
  await untilInStep(regtest, stream.events);
  assert.deepEqual(stream.events.filter(({ type }) => type === "removed"), []);

  // A node that is killed comes back with the mempool of its last orderly stop.
  const { txid } = await scene.send(spend(scene.coins.pop()!));
  await untilInStep(regtest, stream.events);
  await regtest.kill();
  await regtest.restart();
  await untilSubscribed(scene, node, stream.events);
  await untilInStep(regtest, stream.events);
  assert.equal(stream.events.findLast((event) => event.txid === txid)?.type, "removed");
});

testWithZmq("the publisher of another node is believed in nothing", async (scene) => {
  await using relay = zmqRelay(scene.publisher);
  await using other = await startNode("knots", { args: [NO_CHECKS] });
  const coins = await makeCoins(other, 100);
  await using node = await countingClient(other, { zmq: relay.address });
  await using stream = observe((options) => watchMempool(node, { ...options, interval: 50 }));
  await eventually(() => relay.open.size === 1, "a connection");
  await eventually(async () => {
    await scene.fill(1);
    // The pause makes the coins last for as long as the wait may.
    await delay(250);
    return relay.messages.length > 0;
  }, "a message");
  const own = coins.slice(0, 3).map((coin) => spend(coin, { to: 1 }));
  for (const each of own) {
    await scene.fill(1);
    await send(other.client, [each]);
    await untilInStep(other, stream.events);
  }
  assert.deepEqual(stream.events, own.map(({ txid }) => ({ type: "added", txid })));
}, { nodes: ["knots"] });

testWithZmq("a port that does not speak ZMQ leaves the stream polling", async (scene) => {
  let greeted = 0;
  await using server = accepting(Deno.listen({ hostname: "127.0.0.1", port: 0 }), (client) => {
    greeted++;
    return client.write(new TextEncoder().encode("SSH-2.0\r\n"));
  });
  await using node = await countingClient(scene.regtest, { zmq: `tcp://127.0.0.1:${server.port}` });
  await using stream = observe((options) => watchMempool(node, { ...options, interval: 50 }));
  await eventually(() => greeted > 0);
  await scene.fill(3);
  await untilInStep(scene.regtest, stream.events);
  assert.equal(node.count("getmempoolentry"), 0);
}, { nodes: ["knots"] });

testWithZmq("ZMQ goes through the node's proxy, and never around it", async (scene) => {
  const port = freePort();
  await scene.regtest.restart([NO_CHECKS, `-zmqpubsequence=tcp://127.0.0.1:${port}`]);
  await using socks = await startMicrosocks();
  {
    await using node = await countingClient(scene.regtest, { proxy: `127.0.0.1:${socks.port}` });
    await using stream = observe((options) => watchMempool(node, { ...options, interval: NEVER }));
    await untilSubscribed(scene, node, stream.events);
  }
  assert.match(await socks.stop(), new RegExp(`connected to 127.0.0.1:${port}\\b`));
}, { needs: ["proxies"], nodes: ["knots"] });

testWithZmq("a client on the IPC socket uses ZMQ too", async (scene) => {
  await using node = await countingClient(scene.regtest, { ipc: scene.regtest.socket });
  await using stream = observe((options) => watchMempool(node, { ...options, interval: NEVER }));
  await untilSubscribed(scene, node, stream.events);
  await untilInStep(scene.regtest, stream.events);
}, { nodes: ["31.99"] });

testWithZmq(
  "streams share one subscription, and a stalled one holds up no other",
  async (scene) => {
    const { regtest } = scene;
    await using relay = zmqRelay(scene.publisher);
    await using node = await countingClient(regtest, { zmq: relay.address });
    await scene.fill(2);
    await using stack = new AsyncDisposableStack();
    const stalled = stack.use(watchMempool(node, { interval: NEVER }));
    const late: MempoolEvent[] = await take(stalled, 1);
    const streams = Array.from(
      { length: 20 },
      () => stack.use(observe((options) => watchMempool(node, { ...options, interval: NEVER }))),
    );
    const allInStep = () => Promise.all(streams.map(({ events }) => untilInStep(regtest, events)));
    await untilSubscribed(scene, node, streams[0].events);
    await allInStep();

    const entries = node.count("getmempoolentry");
    await scene.fill(30);
    await allInStep();
    assert.ok(node.count("getmempoolentry") - entries <= 30);
    const lists = node.count("getrawmempool");
    await regtest.mine();
    await allInStep();
    assert.ok(node.count("getrawmempool") - lists < streams.length);
    assert.equal(relay.open.size, 1);

    // The stalled one gives the rest of its first look, and then only the net change since.
    const { txid } = await scene.send(spend(scene.coins.pop()!));
    await allInStep();
    late.push(...await take(stalled, 4));
    assert.deepEqual(late.map(({ type, reason }) => reason ?? type), [
      "added",
      "added",
      "mined",
      "mined",
      "added",
    ]);
    assert.equal(late[4].txid, txid);

    await stack.disposeAsync();
    await eventually(() => relay.open.size === 0, "the subscription to end with the last stream");
  },
);
