// What a user of each stream would keep. Each checks every event against the promises.

import assert from "node:assert/strict";
import {
  type AddressEvent,
  type BlockEvent,
  followChain,
  type RpcClient,
  type Stream,
  type Transaction,
  type TransactionEvent,
  type WalkOptions,
  watchAddress,
  watchTransaction,
} from "../../../mod.ts";
import { holds, keyOf, OURS, transactionsUpTo, unspentOf, type World } from "./world.ts";

/** A consumer that keeps its state across runs of its stream. */
export interface Consumer<Event = { cursor: string }> {
  open(node: RpcClient, options: WalkOptions): Stream<Event>;
  /** `mayUndo` says whether the model has given any cause to undo the block with this hash. */
  take(event: Event, mayUndo: (hash: string) => boolean): void;
  /** Watches more, as two small numbers choose. */
  add?(a: number, b: number): void;
  /** Throws unless the events add up to the world as it is now. */
  checkComplete(): void;
}

export function blockConsumer(world: World, confirmations: number, isRaw: boolean) {
  const chain: string[] = [];
  return {
    open: (node, options) =>
      followChain(node, { ...options, confirmations, blocks: isRaw ? "raw" : undefined }),
    take(event, mayUndo) {
      if (event.type === "connected") {
        const block = world.blocks.get(event.hash)!;
        assert.equal(block.chain.at(-2)?.hash, chain.at(-1));
        assert.equal(event.height, chain.length);
        if (isRaw) assert.deepEqual((event as { block?: unknown }).block, block.data);
        chain.push(event.hash);
      } else {
        assert.equal(event.hash, chain.pop());
        assert.ok(mayUndo(event.hash), `Block ${event.height} was undone without a reorg`);
      }
      assert.equal(event.cursor, chain.at(-1));
    },
    checkComplete() {
      const ready = world.tip.chain.slice(0, world.tip.height + 2 - confirmations);
      assert.deepEqual(chain, ready.map(({ hash }) => hash));
    },
  } satisfies Consumer<BlockEvent<"raw" | undefined>>;
}

export function addressConsumer(world: World, confirmations: number, mempool: boolean) {
  const coins = new Map<string, bigint>();
  const standing = new Set<string>();
  return {
    open: (node, options) => watchAddress(node, OURS, { ...options, confirmations, mempool }),
    take(event, mayUndo) {
      const { type, sats, spentBy, hash, reverted } = event;
      const name = `${type} ${keyOf(event)} ${spentBy} in ${hash}`;
      assert.equal(standing.has(name), reverted, `Repeated, or never reported: ${name}`);
      if (reverted) standing.delete(name);
      else standing.add(name);
      if (reverted && hash !== null) assert.ok(mayUndo(hash), "A coin was undone without a reorg");

      // Each coin is counted once or not at all, so no balance is ever below zero or doubled.
      const isCredit = (type === "received") !== reverted;
      assert.equal(coins.get(keyOf(event)), isCredit ? undefined : sats, `A wrong sum: ${name}`);
      if (isCredit) coins.set(keyOf(event), sats);
      else coins.delete(keyOf(event));
    },
    checkComplete() {
      const confirmed = transactionsUpTo(world.tip.chain[world.tip.height + 1 - confirmations]);
      const unspent = [...unspentOf([...confirmed, ...mempool ? world.mempool : []])];
      const ours = unspent.filter(([, { script }]) => script === OURS);
      assert.deepEqual(coins, new Map(ours.map(([key, { sats }]) => [key, sats])));
    },
  } satisfies Consumer<AddressEvent>;
}

export function transactionConsumer(world: World, transaction: Transaction) {
  const { txid, raw, inputs } = transaction;
  const isRival = (other: Transaction) =>
    other.txid !== txid && keyOf(other.inputs[0]) === keyOf(inputs[0]);
  let last: TransactionEvent | undefined;
  return {
    open: (node, options) => watchTransaction(node, raw, options),
    take(event, mayUndo) {
      const { type, confirmations, hash, replacedBy } = event;
      assert.notDeepEqual({ ...event, cursor: "" }, { ...last, cursor: "" }, "A repeated event");
      if (type === "replaced") assert.ok(isRival(world.transactions.get(replacedBy!)!));
      if (type === "confirmed") {
        assert.ok(world.blocks.get(hash!)!.transactions.includes(transaction));
        assert.equal(Math.abs(confirmations - (last?.confirmations ?? 0)), 1);
      }
      assert.equal(type === "unconfirmed", last?.type === "confirmed" && type !== "confirmed");
      if (type === "unconfirmed") assert.ok(mayUndo(hash!), "It was unconfirmed without a reorg");
      last = event;
    },
    checkComplete() {
      const home = world.tip.chain.find((block) => block.transactions.includes(transaction));
      const rival = transactionsUpTo(world.tip).find(isRival);
      if (home !== undefined) {
        assert.ok(holds(world.tip, home));
        const confirmations = world.tip.height - home.height + 1;
        assert.deepEqual([last?.hash, last?.confirmations], [home.hash, confirmations]);
      } else if (rival !== undefined) {
        assert.equal(last?.replacedBy, rival.txid);
      } else if (world.mempool.includes(transaction)) {
        assert.equal(last?.type, "mempool");
      } else {
        assert.ok([undefined, "dropped", "replaced"].includes(last?.type), last?.type);
      }
    },
  } satisfies Consumer<TransactionEvent>;
}
