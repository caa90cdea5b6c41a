import { sleep } from "../common/async.ts";
import { checkInteger } from "../common/options.ts";
import { type Stream, stream, type Watchable, type WatchOptions } from "./stream.ts";

export const DEFAULT_INTERVAL_MS = 1000;

/** Options of the streams that look at the mempool. */
export interface PollOptions {
  /** The milliseconds between two looks at the mempool, for which a node offers no wait: 1,000. */
  interval?: number;
}

/** Options of {@linkcode watchMempool}. */
export interface MempoolOptions extends WatchOptions, PollOptions {
  /** Set to `false` to leave out what is in the mempool when the stream starts. */
  existing?: boolean;
}

/** A transaction entered or left the mempool. */
export interface MempoolEvent {
  /** It is `removed` when it is mined, replaced or dropped. */
  type: "added" | "removed";
  /** The transaction. */
  txid: string;
}

/** What turns `before` into `after`: the removals first. */
export function* changes(
  before: ReadonlySet<string>,
  after: ReadonlySet<string>,
): Iterable<MempoolEvent> {
  for (const txid of before) if (!after.has(txid)) yield { type: "removed", txid };
  for (const txid of after) if (!before.has(txid)) yield { type: "added", txid };
}

/** Yields what enters and leaves the mempool. What does both between two looks is not seen. */
export function watchMempool(node: Watchable, options: MempoolOptions = {}): Stream<MempoolEvent> {
  const { interval = DEFAULT_INTERVAL_MS, existing = true } = options;
  return stream(node, options, async function* (watch): AsyncIterable<MempoolEvent> {
    checkInteger("interval", interval, 1);
    for (
      let known = existing ? new Set<string>() : undefined;;
      await sleep(interval, watch.signal)
    ) {
      const txids = await watch.ask((source) => source.mempool());
      if (txids === null) continue;
      const now = new Set(txids);
      yield* changes(known ?? now, now);
      known = now;
    }
  });
}
