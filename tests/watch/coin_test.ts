// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { encodeHex } from "../../lib/common/hex.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { clientFrom, type CoinEvent, ConfigError, watchCoin } from "../../mod.ts";
import { eventually, failure, take } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { observe } from "./observed.ts";
import { reorg, testOnRoutes } from "./routes.ts";

const interval = 20;
const facts = (events: CoinEvent[]) =>
  events.map(({ spentBy, height, reverted }) => [spentBy, height, reverted]);

/** A coin whose transaction is not sent yet, and a way to sign spends of it. */
async function prepareCoin(regtest: RegtestNode) {
  const wallet = await regtest.fundedWallet();
  const rpc = (method: string, ...params: unknown[]): Promise<any> => wallet.call(method, params);
  const address = await rpc("getnewaddress");
  const options = { add_to_wallet: false, change_position: 1 };
  const funding = await rpc("send", { [address]: 1 }, null, "unset", null, options);
  const coin = { txid: funding.txid as string, vout: 0 };
  async function spend(amount: number) {
    const draft = await rpc("createrawtransaction", [coin], { [address]: amount });
    const { hex } = await rpc("signrawtransactionwithwallet", draft);
    return { hex, txid: (await rpc("decoderawtransaction", hex)).txid };
  }
  const send = ({ hex }: { hex: string }) => rpc("sendrawtransaction", hex);
  return { rpc, address, coin, funding, spend, send };
}

testOnRoutes("a coin's spend is replaced, evicted, mined and reorged", async (regtest, node) => {
  const { rpc, address, coin, funding, spend, send } = await prepareCoin(regtest);
  const options = { interval, confirmations: 2 };
  await send(funding);
  await regtest.mine();
  const [first, second, third] = [await spend(0.9999), await spend(0.999), await spend(0.998)];
  await using stream = watchCoin(node, coin, options);
  let cursor: string | undefined;

  /** Each event comes the same from the stream, and from one that resumes just before it. */
  async function expect(...expected: [{ hex: string; txid: string }, number | null, boolean][]) {
    for (const [{ hex, txid }, height, reverted] of expected) {
      await using resumed = watchCoin(node, coin, { ...options, from: cursor });
      const [event] = await take(stream, 1);
      assert.deepEqual(facts([event]), [[txid, height, reverted]]);
      assert.equal(encodeHex(event.transaction.raw), hex);
      assert.equal(event.hash && (await rpc("getblockheader", event.hash)).height, height);
      assert.equal((await take(resumed, 1))[0].cursor, event.cursor);
      cursor = event.cursor;
    }
  }

  await send(first);
  await expect([first, null, false]);
  await send(second);
  await expect([first, null, true], [second, null, false]);
  await regtest.restart(["-persistmempool=0", "-walletbroadcast=0"]);
  await expect([second, null, true]);
  await send(second);
  await expect([second, null, false]);
  await regtest.mine();
  await expect([second, 103, false]);
  await reorg(regtest, 1, 1);
  await expect([second, 103, true], [second, null, false]);
  await rpc("generateblock", address, [third.hex]);
  await expect([second, null, true], [third, 104, false]);

  let hasEnded = false;
  const end = stream.next().finally(() => hasEnded = true);
  assert.deepEqual(await Array.fromAsync(watchCoin(node, coin, { from: cursor })), []);
  assert.equal(hasEnded, false);
  await regtest.mine();
  assert.equal((await end).done, true);
});

testOnNodes(HTTP_NODES, "a coin that is missing never gives silence", async (regtest) => {
  const { coin, funding, spend, send } = await prepareCoin(regtest);
  const node = regtest.client;
  await using early = observe((options) => watchCoin(node, coin, { ...options, interval }));
  await eventually(() => early.state === "behind");
  assert.match(early.cause!.message, /has no coin/);
  await send(funding);
  await eventually(() => early.state === "reconnected");
  const spender = await spend(0.999);
  await send(spender);
  await eventually(() => early.events.length === 1);
  await regtest.mine(3);
  await early.ended;
  assert.deepEqual(facts(early.events), [[spender.txid, null, false], [spender.txid, 102, false]]);

  for (const options of [{}, { from: 0 }, { from: 102 }, { from: 103, until: 104 }]) {
    const events = await Array.fromAsync(watchCoin(node, coin, options));
    assert.deepEqual(facts(events), [[spender.txid, 102, false]]);
  }
  const error = await failure(watchCoin(node, { ...coin, vout: 7 }).next());
  assert.ok(error instanceof ConfigError);
  assert.match(error.message, /height 102, but the coin is not unspent/);
});

testOnNodes(HTTP_NODES, "a node that is behind takes no spend back", async (regtest) => {
  const { rpc, address, coin, funding, spend, send } = await prepareCoin(regtest);
  await send(funding);
  await regtest.mine();
  const spender = await spend(0.999);
  await send(spender);
  await using seen = observe((options) =>
    watchCoin(regtest.client, coin, { ...options, interval })
  );
  await eventually(() => seen.events.length === 1);

  // The node comes back with an empty mempool, and with only the header of the spend's block.
  const { hex } = await rpc("generateblock", address, [spender.txid], false);
  await rpc("submitheader", hex.slice(0, 160));
  await regtest.restart(["-persistmempool=0", "-disablewallet"]);
  await eventually(() => seen.state === "behind" && /has headers/.test(seen.cause!.message));
  await regtest.client.call("submitblock", [hex]);
  await seen.ended;
  assert.deepEqual(facts(seen.events), [[spender.txid, null, false], [spender.txid, 103, false]]);
});

Deno.test("watchCoin refuses bad input before it asks the node", async () => {
  const node = clientFrom({ call: () => assert.fail("no call is due") });
  const txid = "ab".repeat(32);
  const cases: [any, any, RegExp][] = [
    [undefined, {}, /64 hex digits/],
    [`${txid}:0`, {}, /64 hex digits/],
    [{ txid, vout: -1 }, {}, /vout/],
    [{ txid, vout: "0" }, {}, /vout/],
    [{ txid, vout: 0 }, { confirmations: 0 }, /confirmations/],
    [{ txid, vout: 0 }, { confirmation: 2 }, /confirmations/],
  ];
  for (const [coin, options, message] of cases) {
    const error = await failure(watchCoin(node, coin, options).next());
    assert.ok(error instanceof ConfigError);
    assert.match(error.message, message);
  }
});
