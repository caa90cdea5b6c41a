import { addressToScript } from "../bitcoin/address.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import type { Transaction } from "../bitcoin/transaction.ts";
import { ConfigError, UnsupportedError } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";
import { type Movement, ORIGIN, type Source } from "../sources/source.ts";
import { changes, DEFAULT_INTERVAL_MS, type PollOptions } from "./mempool.ts";
import { type Stream, stream, type Watch, type Watchable } from "./stream.ts";
import { HISTORY, walk, type WalkOptions } from "./walk.ts";

/** Options of {@linkcode watchAddress}. */
export interface AddressWatchOptions extends WalkOptions, PollOptions {
  /** Holds an event back until its block has so many confirmations. The tip has 1. */
  confirmations?: number;
  /** Also reports what is in the mempool. That fetches every transaction there, once. */
  mempool?: boolean;
}

/** A coin of the address was made or spent, or that was undone. */
export interface AddressEvent {
  /** What happened to the coin. */
  type: "received" | "spent";
  /** The transaction that made the coin. */
  txid: string;
  /** The index of the coin among its outputs. */
  vout: number;
  /** The coin's value. */
  sats: bigint;
  /** The transaction that spends the coin. */
  spentBy?: string;
  /** The height of the block in which it happened; `null` in the mempool. */
  height: number | null;
  /** The hash of that block. */
  hash: string | null;
  /** Whether this undoes an earlier event: by a reorg, or by leaving the mempool. */
  reverted: boolean;
  /** Where to resume. It moves with a block's last event, so that resuming skips none. */
  cursor: string;
}

const LOOKUPS_AT_ONCE = 256;

async function scriptOf(source: Source, target: string | Uint8Array): Promise<string> {
  const network = await source.network();
  if (target instanceof Uint8Array) return encodeHex(target);
  if (typeof target !== "string") {
    throw new ConfigError("Cannot watch that: give an address or a script");
  }
  return /^([\da-f]{2})+$/i.test(target)
    ? target.toLowerCase()
    : encodeHex(addressToScript(target, network));
}

/** What the transactions of the mempool do to one script. */
class Unconfirmed {
  #known = new Set<string>();
  readonly #reported = new Map<string, Movement[]>();

  constructor(readonly script: string) {}

  /** Takes back what was reported of a transaction. */
  revoke(txid: string): Movement[] {
    const movements = this.#reported.get(txid) ?? [];
    this.#reported.delete(txid);
    this.#known.delete(txid);
    return movements.toReversed();
  }

  /** Gives what has left and what has come, or nothing if a block has come since `tip`. */
  async look(source: Source, tip: BlockRef): Promise<[left: Movement[], come: Movement[]]> {
    const now = new Set(await source.mempool() ?? this.#known);
    const all = [...changes(this.#known, now)];
    const added = all.filter(({ type }) => type === "added");
    const transactions: Transaction[] = [];
    for (let at = 0; at < added.length; at += LOOKUPS_AT_ONCE) {
      const group = added.slice(at, at + LOOKUPS_AT_ONCE);
      const found = await Promise.all(group.map(({ txid }) => source.mempoolTransaction(txid)));
      found.forEach((each, index) =>
        each ? transactions.push(each) : now.delete(group[index].txid)
      );
    }
    const fresh = await this.#movementsOf(source, transactions);
    if ((await source.tip()).hash !== tip.hash) return [[], []];
    const left = all.flatMap(({ type, txid }) => type === "removed" ? this.revoke(txid) : []);
    this.#known = now;
    for (const [txid, movements] of fresh) {
      if (movements.length > 0) this.#reported.set(txid, movements);
    }
    return [left, [...fresh.values()].flat()];
  }

  async #movementsOf(
    source: Source,
    transactions: Transaction[],
  ): Promise<Map<string, Movement[]>> {
    const received = new Map(transactions.map(({ txid, outputs }) => [
      txid,
      outputs.flatMap(({ sats, script }, vout): Movement[] =>
        encodeHex(script) === this.script ? [{ type: "received", txid, vout, sats }] : []
      ),
    ]));
    const movements = new Map<string, Movement[]>();
    for (const { txid: spentBy, inputs } of transactions) {
      const spent = await Promise.all(inputs.map(async ({ txid, vout }): Promise<Movement[]> => {
        const made = (received.get(txid) ?? this.#reported.get(txid))?.find((each) =>
          each.txid === txid && each.vout === vout
        );
        const sats = made?.sats ?? await source.coinValue({ txid, vout }, this.script);
        return sats === null ? [] : [{ type: "spent", txid, vout, sats, spentBy }];
      }));
      movements.set(spentBy, [...spent.flat(), ...received.get(spentBy)!]);
    }
    return movements;
  }
}

async function* events(
  watch: Watch,
  target: string | Uint8Array,
  options: AddressWatchOptions,
): AsyncIterable<AddressEvent> {
  const script = await watch.ask((source) => scriptOf(source, target));
  const unconfirmed = options.mempool ? new Unconfirmed(script) : undefined;
  if (unconfirmed && (options.confirmations ?? 0) > 1) {
    throw new ConfigError("Cannot both report the mempool and wait for confirmations");
  }
  /** What recent blocks did, to undo it even if the node loses them. */
  const recent = new Map<string, Movement[]>();
  let cursor = ORIGIN.hash;
  const toEvents = (
    movements: Movement[],
    block: BlockRef | null,
    reverted: boolean,
    next = cursor,
  ): AddressEvent[] =>
    movements.map((movement, at) => ({
      ...movement,
      height: block?.height ?? null,
      hash: block?.hash ?? null,
      reverted,
      cursor: at === movements.length - 1 ? next : cursor,
    }));
  const steps = walk(watch, {
    ...options,
    interval: unconfirmed && (options.interval ?? DEFAULT_INTERVAL_MS),
    read: (refs) => watch.source.movements(refs, script),
    onProgress(progress): void {
      cursor = progress.cursor;
      options.onProgress?.(progress);
    },
  });
  for await (const step of steps) {
    if (step.type === "connected") {
      const { hash, movements } = step.block;
      if (recent.set(hash, movements).size > HISTORY * 3) {
        recent.delete(recent.keys().next().value!);
      }
      yield* toEvents(
        movements.flatMap(({ txid, spentBy }) => unconfirmed?.revoke(spentBy ?? txid) ?? []),
        null,
        true,
      );
      yield* toEvents(movements, step.block, false, hash);
    } else if (step.type === "disconnected") {
      const movements = recent.get(step.ref.hash) ?? step.block?.movements;
      if (!movements) {
        throw new UnsupportedError(
          `Cannot undo the block ${step.ref.hash}: the node has pruned it`,
        );
      }
      yield* toEvents(movements.toReversed(), step.ref, true, step.parent.hash);
    } else if (unconfirmed) {
      const [left, come] = await watch.ask((source) => unconfirmed.look(source, step.tip));
      yield* [...toEvents(left, null, true), ...toEvents(come, null, false)];
    }
  }
}

/**
 * Yields each coin that an address or a script (bytes, or hex) receives or spends, coins from
 * before `from` included. It needs no wallet and no index. Adding up the events gives the balance's
 * change.
 */
export function watchAddress(
  node: Watchable,
  target: string | Uint8Array,
  options: AddressWatchOptions = {},
): Stream<AddressEvent> {
  return stream(node, options, (watch) => events(watch, target, options));
}
