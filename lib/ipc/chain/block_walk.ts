// Walks the active chain with `findBlock`, whose `nextBlock` nests, so that one call gives a run
// of blocks.

import { parseHash } from "../../bitcoin/hash.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import type { CallOptions } from "../../common/async.ts";
import { PrunedError, UnsupportedError } from "../../common/errors.ts";
import type { FoundBlockParamInit, FoundBlockResult } from "../../generated/ipc/chain.ts";
import { readBlockRef, readHash } from "../session/results.ts";
import type { ChainCaller } from "./caller.ts";
import { readBlockData, WANT_REF } from "./found_block.ts";

/** The node aborts on a request that nests about 64 deep. */
const MAX_NESTING = 32;
const WANT_DATA: FoundBlockParamInit = { ...WANT_REF, wantData: true };

/** Calls `findBlock`. Reading a block from disk is slow, so that takes a thread for slow work. */
export async function callFindBlock(
  caller: ChainCaller,
  hash: string,
  request: FoundBlockParamInit,
  options: CallOptions,
): Promise<FoundBlockResult | null> {
  const params = { hash: parseHash(hash), block: request };
  const threadClass = request.wantData ? "work" : "quick";
  const { block } = await caller.call("findBlock", params, options, threadClass);
  return block;
}

/** The block `hash` and those after it on the active chain, `count` at most. */
async function findRun(
  caller: ChainCaller,
  hash: string,
  count: number,
  wanted: FoundBlockParamInit,
  options: CallOptions,
): Promise<FoundBlockResult[]> {
  let request = wanted;
  for (let depth = 1; depth < count; depth++) request = { ...wanted, nextBlock: request };
  const run: FoundBlockResult[] = [];
  let block = await callFindBlock(caller, hash, request, options);
  while (block?.found) {
    run.push(block);
    block = block.nextBlock;
  }
  return run;
}

/** Up to `count` blocks after `hash`, each the child of the one before. A reorg ends them early. */
export async function findRefsAfter(
  caller: ChainCaller,
  hash: string,
  count: number,
  options: CallOptions,
): Promise<BlockRef[]> {
  const refs: BlockRef[] = [];
  while (refs.length < count) {
    // A run starts with the last block that we have already.
    const last = refs.at(-1)?.hash ?? hash;
    const length = Math.min(MAX_NESTING, count - refs.length + 1);
    const run = await findRun(caller, last, length, WANT_REF, options);
    refs.push(...run.slice(1).map(readBlockRef));
    if (run.length < length) break;
  }
  return refs;
}

/** Asks the node why it sent no bytes for a block. It sends the same for every cause. */
async function missingBlockError(
  caller: ChainCaller,
  { hash }: BlockRef,
  options: CallOptions,
): Promise<UnsupportedError> {
  const request = { ...WANT_REF, wantInActiveChain: true };
  const block = await callFindBlock(caller, hash, request, options);
  if (!block?.found) {
    return new UnsupportedError(`The node does not know the block ${hash}`, { sent: true });
  }
  const { height, inActiveChain } = block;
  const lack = `The node does not have the block at height ${height}`;
  // The prune height alone is no proof: a node that started from a snapshot has one too.
  if (inActiveChain && (await caller.call("havePruned", {}, options)).result) {
    const { result: lastPruned, hasResult } = await caller.call("getPruneHeight", {}, options);
    if (hasResult && height <= lastPruned) {
      return new PrunedError(`${lack}: it is pruned`, height, { sent: true });
    }
  }
  return new UnsupportedError(`${lack}: it has only the header of ${hash}`, { sent: true });
}

/** The bytes of these blocks. It takes one call if they follow each other on the active chain. */
export async function fetchBlocks(
  caller: ChainCaller,
  refs: readonly BlockRef[],
  options: CallOptions,
): Promise<RawBlock[]> {
  const blocks: RawBlock[] = [];
  while (blocks.length < refs.length) {
    const remaining = refs.slice(blocks.length);
    const run = await findRun(caller, remaining[0].hash, remaining.length, WANT_DATA, options);
    if (run.length === 0) throw await missingBlockError(caller, remaining[0], options);
    for (const [index, found] of run.entries()) {
      const ref = remaining[index];
      // After a reorg, the active chain parts from the blocks that were asked for.
      if (index > 0 && readHash(found.hash) !== ref?.hash) break;
      const data = readBlockData(found);
      if (data === null) throw await missingBlockError(caller, ref, options);
      blocks.push({ height: ref.height, hash: ref.hash, data });
    }
  }
  return blocks;
}
