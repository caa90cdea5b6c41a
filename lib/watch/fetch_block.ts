import type { BlockRef, RawBlock } from "../bitcoin/references.ts";
import { PrunedError } from "../common/errors.ts";
import { BehindError } from "../sources/failures.ts";
import type { ChainSource } from "../sources/source.ts";

/** What a source yields for a list of one block, or the error that says why the node lacks it. */
export async function onlyBlockOf<Block>(
  blocks: AsyncIterable<Block>,
): Promise<Block | PrunedError | BehindError> {
  try {
    for await (const block of blocks) return block;
  } catch (error) {
    if (error instanceof PrunedError || error instanceof BehindError) return error;
    throw error;
  }
  throw new Error("A source gave neither a block nor an error");
}

/** The bytes of one block, or the error that says why the node lacks them. */
export function fetchBlock(
  chain: ChainSource,
  ref: BlockRef,
): Promise<RawBlock | PrunedError | BehindError> {
  const nothingAhead = 1;
  return onlyBlockOf(chain.blocks([ref], nothingAhead));
}
