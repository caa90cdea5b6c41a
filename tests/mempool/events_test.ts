// What the streams say of a real node's mempool. It has to be the same by ZMQ and by polling.

import assert from "node:assert/strict";
import { encodeHex, type MempoolEvent, watchAddress, watchMempool } from "../../mod.ts";
import { eventually, range } from "../support/helpers.ts";
import { HTTP_NODES } from "../support/nodes.ts";
import { observe } from "../watch/observed.ts";
import { mineWith, scriptOf, spend } from "./coins.ts";
import { countingClient, testWithZmq, untilInStep, untilSubscribed } from "./support.ts";

const DAY_SECONDS = 24 * 3600;

for (const [route, zmq] of [["by ZMQ", undefined], ["by polling", false]] as const) {
  testWithZmq(`each removal has its reason, ${route}`, async (scene) => {
    const { regtest, coins } = scene;
    await using node = await countingClient(regtest, { zmq });
    await using full = observe((options) =>
      watchMempool(node, { ...options, interval: 20, transactions: true })
    );
    await using plain = observe((options) => watchMempool(node, { ...options, interval: 20 }));
    if (zmq !== false) await untilSubscribed(scene, node, full.events);
    const after = async <T>(action: Promise<T>) => {
      const result = await action;
      await untilInStep(regtest, full.events);
      await untilInStep(regtest, plain.events);
      return result;
    };
    const last = (events: MempoolEvent[], txid: string) =>
      events.findLast((event) => event.txid === txid)!;
    const assertRemoved = ({ txid }: { txid: string }, why: Partial<MempoolEvent>) => {
      assert.deepEqual(last(full.events, txid), { type: "removed", txid, ...why });
      const withoutInputs = why.reason === "mined" ? why : { reason: "unknown" };
      assert.deepEqual(last(plain.events, txid), { type: "removed", txid, ...withoutInputs });
    };

    const parent = spend(coins[0]);
    const child = spend(parent.coins[0]);
    await after(scene.send(parent, child));
    const { raw, wtxid, vsize } = last(full.events, child.txid).transaction!;
    assert.equal(encodeHex(raw), child.hex);
    const entry = await regtest.client.call("getmempoolentry", [child.txid]);
    assert.deepEqual(entry, { ...entry as object, wtxid, vsize });
    assert.deepEqual(last(plain.events, child.txid), { type: "added", txid: child.txid });
    const rival = await after(scene.send(spend(coins[0], { fee: 9000n })));
    assertRemoved(parent, { reason: "replaced", replacedBy: rival.txid });
    assertRemoved(child, { reason: "dropped" });

    const loser = await after(scene.send(spend(coins[1])));
    const winner = spend(coins[1], { to: 1 });
    const block = await after(mineWith(regtest, rival, winner));
    assertRemoved(rival, { reason: "mined", ...block });
    assertRemoved(loser, { reason: "replaced", replacedBy: winner.txid, ...block });

    await after(regtest.client.call("invalidateblock", [block.hash]));
    assert.equal(last(full.events, rival.txid).type, "added");
    const otherBlock = await after(mineWith(regtest, rival));
    assertRemoved(rival, { reason: "mined", ...otherBlock });

    // The node lets old transactions expire when it takes a new one.
    await regtest.client.call("setmocktime", [Math.floor(Date.now() / 1000) + 15 * DAY_SECONDS]);
    await after(scene.send(spend(coins[2])));
    assertRemoved(winner, { reason: "dropped" });
    assert.equal(node.count("getzmqnotifications") > 0, zmq !== false);
  }, { nodes: HTTP_NODES });
}

testWithZmq("what a full mempool evicts is dropped", async (scene) => {
  const { regtest, coins } = scene;
  await using node = await countingClient(regtest);
  await using stream = observe((options) =>
    watchMempool(node, { ...options, interval: 20, transactions: true })
  );
  await untilSubscribed(scene, node, stream.events);
  // Each of these has 86 kB, and pays more than the one before.
  const large = range(64).map((index) =>
    spend(coins[index], { parts: 2000, fee: 100_000n + 100_000n * BigInt(index) })
  );
  await scene.send(large[0]);
  await untilInStep(regtest, stream.events);
  await scene.send(...large.slice(1));
  await untilInStep(regtest, stream.events);
  const { txid } = large[0];
  const event = stream.events.findLast((each) => each.txid === txid);
  assert.equal(event?.reason, "dropped");
}, { args: ["-maxmempool=5"] });

testWithZmq(
  "address streams find their coins in a large mempool, and follow them",
  async (scene) => {
    const { regtest, coins } = scene;
    const old = spend(coins.pop()!, { to: 1 });
    await mineWith(regtest, old);
    const ofOld = spend(old.coins[0]);
    const deposit = spend(coins.pop()!, { to: 1, parts: 2 });
    const ofDeposit = spend(deposit.coins[0], { to: 2 });
    await scene.fill(1100);
    await scene.send(ofOld, deposit, ofDeposit);

    // The node searches its mempool for the first four streams. The others need it read.
    await using node = await countingClient(regtest);
    await using stack = new AsyncDisposableStack();
    const streams = [];
    for (const index of range(6)) {
      const stream = stack.use(
        observe((options) => watchAddress(node, scriptOf(1), { ...options, mempool: true })),
      );
      streams.push(stream);
      await eventually(() => stream.events.length === 4);
      if (index === 0) assert.equal(node.count("getrawtransaction"), 0);
    }
    await eventually(() => node.count("getrawtransaction") >= 1103);
    assert.equal(node.count("getrawtransaction"), 1103);

    const sweep = await scene.send(spend(deposit.coins[1]));
    for (const { events } of streams) await eventually(() => events.length === 5);
    const rival = await scene.send(spend(old.coins[0], { fee: 9000n }));
    const half = deposit.coins[0].sats;
    const expected = [
      `spent ${old.txid}:0 ${old.coins[0].sats} ${ofOld.txid} false`,
      `spent ${old.txid}:0 ${old.coins[0].sats} ${ofOld.txid} true`,
      `spent ${old.txid}:0 ${old.coins[0].sats} ${rival.txid} false`,
      `received ${deposit.txid}:0 ${half} - false`,
      `received ${deposit.txid}:1 ${half} - false`,
      `spent ${deposit.txid}:0 ${half} ${ofDeposit.txid} false`,
      `spent ${deposit.txid}:1 ${half} ${sweep.txid} false`,
    ];
    for (const { events } of streams) {
      await eventually(() => events.length >= expected.length);
      const lines = events.map(({ type, txid, vout, sats, spentBy, reverted }) =>
        `${type} ${txid}:${vout} ${sats} ${spentBy ?? "-"} ${reverted}`
      );
      assert.deepEqual(lines.toSorted(), expected.toSorted());
      assert.ok(lines.indexOf(expected[3]) < lines.indexOf(expected[5]));
    }
  },
  { coins: 1200 },
);
