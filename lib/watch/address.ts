import { addressToScript } from "../bitcoin/address.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { ScriptSet } from "../bitcoin/script_set.ts";
import { ConfigError, PrunedError, UnsupportedError } from "../common/errors.ts";
import { decodeHex } from "../common/hex.ts";
import type { OptionNames } from "../common/options.ts";
import type { BlockMovements, ChainSource, CoinSource } from "../sources/source.ts";
import { type AddressEvent, AddressLedger } from "./address_ledger.ts";
import { MempoolScanner } from "./address_mempool.ts";
import { AddressPosition } from "./address_position.ts";
import { subjectOf } from "./cursor.ts";
import { onlyBlockOf } from "./fetch_block.ts";
import { DEFAULT_INTERVAL_MS, type PollOptions } from "./mempool.ts";
import { checkNetwork } from "./start.ts";
import { openStream, type Stream, type Watchable } from "./stream.ts";
import { HISTORY, walk } from "./walk.ts";
import { checkWalkOptions, WALK_OPTIONS, type WalkOptions } from "./walk_options.ts";
import type { Watch } from "./watch.ts";

/** Options of {@linkcode watchAddress}. */
export interface AddressWatchOptions extends WalkOptions, PollOptions {
  /**
   * Holds an event back until its block has so many confirmations. The tip has 1.
   *
   * @default {1}
   */
  confirmations?: number;
  /**
   * Also reports what is in the mempool. That fetches every transaction there, once.
   *
   * @default {false}
   */
  mempool?: boolean;
}

const NAMES: OptionNames<AddressWatchOptions> = {
  ...WALK_OPTIONS,
  interval: true,
  confirmations: true,
  mempool: true,
};

const HEX = /^([\da-f]{2})+$/i;

/** The walk remembers up to twice its history and one run, and this covers them all. */
export const REMEMBERED_BLOCKS = 3 * HISTORY;

async function scriptOf(
  chain: ChainSource,
  target: string | Uint8Array,
  options: WalkOptions,
): Promise<Uint8Array> {
  if (target instanceof Uint8Array) return target;
  if (typeof target !== "string") {
    throw new ConfigError("Cannot watch that: give an address or a script");
  }
  if (HEX.test(target)) return decodeHex(target);
  const network = await checkNetwork(chain, options.network) ?? options.network;
  if (network !== undefined) return addressToScript(target, network);
  throw new UnsupportedError(
    "Cannot read the address, as the node does not tell its network: give the option network",
  );
}

async function readStale(
  coins: CoinSource,
  ref: BlockRef,
  scripts: ScriptSet,
): Promise<BlockMovements> {
  const block = await onlyBlockOf(coins.movements([ref], scripts));
  if (block instanceof PrunedError) {
    const message = `Cannot undo the block ${ref.hash}: the node has pruned it`;
    throw new PrunedError(message, ref.height, { cause: block });
  }
  if (block instanceof Error) throw block;
  return block;
}

async function* addressEvents(
  watch: Watch,
  target: string | Uint8Array,
  options: AddressWatchOptions,
): AsyncIterable<AddressEvent> {
  const { chain, coins } = watch.source;
  const cursor = checkWalkOptions(options);
  if (options.mempool && (options.confirmations ?? 0) > 1) {
    throw new ConfigError("Cannot both report the mempool and wait for confirmations");
  }
  const bytes = await scriptOf(chain, target, options);
  const scripts = new ScriptSet([bytes]);
  await coins.checkMovements();

  const position = new AddressPosition(subjectOf("a", bytes), cursor);
  const ledger = new AddressLedger(position);
  const scanner = options.mempool ? new MempoolScanner(watch.source, scripts) : undefined;
  /** What recent blocks did, to undo it even if the node no longer has them. */
  const recent = new Map<string, BlockMovements>();
  const steps = await walk(watch, {
    from: cursor?.block ?? options.from,
    unfinished: position.unfinished?.hash,
    until: options.until,
    network: options.network,
    onProgress: options.onProgress,
    confirmations: options.confirmations,
    interval: scanner && (options.interval ?? DEFAULT_INTERVAL_MS),
    waitForNews: scanner && ((signal) => scanner.waitForNews(signal)),
    read: (refs) => coins.movements(refs, scripts),
    readStale: (ref) => recent.get(ref.hash) ?? readStale(coins, ref, scripts),
    cursor: () => position.cursor,
  });
  for await (const step of steps) {
    if (step.type === "started") {
      position.block = step.block.hash;
      // A stream that no longer looks at the mempool takes back what an earlier one found there.
      if (scanner === undefined) yield* ledger.update([], new Set());
    } else if (step.type === "connected") {
      recent.set(step.block.hash, step.block);
      const [oldest] = recent.keys();
      if (recent.size > REMEMBERED_BLOCKS) recent.delete(oldest);
      yield* ledger.connect(step.block);
    } else if (step.type === "disconnected") {
      yield* ledger.disconnect(step.stale, step.parent);
    } else if (scanner !== undefined) {
      const found = await watch.lookAtMempool(step.tip.height, () => scanner.scan(step.tip));
      if (found !== undefined) yield* ledger.update(found.movements, found.unread);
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
  return openStream(node, options, NAMES, (watch) => addressEvents(watch, target, options));
}
