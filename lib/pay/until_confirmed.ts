import { amendError, BtcError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import { RpcCaller } from "../sources/rpc/caller.ts";
import { DEFAULT_INTERVAL_MS, type PollOptions } from "../watch/mempool.ts";
import {
  clientOf,
  openStream,
  type Stream,
  WATCH_OPTIONS,
  type Watchable,
  type WatchOptions,
} from "../watch/stream.ts";
import { readUntilSettled } from "../watch/transaction.ts";
import { walk } from "../watch/walk.ts";
import type { Watch } from "../watch/watch.ts";
import { Broadcaster, type BroadcastEvent } from "./broadcaster.ts";
import { readSigned, SEND_LIMITS, type SendLimits } from "./submit.ts";

/** Options of {@linkcode broadcastUntilConfirmed}. */
export interface UntilConfirmedOptions extends WatchOptions, PollOptions, SendLimits {
  /**
   * The count of confirmations at which the stream ends.
   *
   * @default {1}
   */
  confirmations?: number;
}

const NAMES: OptionNames<UntilConfirmedOptions> = {
  ...WATCH_OPTIONS,
  ...SEND_LIMITS,
  interval: true,
  confirmations: true,
};

async function* allEvents(
  watch: Watch,
  broadcaster: Broadcaster,
  interval: number,
): AsyncIterable<BroadcastEvent | undefined> {
  const steps = await walk(watch, {
    from: undefined,
    interval,
    read: (refs) => readUntilSettled(watch.source.chain, refs, broadcaster),
    readStale: () => undefined,
  });
  for await (const step of steps) {
    if (step.type === "connected") yield broadcaster.connect(step.block);
    else if (step.type === "disconnected") yield broadcaster.disconnect(step.parent);
    else if (step.type === "idle") yield* broadcaster.look(step.tip);
  }
}

/**
 * Sends a signed transaction, given in hex or as bytes, and yields what becomes of it. It waits out
 * timelocks, and sends again after an eviction or a reorg. It ends when the transaction has enough
 * confirmations, or with a `conflicted` event. Nothing is sent until the stream is read.
 *
 * @example
 * ```ts needs-node
 * import { broadcastUntilConfirmed, connect } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * for await (const event of broadcastUntilConfirmed(node, Deno.args[0], { confirmations: 6 })) {
 *   console.log(event.type, event.confirmations);
 * }
 * ```
 */
export function broadcastUntilConfirmed(
  node: Watchable,
  transaction: string | Uint8Array,
  options: UntilConfirmedOptions = {},
): Stream<BroadcastEvent> {
  return openStream(node, options, NAMES, async function* (watch) {
    const wanted = checkInteger("confirmations", options.confirmations ?? 1, 1);
    const caller = new RpcCaller(clientOf(node), watch.context);
    const broadcaster = new Broadcaster(watch, caller, readSigned(transaction), options);
    const interval = options.interval ?? DEFAULT_INTERVAL_MS;
    try {
      for await (const event of allEvents(watch, broadcaster, interval)) {
        if (event === undefined) continue;
        const isLast = event.type === "conflicted" || event.confirmations >= wanted;
        yield event;
        if (isLast) return;
      }
    } catch (error) {
      const isOurs = error instanceof BtcError && error !== watch.signal.reason;
      throw isOurs ? amendError(error, { sent: broadcaster.hasSent }) : error;
    }
  });
}
