// Every route to a block's movements has to give the same events, and those have to be true.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import {
  type AddressesEvent,
  type AddressesWatchOptions,
  connect,
  connectIpc,
  decodeBlock,
  followChain,
  type RpcClient,
  toSats,
  watchAddresses,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { hex, unhex } from "../bitcoin/arbitraries.ts";
import {
  FUNDING_BLOCKS,
  type JsonBlock,
  mineRandomChain,
  outputOf,
  payeeOf,
  type Plan,
  plans,
  rawBlock,
} from "../bitcoin/random_chain.ts";
import { eventually, range, seeded, take } from "../support/helpers.ts";
import { CHAIN_NODES, IPC_NODES, type TestNodeName, testOnNodes } from "../support/nodes.ts";
import { observe } from "./observed.ts";
import { connectOver, EVERY_ROUTE_FLAGS, httpProxy, MOVEMENT_ROUTES, SHORTCUTS } from "./routes.ts";

/** The stand-in is Knots with a socket, so it shows Knots's routes over HTTP too. */
const NODES: TestNodeName[] = ["29.4", "30.3", "31.1", "31.99", ...CHAIN_NODES];

/** What `RegtestNode.mine` pays to. */
const FUNDING_SCRIPT = "00204ae81572f06e1b88fd5ced7a1a000945432e83e1551e6f721ee9c00b8cc33260";

/** So many scripts are too many for `getdescriptoractivity` on small blocks. */
const FILLERS = range(5000).map((index) => `04${index.toString(16).padStart(8, "0")}`);

/** Few enough scripts for every route, with some of each block's. */
function watchedScripts(chain: Plan[]) {
  const ofBlocks = chain.flatMap((plan, index) => [
    ...index % 2 === 0 ? [payeeOf(plan, index)] : [],
    ...index % 4 === 1 ? [] : plan.transactions.slice(0, 3).flatMap(({ spendable }) => spendable)
      .map(hex),
  ]);
  return [...new Set([FUNDING_SCRIPT, ...ofBlocks])].slice(0, 190);
}

interface Route {
  name: string;
  client: RpcClient;
  /** Scripts that it watches besides, which the chain never pays. */
  fillers?: string[];
  /** Whether the route has shown its sign. */
  wasTaken?(): boolean;
}

async function openRoutes(regtest: RegtestNode, name: TestNodeName, stack: AsyncDisposableStack) {
  const routes: Route[] = [];
  // Core has `spenttxouts` from version 30.
  const lacksSign = (sign: string) => name === "29.4" && sign === "REST.spenttxouts";
  for (const route of MOVEMENT_ROUTES) {
    const client = stack.use(await connectOver(regtest, route));
    // No route but the last may have leant on the last.
    const mayFallBack = !route.open.includes("REST.spenttxouts") || name === "29.4";
    const wasTaken = () =>
      (lacksSign(route.sign) || client.answered.has(route.sign)) &&
      (mayFallBack || !client.answered.has("getblock 3"));
    routes.push({ name: route.name, client, wasTaken });
  }
  const { options } = stack.use(httpProxy(regtest));
  const open = SHORTCUTS.filter((each) => each !== "getblockfilter");
  const client = stack.use(await connectOver(regtest, { name: "proxy", open, sign: "" }, options));
  const wasTaken = () => name === "29.4" || client.answered.get("REST.block")! > 10;
  routes.push({ name: "REST through a proxy", client, fillers: FILLERS, wasTaken });
  if (CHAIN_NODES.includes(name)) {
    routes.push({ name: "Chain alone", client: stack.use(await connectIpc(regtest.socket)).rpc });
  }
  if ([...CHAIN_NODES, ...IPC_NODES].includes(name)) {
    const client = stack.use(await connect({ flags: regtest.flags, ipc: regtest.socket }));
    routes.push({ name: "the socket", client });
  }
  return routes;
}

function watch({ client, fillers = [] }: Route, scripts: string[], options: AddressesWatchOptions) {
  const addresses = [...scripts, ...fillers].map(unhex);
  return watchAddresses(client, { ...options, addresses });
}

/** A stream that runs while the chain is mined. */
function watchLive(route: Route, scripts: string[], from: number) {
  const progress = { cursor: "" };
  const onProgress = ({ cursor }: { cursor: string }) => void (progress.cursor = cursor);
  const observed = observe((options) => watch(route, scripts, { ...options, from, onProgress }));
  return Object.assign(observed, { route, from, progress });
}

/** The coins that are left when the events are applied in order. */
function replay(events: AddressesEvent[]) {
  const coins = new Set<string>();
  for (const { type, reverted, txid, vout, sats, script } of events) {
    const coin = `${txid}:${vout} ${sats} ${script}`;
    if ((type === "received") === reverted) {
      assert.ok(coins.delete(coin), `${coin} was not there`);
    } else {
      assert.ok(!coins.has(coin), `${coin} came twice`);
      coins.add(coin);
    }
  }
  return coins;
}

async function unspentCoins({ client }: RegtestNode, scripts: string[]) {
  const descriptors = scripts.map((script) => `raw(${script})`);
  const { unspents } = await client.call("scantxoutset", ["start", descriptors]) as {
    unspents: { txid: string; vout: number; amount: number; scriptPubKey: string }[];
  };
  return new Set(
    unspents.map(({ txid, vout, amount, scriptPubKey }) =>
      `${txid}:${vout} ${toSats(amount)} ${scriptPubKey}`
    ),
  );
}

const withoutCursors = (events: AddressesEvent[]) => events.map(({ cursor: _, ...rest }) => rest);

function assertChainHasEveryCase(events: AddressesEvent[]) {
  const spends = events.filter(({ type }) => type === "spent");
  const isReplaced = ({ txid, vout, spentBy }: AddressesEvent) =>
    spends.some((other) => other.txid === txid && other.vout === vout && other.spentBy !== spentBy);
  assert.ok(spends.some(isReplaced), "No spend was replaced by another");
  assert.ok(
    events.some(({ coinbase, reverted }) => coinbase && reverted),
    "No coinbase was undone",
  );
}

testOnNodes(NODES, "on a random chain with reorgs", async (regtest, name, t) => {
  await using stack = new AsyncDisposableStack();
  const chain = await fc.sample(plans, seeded(24));
  // Whatever the seed, the first block is undone, and its first coin is spent by another.
  const [first] = chain.flatMap(({ transactions }) => transactions);
  for (const index of [0, 1]) chain[index].transactions.unshift({ ...first, spends: [0] });
  chain[1].undo = 1;
  const scripts = watchedScripts(chain);
  await regtest.mine(FUNDING_BLOCKS);
  const routes = await openRoutes(regtest, name, stack);
  const streams = routes.flatMap((route) =>
    [0, FUNDING_BLOCKS].map((from) => stack.use(watchLive(route, scripts, from)))
  );
  const hashes = await mineRandomChain(regtest, chain, async (hash) => {
    for (const { progress, route, ended } of streams) {
      const caughtUp = eventually(() => progress.cursor.includes(hash), route.name);
      await Promise.race([caughtUp, ended]);
    }
  });
  const until = await regtest.client.call("getblockcount") as number;
  const expected = withoutCursors(streams[0].events);

  await t.step("every route gives the same events, also for coins from before `from`", () => {
    assertChainHasEveryCase(streams[0].events);
    for (const { route, from, events } of streams) {
      const wanted = expected.filter(({ height }) => height! > from);
      assert.deepEqual(withoutCursors(events), wanted, `${route.name}, from ${from}`);
      assert.ok(route.wasTaken?.() ?? true, `${route.name} was not taken`);
    }
  });

  await t.step("they add up to what scantxoutset reports", async () => {
    assert.deepEqual(replay(streams[0].events), await unspentCoins(regtest, scripts));
  });

  await t.step("every route undoes a stale block that it has never read", async () => {
    const { events } = streams[0];
    const place = events.findIndex(({ reverted }) => reverted);
    const from = events[place - 1].cursor;
    for (const route of routes) {
      const resumed = await Array.fromAsync(watch(route, scripts, { from, until }));
      assert.ok(resumed[0].reverted, route.name);
      assert.deepEqual(replay([...events.slice(0, place), ...resumed]), replay(events), route.name);
    }
  });

  await t.step("every route finds a script that filters leave out", async () => {
    const options = { from: FUNDING_BLOCKS, until };
    const found: AddressesEvent[][] = [];
    for (const route of routes) {
      found.push(await Array.fromAsync(watch(route, ["6a", "6a0107"], options)));
    }
    assert.ok(found[0].length > 0);
    for (const [index, events] of found.entries()) {
      assert.deepEqual(withoutCursors(events), withoutCursors(found[0]), routes[index].name);
    }
  });

  await t.step("prevouts and fees are the node's, also in a block that is undone", async () => {
    for (const { name, client } of routes.filter(({ name }) => name !== "Chain alone")) {
      await using stream = followChain(client, { from: hashes[0], blocks: "prevouts" });
      const events = await take(stream, 6);
      assert.equal(events[0].type, "disconnected");
      for (const { hash, block } of events) {
        const { tx } = await regtest.client.call("getblock", [hash, 3]) as JsonBlock;
        assert.deepEqual(
          block!.transactions.map((
            { txid, fee, inputs },
          ) => [txid, fee, inputs.map(({ prevout }) => prevout)]),
          tx.map((
            { txid, fee, vin },
          ) => [
            txid,
            toSats(fee ?? 0),
            vin.map(({ prevout }) => prevout ? outputOf(prevout) : null),
          ]),
          name,
        );
      }
    }
  });

  await t.step("raw and decoded blocks are the node's", async () => {
    const options = { from: until - 1, until };
    const bytes = await rawBlock(regtest, hashes.at(-1)!);
    for (const { name, client } of routes) {
      const [raw] = await Array.fromAsync(followChain(client, { ...options, blocks: "raw" }));
      assert.deepEqual(raw.block, bytes, name);
      // The bytes are the user's own, although other streams are open.
      raw.block!.fill(0);
      const [decoded] = await Array.fromAsync(
        followChain(client, { ...options, blocks: "decoded" }),
      );
      assert.deepEqual(decoded.block, decodeBlock(bytes), name);
    }
  });
}, { args: EVERY_ROUTE_FLAGS });
