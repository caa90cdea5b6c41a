// Walks the active chain with `findBlock`, whose `nextBlock` nests.

import { parseHash } from "../../bitcoin/hash.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import type { CallOptions } from "../../common/async.ts";
import type { FoundBlockParamInit, FoundBlockResult } from "../../generated/ipc/chain.ts";
import { missingBlock, readRef } from "../session/arguments.ts";
import { readData, REF } from "./found_block.ts";

/** The node aborts on a request that nests about 64 deep. */
const MAX_NESTING = 32;

export type Find = (
  hash: Uint8Array,
  block: FoundBlockParamInit,
  options: CallOptions,
) => Promise<FoundBlockResult | null>;

/** The block `hash` and those after it on the active chain, `count` at most. */
async function findRun(
  find: Find,
  hash: string,
  count: number,
  wanted: FoundBlockParamInit,
  options: CallOptions,
): Promise<FoundBlockResult[]> {
  let param = wanted;
  for (let depth = 1; depth < count; depth++) param = { ...wanted, nextBlock: param };
  const run: FoundBlockResult[] = [];
  for (
    let block = await find(parseHash(hash), param, options);
    block?.found;
    block = block.nextBlock
  ) run.push(block);
  return run;
}

/** Up to `count` blocks after `hash`, each the child of the one before. A reorg ends them early. */
export async function refsAfter(
  find: Find,
  hash: string,
  count: number,
  options: CallOptions,
): Promise<BlockRef[]> {
  const refs: BlockRef[] = [];
  while (refs.length < count) {
    const depth = Math.min(MAX_NESTING, count - refs.length + 1);
    const run = await findRun(find, refs.at(-1)?.hash ?? hash, depth, REF, options);
    refs.push(...run.slice(1).map(readRef));
    if (run.length < depth) break;
  }
  return refs;
}

/**
 * The bytes of blocks that follow each other, in one call while they are all on the active chain.
 */
export async function readBlocks(
  find: Find,
  refs: readonly BlockRef[],
  options: CallOptions,
): Promise<RawBlock[]> {
  const blocks: RawBlock[] = [];
  while (blocks.length < refs.length) {
    const rest = refs.slice(blocks.length);
    const run = await findRun(find, rest[0].hash, rest.length, { ...REF, wantData: true }, options);
    for (const [at, ref] of rest.entries()) {
      if (at > 0 && (!run[at] || readRef(run[at]).hash !== ref.hash)) break;
      const data = (run[at] && readData(run[at])) ?? missingBlock(ref);
      blocks.push({ height: ref.height, hash: ref.hash, data });
    }
  }
  return blocks;
}
