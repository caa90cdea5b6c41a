import { Queue } from "../common/queue.ts";

/** The largest that a block can be. */
const MAX_BLOCK = 4_000_000;
/** Blocks are asked for together until a reply is about this large. */
const REPLY_BYTES = 2 ** 20;

/** What fetching ahead may hold. */
export interface PrefetchLimits {
  /** The bytes that may have been fetched and not yet taken. */
  bytes: number;
  /** The requests that may be open at once. */
  requests: number;
  /** The blocks of one request. */
  group: number;
}

/**
 * Yields the block of each key, in order, and fetches each once. Requests run ahead of the
 * consumer only as far as `limits` hold even if every block turns out to be of the largest size.
 */
export async function* prefetch<Key, Block extends { data: Uint8Array }>(
  keys: readonly Key[],
  fetch: (keys: Key[]) => Promise<Block[]>,
  limits: PrefetchLimits,
): AsyncGenerator<Block, void, undefined> {
  const room = Math.max(1, Math.floor(limits.bytes / MAX_BLOCK));
  const largest = Math.max(1, Math.min(limits.group, Math.floor(room / limits.requests)));
  const depth = Math.max(1, Math.min(limits.requests, Math.floor(room / largest)));
  const open = new Queue<Promise<Block[]>>();
  for (let next = 0, size = 1; next < keys.length || open.size > 0;) {
    while (open.size < depth && next < keys.length) {
      const request = fetch(keys.slice(next, next += size));
      // A failure is thrown when its turn comes, or never if the consumer has left by then.
      request.catch(() => {});
      open.push(request);
    }
    const blocks = await open.shift()!;
    size = Math.min(largest, Math.ceil(REPLY_BYTES / blocks.at(-1)!.data.length));
    for (const block of blocks) yield block;
  }
}
