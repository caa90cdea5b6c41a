// Real nodes that go backwards and come forward again on the same chain.

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { eventually } from "../support/helpers.ts";
import { startMiner, tipOf } from "./network.ts";
import { holdReindex } from "./reindex.ts";
import { testOnEachRoute } from "./routes.ts";
import { Watchers } from "./watchers.ts";

const HEIGHT = 600;

testOnEachRoute("streams give no false event while a node rebuilds", async (regtest, route, t) => {
  await using miner = await startMiner(HEIGHT);
  await miner.sync(regtest);
  await using node = await connect(route.optionsOf(regtest));
  await using running = await Watchers.start(node, miner, await tipOf(regtest));

  /** A new block shows that the streams live, and that they gave nothing before it. */
  async function advance(...all: Watchers[]) {
    const payment = await miner.pay();
    await miner.sync(regtest);
    for (const watchers of all) await watchers.expectConnected(payment);
    return payment;
  }

  await t.step("kill -9, and a new sync from a peer", async () => {
    await regtest.kill();
    running.forgetStatuses();
    await regtest.restart();
    assert.ok((await tipOf(regtest)).height < HEIGHT, "The node lost no block");
    await using other = await connect(route.optionsOf(regtest));
    await using resumed = Watchers.resume(other, miner, running.cursors());
    await Promise.all([running.expectBehind(), resumed.expectBehind()]);
    await advance(running, resumed);
  });

  for (const flag of ["-reindex-chainstate", "-reindex"] as const) {
    await t.step(flag, async () => {
      const tip = await tipOf(regtest);
      running.forgetStatuses();
      await using hold = new AsyncDisposableStack();
      hold.use(await holdReindex(regtest, route.name, flag));
      assert.ok((await tipOf(regtest)).height < tip.height, "The reindex is already over");
      await using other = await connect(route.optionsOf(regtest));
      await using resumed = Watchers.resume(other, miner, running.cursors());
      await Promise.all([running.expectBehind(), resumed.expectBehind()]);
      await hold.disposeAsync();
      await eventually(async () => (await tipOf(regtest)).hash === tip.hash, "the reindex to end");
      await advance(running, resumed);
    });
  }

  await t.step("invalidateblock is still a reorg", async () => {
    const parent = await tipOf(regtest);
    const payment = await advance(running);
    await using other = await connect(route.optionsOf(regtest));
    const cursors = running.cursors();
    await regtest.client.call("invalidateblock", [payment.hash]);
    await using resumed = Watchers.resume(other, miner, cursors);
    await running.expectDisconnected(payment, parent);
    await resumed.expectDisconnected(payment, parent);
  });
});
