// What happened before a stream began, and what happened while it was stopped.

// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import {
  type AddressEvent,
  connect,
  decodeHex,
  type Interceptor,
  type RpcClient,
  RpcError,
  watchAddress,
  watchTransaction,
} from "../../mod.ts";
import { eventually, take } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { brief, observe } from "./observed.ts";
import { testOnRoutes } from "./routes.ts";

const interval = 20;
const FORGET_MEMPOOL = ["-persistmempool=0", "-disablewallet"];

async function pay(wallet: RpcClient) {
  const address = await wallet.call("getnewaddress") as string;
  const txid = await wallet.call("sendtoaddress", {
    address,
    amount: 1,
    replaceable: true,
  }) as string;
  const hex = await wallet.call("getrawtransaction", [txid]) as string;
  const bump = async () => (await wallet.call("bumpfee", [txid]) as any).txid as string;
  return { address, txid, hex, bump };
}

/** The balance after each event. */
function balances(events: AddressEvent[]) {
  let sum = 0n;
  return events.map(({ type, sats, reverted }) =>
    sum += (type === "received") !== reverted ? sats : -sats
  );
}

testOnRoutes(
  "a transaction's first event has its true count, and a resume goes on from it",
  async (regtest, node) => {
    const { txid } = await pay(await regtest.fundedWallet());
    await regtest.mine(50);
    await using events = watchTransaction(node, txid, { interval });
    const [first] = await take(events, 1);
    assert.deepEqual(brief([first], "confirmations", "height"), ["confirmed 50 102"]);
    await regtest.mine();
    await using resumed = watchTransaction(node, txid, { from: first.cursor, interval });
    const [next] = await take(events, 1);
    assert.equal(next.confirmations, 51);
    assert.deepEqual(await take(resumed, 1), [next]);
  },
);

testOnRoutes(
  "given its bytes, a transaction that was replaced earlier is replaced",
  async (regtest, node) => {
    const { txid, hex, bump } = await pay(await regtest.fundedWallet());
    await using before = watchTransaction(node, txid, { interval });
    const [{ cursor }] = await take(before, 1);
    const replacedBy = await bump();
    await using inMempool = watchTransaction(node, decodeHex(hex), { interval });
    assert.deepEqual(brief(await take(inMempool, 1), "txid", "replacedBy"), [
      `replaced ${txid} ${replacedBy}`,
    ]);
    await regtest.mine(30);
    await using inBlock = watchTransaction(node, hex, { interval });
    await using resumed = watchTransaction(node, txid, { from: cursor, interval });
    for (const events of [inBlock, resumed]) {
      assert.deepEqual(brief(await take(events, 1), "replacedBy", "height"), [
        `replaced ${replacedBy} 102`,
      ]);
    }
  },
);

const WHITELIST = "getblockchaininfo,getblockhash,getblockheader,getblock,getmempoolinfo," +
  "getmempoolentry,getrawtransaction";

testOnNodes(
  HTTP_NODES,
  "without gettxspendingprevout, a fee bump is dropped and then replaced",
  async (regtest) => {
    const { txid, bump } = await pay(await regtest.fundedWallet());
    await using node = await connect({ url: regtest.url, user: "watcher", password: "secret" });
    await using events = watchTransaction(node, txid, { interval });
    assert.deepEqual(brief(await take(events, 1)), ["mempool"]);
    const replacedBy = await bump();
    assert.deepEqual(brief(await take(events, 1)), ["dropped"]);
    await regtest.mine();
    assert.deepEqual(brief(await take(events, 1), "replacedBy", "height"), [
      `replaced ${replacedBy} 102`,
    ]);
  },
  {
    args: [
      "-rpcauth=watcher:salt$98e5340f0f4f96d2b80c2a90da0d03cf46c35e9492918cc7af73d9a39efa5981",
      `-rpcwhitelist=watcher:${WHITELIST}`,
      "-rpcwhitelistdefault=0",
    ],
  },
);

testOnNodes(
  ["31.1", "31.99"],
  "txospenderindex is done without while it is built, and used after",
  async (regtest) => {
    // A regtest index is built too fast to catch it, so the node's refusal is put in by hand.
    const stillBuilding: Interceptor = (call, next) => {
      const options = (call.params as any[])[1];
      if (call.method !== "gettxspendingprevout" || options?.mempool_only) return next(call);
      throw new RpcError(call.method, { code: -1, message: "txospenderindex is unavailable" });
    };
    const wallet = await regtest.fundedWallet();
    await using node = await connect({ ...regtest.options, intercept: [stillBuilding] });
    const bumped = await pay(wallet);
    await using first = watchTransaction(node, bumped.txid, { interval });
    await take(first, 1);
    const replacedBy = await bumped.bump();
    assert.deepEqual(brief(await take(first, 1), "replacedBy"), [`replaced ${replacedBy}`]);
    await regtest.mine();

    await using second = watchTransaction(node, (await pay(wallet)).txid, { interval });
    await take(second, 1);
    await regtest.restart(["-txospenderindex", ...FORGET_MEMPOOL]);
    assert.deepEqual(brief(await take(second, 1)), ["dropped"]);

    await regtest.mine(5);
    await eventually(async () => (await node.call("getindexinfo") as any).txospenderindex.synced);
    let blocksRead = 0;
    const count: Interceptor = (call, next) => {
      if (call.method === "getblock") blocksRead++;
      return next(call);
    };
    await using indexed = await connect({ ...regtest.options, intercept: [count] });
    await using third = watchTransaction(indexed, bumped.hex, { interval });
    assert.deepEqual(brief(await take(third, 1), "replacedBy"), [`replaced ${replacedBy}`]);
    assert.equal(blocksRead, 1);
  },
);

testOnRoutes("a stale block that txindex names does not count", async (regtest, node) => {
  const { client } = regtest;
  const hash = (await regtest.mine(8))[7];
  const [txid] = (await client.call("getblock", [hash]) as any).tx;
  await eventually(async () =>
    (await client.call("getindexinfo") as any).txindex.best_block_height === 8
  );
  await client.call("invalidateblock", [await client.call("getblockhash", [7])]);
  assert.equal((await client.call("getrawtransaction", [txid, 1]) as any).confirmations, 0);
  let height: number | undefined;
  await using events = observe((options) =>
    watchTransaction(node, txid, {
      ...options,
      interval,
      onProgress: (progress) => height = progress.height,
    })
  );
  await Promise.race([events.ended, eventually(() => height === 6)]);
  assert.equal(events.events.length, 0);
  await client.call("reconsiderblock", [hash]);
  await eventually(() => events.events.length > 0);
  assert.deepEqual(brief(events.events, "confirmations", "hash"), [`confirmed 1 ${hash}`]);
}, { args: ["-txindex"] });

testOnRoutes(
  "unconfirmed events add up across an eviction, a block and a resume",
  async (regtest, node) => {
    const wallet = await regtest.fundedWallet();
    const { address, txid, hex } = await pay(wallet);
    const watch = (from: string | number) =>
      watchAddress(node, address, { from, mempool: true, interval });
    await using coins = watch(101);
    const [received] = await take(coins, 1);
    const child = await wallet.call("sendall", {
      recipients: [await wallet.call("getnewaddress")],
      inputs: [{ txid, vout: received.vout }],
    }) as any;
    const childHex = await wallet.call("getrawtransaction", [child.txid]);
    const [spent] = await take(coins, 1);

    await regtest.restart(FORGET_MEMPOOL);
    const evicted = await take(coins, 2);
    assert.deepEqual(brief(evicted, "reverted"), ["spent true", "received true"]);
    assert.deepEqual(balances([received, spent, ...evicted]), [100_000_000n, 0n, 100_000_000n, 0n]);

    // The parent is mined while the stream is stopped, and the child stays in the mempool.
    await regtest.client.call("sendrawtransaction", [hex]);
    await regtest.mine();
    await using afterPayment = watch(received.cursor);
    const mined = await take(afterPayment, 2);
    assert.deepEqual(brief(mined, "height", "reverted"), ["received  true", "received 102 false"]);
    assert.equal(mined[1].cursor, mined[1].hash);
    await regtest.client.call("sendrawtransaction", [childHex]);
    await using afterSpend = watch(spent.cursor);
    const all = [received, spent, ...await take(afterSpend, 4)];
    assert.deepEqual(balances(all).map((sats) => sats / 100_000_000n), [1n, 0n, 1n, 0n, 1n, 0n]);
  },
);
