// When a block may be undone: only when the node has chosen a rival to it, or calls it invalid.

import type { BlockRef } from "../bitcoin/references.ts";
import type { ChainSource } from "../sources/source.ts";
import { leadsTo } from "./ancestry.ts";

/** A block that a stream has reported, and that does not seem to be on the node's chain. */
export interface UndoQuery {
  block: BlockRef;
  /** The best tip that the stream has seen. */
  tip: BlockRef;
  /** The count of blocks that stood on top of `block` when it was reported. */
  depth: number;
  /** Whether this run of the stream has seen `block` on the way to a tip. */
  wasActive: boolean;
  /** The oldest block below `block` that the stream remembers. */
  oldest: BlockRef;
}

async function hasLost(chain: ChainSource, query: UndoQuery): Promise<boolean> {
  const { block, tip, depth, wasActive, oldest } = query;
  const status = await chain.statusOf(block);
  if (status.tip.hash !== tip.hash) return false;
  switch (status.verdict) {
    case "invalid":
      return true;
    case "passed over":
      // A node whose tip is within `depth` of the block may not know the rest of our branch.
      return wasActive || tip.height < block.height || tip.height >= block.height + depth;
    case "unknown":
      // Only after seeing the tip of our branch do we know that the node's chain is the longer one.
      // A node that knows nothing of our past may be on an unrelated chain.
      return wasActive && tip.height > block.height && await chain.find(oldest.hash) !== null;
    default:
      return false;
  }
}

/**
 * Gives proof that a block has to be undone: the block of the tip's chain at its height, or the tip
 * if that is lower. Without proof it gives `undefined`, and the stream has to wait.
 */
export async function findRival(
  chain: ChainSource,
  query: UndoQuery,
): Promise<BlockRef | undefined> {
  if (!await hasLost(chain, query)) return undefined;
  const { block, tip } = query;
  if (tip.height <= block.height) return tip;
  const hash = await chain.hashAt(block.height);
  if (hash === null || hash === block.hash) return undefined;
  const rival = { height: block.height, hash };
  return await leadsTo(chain, rival, tip) ? rival : undefined;
}
