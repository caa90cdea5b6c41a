// When a block may be undone: only when the node has chosen a rival to it, or calls it invalid.

import type { BlockRef } from "../bitcoin/references.ts";
import type { ChainSource } from "../sources/source.ts";
import { leadsTo } from "./ancestry.ts";

/** A block that a stream has reported, and that does not seem to be on the node's chain. */
export interface Doubt {
  block: BlockRef;
  /** The best tip that the stream has seen. */
  tip: BlockRef;
  /** The blocks that are known to have stood on top of `block`, unless the stream saw them itself. */
  buriedBy: number;
  /** The oldest block below `block` that the stream remembers. */
  oldest: BlockRef;
}

async function hasLost(chain: ChainSource, doubt: Doubt): Promise<boolean> {
  const { block, tip, buriedBy, oldest } = doubt;
  const standing = await chain.standingOf(block);
  if (standing.tip.hash !== tip.hash) return false;
  const branchHeight = block.height + buriedBy;
  switch (standing.verdict) {
    case "invalid":
      return true;
    case "passed over":
      // A node whose tip lies between the two heights may not have heard of the rest of our branch.
      return tip.height < block.height || tip.height >= branchHeight;
    case "unknown":
      // The longer chain would win if the node knew both. One that knows nothing of our past may
      // be on an unrelated chain.
      return tip.height > branchHeight && await chain.find(oldest.hash) !== null;
    default:
      return false;
  }
}

/**
 * Gives proof that a block has to be undone: the block of the tip's chain at its height, or the tip
 * if that is lower. Without proof it gives `undefined`, and the stream has to wait.
 */
export async function findRival(chain: ChainSource, doubt: Doubt): Promise<BlockRef | undefined> {
  if (!await hasLost(chain, doubt)) return undefined;
  const { block, tip } = doubt;
  if (tip.height <= block.height) return tip;
  const hash = await chain.hashAt(block.height);
  if (hash === null || hash === block.hash) return undefined;
  const rival = { height: block.height, hash };
  return await leadsTo(chain, rival, tip) ? rival : undefined;
}
