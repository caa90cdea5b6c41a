import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import type { DecodedTransaction } from "../bitcoin/transaction.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import { MempoolReader } from "../sources/mempool/reader.ts";
import { explainRemovals, type MempoolRemoval } from "./mempool_removals.ts";
import {
  openStream,
  type Stream,
  WATCH_OPTIONS,
  type Watchable,
  type WatchOptions,
} from "./stream.ts";
import { TipTracker } from "./tip_tracker.ts";
import type { Watch } from "./watch.ts";

export const DEFAULT_INTERVAL_MS = 1000;

/** So many transactions are fetched ahead of the consumer. */
const FETCHED_AT_ONCE = 256;

/** Options of the streams that look at the mempool. */
export interface PollOptions {
  /**
   * The milliseconds between two looks at the mempool. Where the node's ZMQ is in use, it also
   * wakes `watchMempool` and the address streams at each change.
   *
   * @default {1000}
   */
  interval?: number;
}

/** Options of {@linkcode watchMempool}. */
export interface MempoolOptions extends WatchOptions, PollOptions {
  /**
   * Set to `false` to leave out what is in the mempool when the stream starts.
   *
   * @default {true}
   */
  existing?: boolean;
  /**
   * Gives each `added` event its `transaction`. Only then does the stream know the inputs, and can
   * tell `replaced` from `dropped`.
   *
   * @default {false}
   */
  transactions?: boolean;
}

/** A transaction entered or left the mempool. A `removed` event always has a `reason`. */
export interface MempoolEvent extends Partial<MempoolRemoval> {
  /** It is `removed` when it is mined, replaced or dropped. */
  type: "added" | "removed";
  /** The transaction. */
  txid: string;
  /** The whole transaction, on `added` with the option `transactions`. */
  transaction?: DecodedTransaction;
}

const NAMES: OptionNames<MempoolOptions> = {
  ...WATCH_OPTIONS,
  interval: true,
  existing: true,
  transactions: true,
};

/** How the mempool differs from what a stream has reported. */
interface Difference {
  removed: MempoolEvent[];
  added: string[];
}

/** What one stream has reported, and its place in the view that the client's streams share. */
class MempoolFollower {
  readonly reader: MempoolReader;
  readonly #watch: Watch;
  /** The transactions that stand, each with its inputs if they were fetched. */
  readonly #standing = new Map<string, readonly Outpoint[] | undefined>();
  /** The transactions that the node did not give, and that are asked for again. */
  #owed: string[] = [];
  #place: number | undefined;
  #tip: BlockRef | undefined;

  constructor(watch: Watch) {
    this.#watch = watch;
    this.reader = new MempoolReader(watch.source);
  }

  /** Moves on to the present mempool. It fails with `BehindError` if the node is not at `tip`. */
  async advance(tip: BlockRef): Promise<Difference> {
    await this.reader.update(tip);
    this.reader.checkTip(tip);
    const { txids, log } = this.reader.view;
    const place = log.end;
    const changed = log.since(this.#place) ?? [...this.#standing.keys(), ...txids];
    const departures = new Map<string, readonly Outpoint[] | undefined>();
    const added = new Set<string>();
    for (const txid of this.#owed.concat(changed)) {
      const isStanding = this.#standing.has(txid);
      if (txids.has(txid) && !isStanding) added.add(txid);
      if (!txids.has(txid) && isStanding) departures.set(txid, this.#standing.get(txid));
    }
    const reasons = await explainRemovals(this.#watch.source, departures, this.#tip ?? tip, tip);

    this.#place = place;
    this.#tip = tip;
    this.#owed = [];
    const removed: MempoolEvent[] = [];
    for (const txid of departures.keys()) {
      this.#standing.delete(txid);
      removed.push({ type: "removed", txid, ...reasons.get(txid) ?? { reason: "unknown" } });
    }
    return { removed, added: [...added] };
  }

  /** Counts transactions as reported, without an event. */
  skip(txids: readonly string[]): void {
    for (const txid of txids) this.#standing.set(txid, undefined);
  }

  *addTxids(txids: readonly string[]): Iterable<MempoolEvent> {
    this.skip(txids);
    for (const txid of txids) yield { type: "added", txid };
  }

  /** One that has left before it could be fetched gets neither of its events. */
  async *addTransactions(txids: readonly string[]): AsyncIterable<MempoolEvent> {
    for (let start = 0; start < txids.length; start += FETCHED_AT_ONCE) {
      const group = txids.slice(start, start + FETCHED_AT_ONCE);
      const transactions = await this.#watch.source.mempool.transactions(group);
      for (const [index, txid] of group.entries()) {
        const transaction = transactions[index];
        if (transaction?.txid !== txid) {
          this.#owed.push(txid);
          continue;
        }
        this.#standing.set(txid, transaction.inputs.map(({ txid, vout }) => ({ txid, vout })));
        yield { type: "added", txid, transaction };
      }
    }
  }
}

/** The next difference, from a node that has come as far as the best tip yet seen. */
async function nextDifference(
  watch: Watch,
  tips: TipTracker,
  follower: MempoolFollower,
): Promise<Difference> {
  while (true) {
    const { tip } = tips;
    const difference = await watch.lookAtMempool(tip.height, () => follower.advance(tip));
    if (difference !== undefined) return difference;
    await tips.refresh();
  }
}

async function* mempoolEvents(watch: Watch, options: MempoolOptions): AsyncIterable<MempoolEvent> {
  const { interval = DEFAULT_INTERVAL_MS, existing = true, transactions = false } = options;
  checkInteger("interval", interval, 1);
  const follower = new MempoolFollower(watch);
  const tips = await TipTracker.open(watch);
  for (let isFirst = true;; isFirst = false) {
    const { removed, added } = await nextDifference(watch, tips, follower);
    yield* removed;
    if (isFirst && !existing) follower.skip(added);
    else yield* transactions ? follower.addTransactions(added) : follower.addTxids(added);
    watch.markRunning();
    await follower.reader.waitForNews(watch.signal, interval);
  }
}

/**
 * Yields what enters and leaves the mempool. What does both between two looks is not seen. It is
 * woken by the node's ZMQ where that can be reached, and polls otherwise.
 *
 * @example Print each replacement
 * ```ts needs-node
 * import { connect, watchMempool } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * for await (const { txid, reason, replacedBy } of watchMempool(node, { transactions: true })) {
 *   if (reason === "replaced") console.log(`${replacedBy} has replaced ${txid}`);
 * }
 * ```
 */
export function watchMempool(node: Watchable, options: MempoolOptions = {}): Stream<MempoolEvent> {
  return openStream(node, options, NAMES, (watch) => mempoolEvents(watch, options));
}
