// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { startRegtest } from "../../lib/testing/mod.ts";
import {
  ConfigError,
  connect,
  type RpcClient,
  toSats,
  type WalletEvent,
  type WalletWatchOptions,
  watchWallet,
} from "../../mod.ts";
import { delay, eventually, failure, range, seeded, take } from "../support/helpers.ts";
import { nodeProgram } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { brief, observe } from "./observed.ts";
import { reorg } from "./routes.ts";

const interval = 50;
const ELSEWHERE = "bcrt1qft5p2uhsdcdc3l2ua4ap5qqfg4pjaqlp250x7us7a8qqhrxrxfsqseac85";
const callsOf = (client: RpcClient) => (method: string, ...params: unknown[]): Promise<any> =>
  client.call(method, params);

/** The events that stand. It fails on one that comes twice, or that undoes nothing. */
function standing(events: WalletEvent[]) {
  const byTxid = new Map<string, WalletEvent>();
  const facts = (event?: WalletEvent) => [event?.type, event?.sats, event?.hash, event?.coinbase];
  for (const event of events) {
    const before = byTxid.get(event.txid);
    assert.deepEqual(facts(before), facts(event.reverted ? event : undefined));
    if (event.reverted) byTxid.delete(event.txid);
    else byTxid.set(event.txid, event);
  }
  return [...byTxid.values()];
}

const sumOf = (events: WalletEvent[]) =>
  standing(events).reduce((sum, { type, sats }) => sum + (type === "sent" ? -sats : sats), 0n);

/** Reads on with a new stream for each event. */
async function resumeAtEach(wallet: RpcClient, events: WalletEvent[], isDone: () => boolean) {
  while (!isDone()) {
    const signal = AbortSignal.timeout(60_000);
    await using stream = watchWallet(wallet, { from: events.at(-1)?.cursor ?? -1, signal });
    events.push(...await take(stream, 1));
  }
}

testOnNodes(HTTP_NODES, "a wallet's events add up to its balance", async (regtest) => {
  const { seed, numRuns } = seeded(30);
  let state = seed >>> 0;
  function random(count: number) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor(state / 2 ** 32 * count);
  }
  const node = callsOf(regtest.client);
  const other = callsOf(await regtest.fundedWallet("other"));
  await node("createwallet", "hot");
  const wallet = regtest.client.wallet("hot");
  const hot = callsOf(wallet);
  const coins: Record<string, number> = {};
  for (const index of range(16)) coins[await (index % 2 ? hot : other)("getnewaddress")] = 3;
  await other("sendmany", "", coins);
  await regtest.mine(4);
  const lowest = await node("getblockcount");

  const amount = () => (1 + random(9_999_999)) / 1e8 + 0.01;
  const pay = (payer: typeof hot, address: string, btc = amount()) =>
    payer("sendtoaddress", address, btc.toFixed(8), null, null, null, true);
  /** With a new address each time, no block can repeat one that a reorg has made invalid. */
  const mine = async (count: number) => regtest.mine(count, await other("getnewaddress"));
  /** A payment of this wallet that is in the mempool and has no child. */
  async function pending(payer: typeof hot) {
    // The node's own dice decide whether this is needed, and must not shift the later draws.
    const btc = amount();
    const mempool = await node("getrawmempool", true);
    const entries = await payer("listtransactions", "*", 1000);
    return entries.findLast(({ category, txid }: any) =>
      category === "send" && mempool[txid]?.descendantcount === 1
    )?.txid ?? await pay(payer, await hot("getnewaddress"), btc);
  }
  /** Spends a payment's first input elsewhere, in the mempool or straight in a block. */
  async function conflict(payer: typeof hot, isMined: boolean) {
    const { decoded, fee } = await payer("gettransaction", await pending(payer), null, true);
    const [{ txid, vout }] = decoded.vin;
    const parent = await payer("gettransaction", txid, null, true);
    // The payment may itself be a replacement, so its own fee is the one to beat.
    const higherFee = toSats(-fee) + 10_000n;
    const value = Number(toSats(parent.decoded.vout[vout].value) - higherFee) / 1e8;
    const outputs = { [await payer("getnewaddress")]: value };
    const draft = await payer("createrawtransaction", [{ txid, vout }], outputs);
    const { hex } = await payer("signrawtransactionwithwallet", draft);
    if (isMined && parent.confirmations > 0) await node("generateblock", ELSEWHERE, [hex]);
    else await node("sendrawtransaction", hex, 0);
  }
  const actions: Record<string, () => Promise<unknown>> = {
    receive: async () => pay(other, await hot("getnewaddress")),
    send: async () => pay(hot, await other("getnewaddress")),
    onlyChange: async () => pay(hot, await hot("getrawchangeaddress")),
    ownBump: async () => hot("bumpfee", await pending(hot)),
    theirBump: async () => other("bumpfee", await pending(other)),
    ownConflict: () => conflict(hot, random(2) === 0),
    theirConflict: () => conflict(other, random(2) === 0),
    mine: () => mine(1 + random(2)),
    reward: async () => regtest.mine(1, await hot("getnewaddress")),
    async reorg() {
      await regtest.mine(1, await hot("getnewaddress"));
      const depth = Math.min(1 + random(3), await node("getblockcount") - lowest);
      await reorg(regtest, depth, random(depth + 2));
    },
  };

  /** Gives the block of each transaction of a wallet that counts, and abandons the others. */
  async function settle(owner: typeof hot) {
    const mempool = await node("getrawmempool");
    const places = new Map<string, string | null>();
    const { transactions } = await owner("listsinceblock", "", 1, null, false, true);
    for (const { txid, confirmations, blockhash, abandoned } of transactions) {
      if (confirmations > 0 || mempool.includes(txid)) places.set(txid, blockhash ?? null);
      // Until a payment that is nowhere is abandoned, a wallet keeps back its coins and does not
      // bump its parent.
      else if (confirmations === 0 && !abandoned) await owner("abandontransaction", txid);
    }
    return places;
  }

  /** The wallet's balance, and the block of each transaction that counts towards it. */
  async function truth() {
    await node("syncwithvalidationinterfacequeue");
    await settle(other);
    const places = await settle(hot);
    const { trusted, untrusted_pending, immature } = (await hot("getbalances")).mine;
    return { places, balance: toSats(trusted) + toSats(untrusted_pending) + toSats(immature) };
  }

  const open = (options: WalletWatchOptions) => watchWallet(wallet, { from: -1, ...options });
  await using live = observe((options) => open({ ...options, interval }));
  await using deep = observe((options) => open({ ...options, confirmations: 2 }));
  const resumed: WalletEvent[] = [];
  // Every action comes once in each round, in a random order.
  let round: string[] = [];
  for (const step of range(numRuns)) {
    if (round.length === 0) round = Object.keys(actions);
    const [name] = round.splice(random(round.length), 1);
    await actions[name]();
    const { places, balance } = await truth();
    const hasCaughtUp = (events: WalletEvent[]) => {
      const all = standing(events);
      return all.length === places.size && all.every(({ txid, hash }) => places.get(txid) === hash);
    };
    await eventually(() => hasCaughtUp(live.events), `the events of ${name}, step ${step}`);
    assert.equal(sumOf(live.events), balance, `${name}, step ${step}`);
    if (random(3) === 0) continue;
    await resumeAtEach(wallet, resumed, () => hasCaughtUp(resumed));
    assert.equal(sumOf(resumed), balance, `${name}, step ${step}, resumed`);
  }
  await mine(4);
  const { places, balance } = await truth();
  const isWhole = () => standing(deep.events).filter(({ txid, hash }) => places.get(txid) === hash);
  await eventually(() => isWhole().length === places.size);
  assert.equal(sumOf(deep.events), balance);
});

testOnNodes(HTTP_NODES, "a wallet's events say what happened", async (regtest) => {
  const wallet = await regtest.fundedWallet("hot");
  const hot = callsOf(wallet);
  await using stream = watchWallet(wallet, { from: 0, interval });
  const [reward] = await take(stream, 1);
  assert.deepEqual(brief([reward], "sats", "coinbase", "height"), ["received 5000000000 true 1"]);

  const first = await hot("sendtoaddress", ELSEWHERE, 1, null, null, null, true);
  const { fee, details: [{ vout }] } = await hot("gettransaction", first);
  const [sent] = await take(stream, 1);
  assert.ok(!sent.reverted && sent.type === "sent");
  assert.deepEqual([sent.sats, sent.fee], [100_000_000n - toSats(fee), -toSats(fee)]);
  const payment = { vout, sats: 100_000_000n, address: ELSEWHERE, isMine: false };
  assert.deepEqual(sent.outputs[vout], payment);
  const change = sent.outputs[1 - vout];
  assert.deepEqual([change.sats, change.isMine], [reward.sats - sent.sats, true]);

  const next = async (count: number) =>
    brief(await take(stream, count) as any[], "txid", "height", "reason", "replacedBy")
      .map((line) => line.replace(/ +/g, " ").trim());
  const { txid } = await hot("bumpfee", first);
  assert.deepEqual(await next(2), [`sent ${first} replaced ${txid}`, `sent ${txid}`]);
  await regtest.mine();
  assert.deepEqual(await next(2), [`sent ${txid} mined`, `sent ${txid} 102`]);
  await reorg(regtest, 1, 1);
  assert.deepEqual(await next(2), [`sent ${txid} 102 reorged`, `sent ${txid}`]);
  await regtest.restart(["-persistmempool=0", "-walletbroadcast=0"]);
  const { hex } = await hot("gettransaction", first);
  await hot("generateblock", ELSEWHERE, [hex]);
  const [gone, mined] = await next(2);
  assert.match(gone, new RegExp(`^sent ${txid} (replaced|dropped)`));
  assert.equal(mined, `sent ${first} 103`);

  const missing = await failure(watchWallet(regtest.client.wallet("none")).next());
  assert.equal(missing.code, -18);
  const misspelt = await failure(watchWallet(wallet, { confirmation: 1 } as any).next());
  assert.ok(misspelt instanceof ConfigError);
});

testOnNodes(HTTP_NODES, "a wallet that is away or behind changes nothing", async (first, name) => {
  await using second = await startRegtest({ binary: nodeProgram(name) });
  const hot = callsOf(await first.fundedWallet("hot"));
  const address = await hot("getnewaddress");
  async function copyBlocks(from: RpcClient, to: RpcClient) {
    const heights = range(await from.call("getblockcount") as number + 1);
    for (const height of heights.slice(await to.call("getblockcount") as number + 1)) {
      const hash = await from.call("getblockhash", [height]);
      await to.call("submitblock", [await from.call("getblock", [hash, 0])]);
    }
  }
  await copyBlocks(first.client, second.client);
  const txid = await hot("sendtoaddress", ELSEWHERE, 1);

  // The chain is asked of the second node once `isMoved` is set, as after a failover.
  let isMoved = false;
  let isScanning = false;
  const WALLET_METHODS = ["getwalletinfo", "listsinceblock", "gettransaction"];
  await using node = await connect({
    nodes: [first.options, second.options],
    intercept: [async (call, next) => {
      if (isMoved && !WALLET_METHODS.includes(call.method)) {
        return await second.client.call(call.method, call.params);
      }
      const result: any = await next(call);
      const isShown = isScanning && call.method === "getwalletinfo";
      return isShown ? { ...result, scanning: { duration: 1, progress: 0.5 } } : result;
    }],
  });
  await using seen = observe((options) =>
    watchWallet(node.wallet("hot"), { ...options, interval })
  );
  const says = (state: string, cause: RegExp) =>
    eventually(() => seen.state === state && cause.test(seen.cause!.message), `${cause}`);
  await eventually(() => seen.events.length === 1);

  await first.client.call("unloadwallet", ["hot"]);
  await says("reconnecting", /not loaded/);
  await first.mine(1, address);
  isScanning = true;
  await first.client.call("loadwallet", ["hot"]);
  await says("behind", /rescanning/);
  assert.equal(seen.events.length, 1);
  isScanning = false;
  await eventually(() => seen.events.length === 4);

  // The second node lacks the last block, so the stream waits while the first is down.
  await first.stop();
  await eventually(() => seen.state === "behind" || seen.state === "reconnecting");
  await first.restart();
  await copyBlocks(first.client, second.client);
  await eventually(() => seen.state === "reconnected");

  isMoved = true;
  await second.mine(1, address);
  await says("behind", /wallet "hot" is at the block \w+ at height 102/);
  await delay(4 * interval);
  assert.equal(seen.events.length, 4);
  await copyBlocks(second.client, first.client);
  await eventually(() => seen.events.length === 5);
  assert.deepEqual(brief(seen.events, "height", "reverted"), [
    "sent  false",
    "sent  true",
    "received 102 false",
    "sent 102 false",
    "received 103 false",
  ]);
  assert.equal(seen.events[3].txid, txid);
});

testOnNodes(HTTP_NODES, "a wallet's past needs no blocks", async (regtest) => {
  const wallet = await regtest.fundedWallet("hot");
  await regtest.mine(500);
  assert.ok(await regtest.client.call("pruneblockchain", [300]) as number > 1);
  const events = await Array.fromAsync(watchWallet(wallet, { from: -1, until: 601 }));
  assert.deepEqual(brief(events, "sats", "height"), ["received 5000000000 1"]);
}, { args: ["-prune=1", "-fastprune"] });
