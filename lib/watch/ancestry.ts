// Any two answers may come from different chains, but a block's parent never changes. So these
// checks rest on parents alone.

import type { BlockRef } from "../bitcoin/references.ts";
import type { ChainSource } from "../sources/source.ts";

/** No stale branch is this long, so a chain is checked no further. */
export const LONGEST_RUN = 1024;

/**
 * The `count` blocks after `parent`, on the way to `tip`. It gives `undefined` if the node shows
 * fewer, or if they pass by the tip.
 */
export async function runTowards(
  chain: ChainSource,
  parent: BlockRef,
  count: number,
  tip: BlockRef,
): Promise<BlockRef[] | undefined> {
  const run = count > 0 ? await chain.after(parent, count) : [];
  const last = run.at(-1) ?? parent;
  const isOnTheWay = last.height < tip.height || last.hash === tip.hash;
  return run.length === count && isOnTheWay ? run : undefined;
}

/** Whether the node shows `block` to be `tip`, or an ancestor of it. */
export async function leadsTo(
  chain: ChainSource,
  block: BlockRef,
  tip: BlockRef,
): Promise<boolean> {
  const count = Math.min(tip.height - block.height, LONGEST_RUN);
  return await runTowards(chain, block, count, tip) !== undefined;
}
