import type { BlockRef } from "../bitcoin/references.ts";
import type { ChainSource } from "../sources/source.ts";
import { type Stream, stream, type Watch, type Watchable, type WatchOptions } from "./stream.ts";

/** The longest wait at the node, which is how long an ended stream may still hold its thread. */
export const WAIT_MS = 10_000;

/** The tip, after waiting up to `ms` for it to differ from `known`. */
export function nextTip(watch: Watch<ChainSource>, known: BlockRef, ms: number): Promise<BlockRef> {
  let tries = 0;
  // After a failure a quick question comes first, so that the caller hears of the recovery at once.
  return watch.ask((source) => tries++ === 0 ? source.waitTip(known, ms) : source.tip());
}

/**
 * Yields the tip, and then each new one, a reorg to the same or a lower height included. Of blocks
 * that come faster than they are taken, only the last is seen: `followChain` gives every one.
 */
export function watchTips(node: Watchable, options: WatchOptions = {}): Stream<BlockRef> {
  return stream(node, options, async function* (watch): AsyncIterable<BlockRef> {
    for (let tip = await watch.ask((source) => source.tip());;) {
      const { height, hash } = tip;
      yield { height, hash };
      while (tip.hash === hash) tip = await nextTip(watch, tip, WAIT_MS);
    }
  });
}
