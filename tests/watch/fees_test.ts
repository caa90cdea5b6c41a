// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { clientFrom, ConfigError, toSats, watchFees } from "../../mod.ts";
import { eventually, failure, range } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { observe } from "./observed.ts";

testOnNodes(HTTP_NODES, "fees follow the estimates, and wait for a node", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  const rpc = (method: string, ...params: unknown[]): Promise<any> => wallet.call(method, params);
  const targets = [2, 1008];
  await using seen = observe((options) => watchFees(regtest.client, { ...options, targets }));
  await eventually(() => seen.events.length === 1);
  assert.deepEqual(seen.events, [{
    height: 101,
    hash: await rpc("getbestblockhash"),
    estimates: targets.map((target) => ({ target, satsPerKvb: null, blocks: null })),
  }]);

  // The node has a header whose block it lacks, so it is behind.
  const address = await rpc("getnewaddress");
  const { hex } = await rpc("generateblock", address, [], false);
  await rpc("submitheader", hex.slice(0, 160));
  await regtest.restart();
  await eventually(() => seen.state === "behind");
  await rpc("submitblock", hex);
  await eventually(() => seen.state === "reconnected");
  assert.equal(seen.events.length, 1);

  while ((await rpc("estimatesmartfee", 2)).feerate === undefined) {
    await regtest.mine();
    for (const _ of range(4)) {
      await wallet.call("sendtoaddress", { address, amount: 1, fee_rate: 7 });
    }
  }
  const estimates = await Promise.all(targets.map(async (target) => {
    const { feerate, blocks } = await rpc("estimatesmartfee", target, "economical");
    return { target, satsPerKvb: toSats(feerate), blocks };
  }));
  await eventually(() => seen.events.length > 1);
  assert.deepEqual(seen.events[1].estimates, estimates);
  const ended = await Array.fromAsync(watchFees(regtest.client, { targets, until: 0 }));
  assert.deepEqual(ended, [seen.events[1]]);
});

Deno.test("watchFees refuses bad options before it asks the node", async () => {
  const node = clientFrom({ call: () => assert.fail("no call is due") });
  const cases: [any, RegExp][] = [
    [{ targets: [] }, /at least one/],
    [{ targets: 2 }, /a list/],
    [{ targets: [2, 0] }, /from 1 to 1008, not 0/],
    [{ targets: [1009] }, /from 1 to 1008, not 1009/],
    [{ estimate_mode: "fast" }, /estimate_mode/],
    [{ target: [2] }, /targets/],
  ];
  for (const [options, message] of cases) {
    const error = await failure(watchFees(node, options).next());
    assert.ok(error instanceof ConfigError);
    assert.match(error.message, message);
  }
});
