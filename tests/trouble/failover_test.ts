// Streams on a client of two real nodes, when the first dies and the standby has another tip.

import type { RegtestNode } from "../../lib/testing/mod.ts";
import { type BlockRef, connect } from "../../mod.ts";
import { startNode } from "../support/nodes.ts";
import { copyBlocks, copyHeaders, startMiner, tipOf } from "./network.ts";
import { testOnEachRoute } from "./routes.ts";
import { Watchers } from "./watchers.ts";

const HEIGHT = 110;

/** Mines empty blocks that no other node has. */
async function mineRivals(regtest: RegtestNode, count: number) {
  const rivals: BlockRef[] = [];
  while (rivals.length < count) {
    await regtest.client.call("generateblock", [`raw(04${crypto.randomUUID().slice(0, 8)})`, []]);
    rivals.push(await tipOf(regtest));
  }
  return rivals;
}

/**
 * Each standby has the first `shared` blocks of the chain, and then `rivals` of its own.
 * With `hasHeaders` it knows of the other blocks, as a node does during `-reindex-chainstate`.
 */
const WEAKER_STANDBYS = [
  { name: "is behind", shared: 50, rivals: 0, hasHeaders: false },
  { name: "has only the headers of most blocks", shared: 50, rivals: 0, hasHeaders: true },
  { name: "is on a branch with less work", shared: 100, rivals: 3, hasHeaders: false },
];

testOnEachRoute("streams give no false event across a failover", async (primary, route, t) => {
  await using miner = await startMiner(HEIGHT);
  const connectBoth = (standby: RegtestNode) =>
    connect({ nodes: [route.optionsOf(primary), route.optionsOf(standby)] });

  for (const { name, shared, rivals, hasHeaders } of WEAKER_STANDBYS) {
    await t.step(`they wait for a standby that ${name}`, async () => {
      await using standby = await startNode(route.name);
      await copyBlocks(miner.regtest, standby, shared);
      if (hasHeaders) await copyHeaders(miner.regtest, standby);
      await mineRivals(standby, rivals);
      await primary.restart();
      await miner.sync(primary);
      await using node = await connectBoth(standby);
      await using running = await Watchers.start(node, miner, await tipOf(primary));

      await primary.kill();
      await using other = await connectBoth(standby);
      await using resumed = Watchers.resume(other, miner, running.cursors());
      await Promise.all([running.expectBehind(), resumed.expectBehind()]);
      const payment = await miner.pay();
      await miner.sync(standby);
      await running.expectConnected(payment);
      await resumed.expectConnected(payment);
    });
  }

  await t.step("they follow a standby whose branch has more work", async () => {
    await using standby = await startNode(route.name);
    await miner.sync(standby);
    const rivals = await mineRivals(standby, 2);
    await primary.restart();
    await miner.sync(primary);
    await using node = await connectBoth(standby);
    await using running = await Watchers.start(node, miner, await tipOf(primary));
    const payment = await miner.pay();
    await miner.sync(primary);
    await running.expectConnected(payment);

    await primary.kill();
    await running.expectReplaced(payment, rivals);
  });
});
