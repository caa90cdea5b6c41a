import type { BlockRef } from "../bitcoin/references.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import {
  openStream,
  type Stream,
  WATCH_OPTIONS,
  type Watchable,
  type WatchOptions,
} from "./stream.ts";
import { LONGEST_WAIT_MS, TipTracker } from "./tip_tracker.ts";
import type { Watch } from "./watch.ts";

/** Options of {@linkcode watchTips}. */
export interface TipOptions extends WatchOptions {
  /** Ends the stream after the first tip that is at this height or above. */
  until?: number;
}

const NAMES: OptionNames<TipOptions> = { ...WATCH_OPTIONS, until: true };

async function* tipEvents(watch: Watch, { until }: TipOptions): AsyncIterable<BlockRef> {
  if (until !== undefined) checkInteger("until", until);
  const tips = await TipTracker.open(watch);
  while (true) {
    const { height, hash } = tips.tip;
    yield { height, hash };
    if (until !== undefined && height >= until) return;
    while (tips.tip.hash === hash) await tips.wait(LONGEST_WAIT_MS);
  }
}

/**
 * Yields the tip, and then each new one, a reorg to the same or a lower height included. Of blocks
 * that come faster than they are taken, only the last is seen: `followChain` gives every one.
 *
 * @example
 * ```ts needs-node
 * import { connect, watchTips } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * for await (const { height, hash } of watchTips(node)) console.log(height, hash);
 * ```
 */
export function watchTips(node: Watchable, options: TipOptions = {}): Stream<BlockRef> {
  return openStream(node, options, NAMES, (watch) => tipEvents(watch, options));
}
