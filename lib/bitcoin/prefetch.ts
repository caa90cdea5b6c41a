// Fetches blocks ahead of the code that consumes them, within a limit on memory.

import { Queue } from "../common/queue.ts";

/** Consensus allows no block to be larger. */
const MAX_BLOCK_BYTES = 4_000_000;
/** Small blocks are asked for together, so that a reply has about this size. */
const TARGET_REPLY_BYTES = 2 ** 20;

/** How far fetching may run ahead. */
export interface PrefetchLimits {
  /** The most bytes that may have been fetched and not yet consumed. */
  bytes: number;
  /** The most requests that may be open at once. */
  requests: number;
  /** The most blocks that one request may ask for. */
  group: number;
}

/** Rounds `value` down, and keeps it from 1 to `highest`. */
function clampCount(value: number, highest = Infinity): number {
  return Math.max(1, Math.min(highest, Math.floor(value)));
}

/**
 * Yields the block of each key, in order, and fetches each once. Requests run ahead of the
 * consumer, but `limits` hold even if every block turns out to have the largest possible size.
 */
export async function* prefetch<Key, Block extends { data: Uint8Array }>(
  keys: readonly Key[],
  fetch: (keys: Key[]) => Promise<Block[]>,
  limits: PrefetchLimits,
): AsyncGenerator<Block, void, undefined> {
  const maxBlocks = clampCount(limits.bytes / MAX_BLOCK_BYTES);
  // Small blocks cost less in large groups. Two requests are enough to keep the node busy.
  const maxGroupSize = clampCount(maxBlocks / Math.min(limits.requests, 2), limits.group);

  const requests = new Queue<Promise<Block[]>>();
  let nextIndex = 0;
  let consumed = 0;
  let groupSize = 1;
  const mayRequest = (): boolean =>
    requests.size < limits.requests && nextIndex + groupSize - consumed <= maxBlocks;
  while (nextIndex < keys.length || requests.size > 0) {
    while (nextIndex < keys.length && mayRequest()) {
      const request = fetch(keys.slice(nextIndex, nextIndex + groupSize));
      nextIndex += groupSize;
      // A failure is thrown when its turn comes, or never if the consumer has left by then.
      request.catch(() => {});
      requests.push(request);
    }
    const blocks = await requests.shift()!;
    // The latest block is the best guess at the size of the next ones.
    const latestBytes = blocks.at(-1)!.data.length;
    groupSize = Math.min(maxGroupSize, Math.ceil(TARGET_REPLY_BYTES / latestBytes));
    for (const block of blocks) yield block;
    consumed += blocks.length;
  }
}
