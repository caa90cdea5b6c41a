// deno-lint-ignore-file no-explicit-any
// The stream beside a watch-only wallet of the node with the same descriptors, on a random chain.

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { type AddressesEvent, connect, type RpcClient, toSats, watchAddresses } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually, range, seeded } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { reorg } from "./routes.ts";

/** The node's `-keypool` is the gap of its wallets. */
const GAP = 4;
const SETTLE = 3;
const EVENTS_PER_RUN = 7;
/** The gap never comes as far as this index. */
const FAR_INDEX = 299;

type Caller = (method: string, ...params: unknown[]) => Promise<any>;

const caller = (client: RpcClient): Caller => (method, ...params) => client.call(method, params);
const coinOf = ({ txid, vout }: { txid: string; vout: number }) => `${txid}:${vout}`;

/** Gives whole numbers below a limit, the same ones for the same seed. */
function randomFrom(seed: number) {
  let state = seed;
  return (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor(state / 2 ** 32 * limit);
  };
}

/** A descriptor, with its addresses and the count of indexes up to the last that was handed out. */
interface Account {
  desc: string;
  addresses: string[];
  used: number;
}

/** What the wallet and the stream must agree on. Each list is sorted. */
interface Books {
  /** The coins that blocks have made. */
  received: string[];
  settled: string[];
  /** The coins that neither a block nor the mempool spends. */
  unspent: string[];
  /** For each descriptor, the first index that has never been used. */
  nextIndexes: number[];
}

async function booksOfWallet(wallet: Caller, accounts: Account[]): Promise<Books> {
  await wallet("syncwithvalidationinterfacequeue");
  const { transactions } = await wallet("listsinceblock", "", 1, true, false, true);
  const received = transactions.filter((each: any) =>
    each.category !== "send" && each.confirmations > 0
  );
  const settled = received.filter((each: any) =>
    each.category !== "immature" && each.confirmations >= SETTLE
  );
  const describe = (each: any) =>
    [coinOf(each), each.address, toSats(each.amount), each.blockhash, each.generated ?? false]
      .join();
  const unspent = await wallet("listunspent", 0, null, [], true, {
    include_immature_coinbase: true,
  });
  const { descriptors } = await wallet("listdescriptors");
  return {
    received: received.map(describe).sort(),
    settled: settled.map(describe).sort(),
    unspent: unspent.map(coinOf).sort(),
    nextIndexes: accounts.map(({ desc }) =>
      descriptors.find((each: any) => each.desc === desc).next_index
    ),
  };
}

function booksOfEvents(events: AddressesEvent[], accounts: Account[]): Books {
  const standing = { received: new Set<string>(), settled: new Set<string>() };
  const unspent = new Set<string>();
  const nextIndexes = accounts.map(() => 0);
  const toggle = (set: Set<string>, key: string, isAdded: boolean) => {
    assert.equal(set.has(key), !isAdded, `Repeated, or never reported: ${key}`);
    if (isAdded) set.add(key);
    else set.delete(key);
  };
  for (const event of events) {
    const { type, address, sats, hash, coinbase, reverted, descriptor, index } = event;
    const number = accounts.findIndex(({ desc }) => desc === descriptor);
    assert.equal(address, accounts[number].addresses[index!]);
    nextIndexes[number] = Math.max(nextIndexes[number], index! + 1);
    if (type !== "settled") toggle(unspent, coinOf(event), (type === "received") !== reverted);
    if (type !== "spent" && hash !== null) {
      toggle(standing[type], [coinOf(event), address, sats, hash, coinbase].join(), !reverted);
    }
  }
  return {
    received: [...standing.received].sort(),
    settled: [...standing.settled].sort(),
    unspent: [...unspent].sort(),
    nextIndexes,
  };
}

/** Collects the events, from a stream that is resumed every few events, until `signal` aborts. */
async function collect(
  node: RpcClient,
  accounts: Account[],
  events: AddressesEvent[],
  signal: AbortSignal,
) {
  const descriptors = accounts.map(({ desc }) => ({ desc, gap: GAP }));
  const options = { descriptors, settle: SETTLE, mempool: true, interval: 50, signal };
  try {
    while (true) {
      const from = events.at(-1)?.cursor ?? 0;
      for await (const event of watchAddresses(node, { ...options, from })) {
        if (events.push(event) % EVENTS_PER_RUN === 0) break;
      }
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

/** Makes a wallet that pays, one that has the keys of the accounts, and one that watches them. */
async function makeWallets({ client }: RegtestNode) {
  const rpc = caller(client);
  const [payer, owner, watcher] = ["payer", "owner", "watcher"].map((name) =>
    caller(client.wallet(name))
  );
  await rpc("createwallet", "payer");
  await rpc("createwallet", "owner");
  await rpc("createwallet", "watcher", true);
  const accounts: Account[] = [];
  for (const { desc, internal } of (await owner("listdescriptors")).descriptors) {
    if (internal) continue;
    await watcher("importdescriptors", [{ desc, timestamp: "now", range: GAP - 1 }]);
    accounts.push({ desc, addresses: await rpc("deriveaddresses", desc, FAR_INDEX), used: 0 });
  }
  return { payer, owner, watcher, accounts };
}

testOnNodes(HTTP_NODES, "the events agree with a watch-only wallet", async (regtest) => {
  const { seed, numRuns } = seeded(42);
  const random = randomFrom(seed);
  const { payer, owner, watcher, accounts } = await makeWallets(regtest);

  /** An address up to the very end of the gap, which may have been paid before. */
  function handOut() {
    const account = accounts[random(accounts.length)];
    const index = Math.max(0, account.used + GAP - 1 - random(GAP + 2));
    account.used = Math.max(account.used, index + 1);
    return account.addresses[index];
  }

  async function pay(): Promise<string> {
    const addresses = [handOut(), accounts[0].addresses[FAR_INDEX]];
    const outputs = addresses.map((address) => ({ [address]: (1 + random(50)) / 100 }));
    const options = { replaceable: true, minconf: 1, locktime: 0 };
    return (await payer("send", outputs, null, "unset", 5, options)).txid;
  }

  async function spend() {
    // A wallet keeps a spend that a reorg throws out of the mempool. That would happen to one
    // of a young reward, and to one with a locktime.
    const coins = (await owner("listunspent", 0, null, [], true))
      .filter((coin: any) => coin.amount < 25 || coin.confirmations > 110);
    const { txid, vout } = coins[random(coins.length)];
    await owner("sendall", [handOut()], null, "unset", 5, {
      inputs: [{ txid, vout }],
      locktime: 0,
    });
  }

  // The first rewards can be spent at once, and the later ones come of age during the test.
  await regtest.mine(20, await payer("getnewaddress"));
  for (const gap of [0, 0, 15, 2, 2, 2, 2, 82]) {
    await regtest.mine(1, handOut());
    if (gap > 0) await regtest.mine(gap);
  }

  await using node = await connect({ flags: regtest.flags });
  const events: AddressesEvent[] = [];
  const controller = new AbortController();
  const collecting = collect(node, accounts, events, controller.signal);

  async function agree() {
    const expected = await booksOfWallet(watcher, accounts);
    const isEqual = () => isDeepStrictEqual(booksOfEvents(events, accounts), expected);
    // If they never agree, the assertion shows how they differ.
    await Promise.race([collecting, eventually(isEqual).catch(() => {})]);
    assert.deepEqual(booksOfEvents(events, accounts), expected);
  }

  const steps = [
    pay,
    async () => {
      const txid = await pay();
      await agree();
      await payer("bumpfee", txid, { fee_rate: 50 });
    },
    spend,
    () => regtest.mine(1, handOut()),
    () => regtest.mine(1 + random(3)),
    () => {
      const depth = 1 + random(SETTLE + 2);
      return reorg(regtest, depth, depth + 1);
    },
  ];
  try {
    await agree();
    for (const number of range(numRuns)) {
      // Every other step is taken in turn, so that no seed leaves a kind out.
      await steps[number % 2 === 0 ? number / 2 % steps.length : random(steps.length)]();
      await agree();
    }
    await pay();
    await regtest.mine(SETTLE);
    await agree();
    await reorg(regtest, SETTLE + 1, SETTLE + 2);
    await agree();
  } finally {
    controller.abort();
    await collecting;
  }

  assert.ok(events.some(({ type, reverted }) => type === "spent" && reverted));
  assert.ok(events.some(({ type, reverted }) => type === "settled" && reverted));
  assert.ok(events.some(({ type, coinbase }) => type === "settled" && coinbase));
}, { args: [`-keypool=${GAP}`] });
