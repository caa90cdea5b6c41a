import { sleep } from "../common/async.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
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

/** Options of the streams that look at the mempool. */
export interface PollOptions {
  /**
   * The milliseconds between two looks at the mempool, for which a node offers no wait.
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
}

/** A transaction entered or left the mempool. */
export interface MempoolEvent {
  /** It is `removed` when it is mined, replaced or dropped. */
  type: "added" | "removed";
  /** The transaction. */
  txid: string;
}

const NAMES: OptionNames<MempoolOptions> = { ...WATCH_OPTIONS, interval: true, existing: true };

/** The mempool of a node that has come as far as the best tip yet seen. */
async function readMempool(watch: Watch, tips: TipTracker): Promise<Set<string>> {
  while (true) {
    const { tip } = tips;
    const txids = await watch.lookAtMempool(tip.height, () => watch.source.mempool.txids(tip));
    if (txids !== undefined) return new Set(txids);
    await tips.refresh();
  }
}

async function* mempoolEvents(watch: Watch, options: MempoolOptions): AsyncIterable<MempoolEvent> {
  const { interval = DEFAULT_INTERVAL_MS, existing = true } = options;
  checkInteger("interval", interval, 1);
  const tips = await TipTracker.open(watch);
  let now = await readMempool(watch, tips);
  let before = existing ? new Set<string>() : now;
  watch.markRunning();
  while (true) {
    for (const txid of before) {
      if (!now.has(txid)) yield { type: "removed", txid };
    }
    for (const txid of now) {
      if (!before.has(txid)) yield { type: "added", txid };
    }
    await sleep(interval, watch.signal);
    before = now;
    now = await readMempool(watch, tips);
  }
}

/** Yields what enters and leaves the mempool. What does both between two looks is not seen. */
export function watchMempool(node: Watchable, options: MempoolOptions = {}): Stream<MempoolEvent> {
  return openStream(node, options, NAMES, (watch) => mempoolEvents(watch, options));
}
