import { isHash } from "../bitcoin/hash.ts";
import type { Outpoint } from "../bitcoin/references.ts";
import { ConfigError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import { ORIGIN } from "../sources/source.ts";
import { CoinPosition } from "./coin_position.ts";
import { type CoinEvent, CoinTracker } from "./coin_tracker.ts";
import { DEFAULT_INTERVAL_MS, type PollOptions } from "./mempool.ts";
import { openStream, type Stream, type Watchable } from "./stream.ts";
import { readUntilSettled } from "./transaction.ts";
import { walk } from "./walk.ts";
import { checkWalkOptions, WALK_OPTIONS, type WalkOptions } from "./walk_options.ts";
import type { Watch } from "./watch.ts";

/** Options of {@linkcode watchCoin}. */
export interface CoinOptions extends WalkOptions, PollOptions {
  /**
   * Ends the stream once the spend has so many confirmations. The tip has 1.
   *
   * @default {1}
   */
  confirmations?: number;
}

const NAMES: OptionNames<CoinOptions> = { ...WALK_OPTIONS, interval: true, confirmations: true };

/** A node takes no higher index of an output. */
const MAX_VOUT = 2 ** 31 - 1;

function checkCoin(coin: Outpoint): Outpoint {
  if (!isHash(coin?.txid) || coin.txid === ORIGIN.hash) {
    throw new ConfigError(
      "Cannot watch that coin: give { txid, vout }, a txid being 64 hex digits",
    );
  }
  if (!Number.isInteger(coin.vout) || coin.vout < 0 || coin.vout > MAX_VOUT) {
    throw new ConfigError(`Cannot watch that coin: vout is a whole number from 0 to ${MAX_VOUT}`);
  }
  return { txid: coin.txid.toLowerCase(), vout: coin.vout };
}

async function* coinEvents(
  watch: Watch,
  target: Outpoint,
  options: CoinOptions,
): AsyncIterable<CoinEvent> {
  const { chain, coins } = watch.source;
  const { confirmations = 1 } = options;
  const coin = checkCoin(target);
  const cursor = checkWalkOptions(options);
  checkInteger("confirmations", confirmations, 1);
  const position = new CoinPosition(coin, cursor);
  const tracker = new CoinTracker(watch.source, coin, position);
  const steps = await walk(watch, {
    from: cursor?.block ?? options.from,
    until: options.until,
    network: options.network,
    onProgress: options.onProgress,
    allowPruned: position.fate !== undefined,
    interval: options.interval ?? DEFAULT_INTERVAL_MS,
    read: (refs) => readUntilSettled(chain, refs, position),
    readStale: () => undefined,
    cursor: () => position.cursor,
  });
  // The stream ends only at a step which shows that its block is on the node's chain.
  for await (const step of steps) {
    if (step.type === "started") {
      tracker.start(step.block);
    } else if (step.type === "connected") {
      yield* tracker.connect(step.block);
      if (position.confirmationsAt(step.block.height) >= confirmations) return;
    } else if (step.type === "disconnected") {
      yield* tracker.disconnect(step.parent);
    } else {
      if (position.fate === undefined) {
        const found = await watch.lookAtMempool(step.tip.height, () => tracker.look(step.tip));
        if (found !== undefined) yield* tracker.update(found.spend);
      }
      if (position.confirmationsAt(step.tip.height) >= confirmations) return;
    }
    if (position.fate !== undefined) watch.endLag("mempool");
  }
  // The walk has come to `until`, perhaps without a pause in which to look for an earlier spend.
  if (position.spend === undefined && await coins.isAnyMissing([coin])) {
    yield* tracker.update(await tracker.searchPast());
  }
}

/**
 * Yields the transaction that spends a coin, from the mempool and again from its block, and ends
 * once that has `confirmations`. It needs no wallet and no index. The coin need not exist yet, and
 * a spend in the 2,016 blocks before the start is found too.
 *
 * @example Wait until a coin's spend has six confirmations
 * ```ts needs-node
 * import { connect, watchCoin } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const coin = { txid: Deno.args[0], vout: 0 };
 * for await (const { spentBy, reverted } of watchCoin(node, coin, { confirmations: 6 })) {
 *   console.log(reverted ? "no longer spent by" : "spent by", spentBy);
 * }
 * ```
 */
export function watchCoin(
  node: Watchable,
  coin: Outpoint,
  options: CoinOptions = {},
): Stream<CoinEvent> {
  return openStream(node, options, NAMES, (watch) => coinEvents(watch, coin, options));
}
