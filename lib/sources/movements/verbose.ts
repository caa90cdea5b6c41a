// Movements from `getblock` at verbosity 3. It is by far the dearest route, and the only one that
// every node has for every block.

import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import { isMissingBlock } from "../rpc/get_block.ts";
import { getVerboseBlock, type VerboseBlock } from "../rpc/verbose_block.ts";
import type { BlockMovements, Movement } from "../source.ts";
import { groupBySize, type MovementRoute, oneAhead } from "./route.ts";

/** A transaction takes kilobytes at verbosity 3, so only small blocks share a request. */
const PER_REQUEST = { blocks: 16, transactions: 500 };

function match(
  { height, hash }: BlockRef,
  block: VerboseBlock,
  scripts: ScriptSet,
): BlockMovements {
  const movements: Movement[] = [];
  for (const [index, { txid, spent, outputs }] of block.entries()) {
    for (const { txid: fundedBy, vout, sats, script } of spent) {
      const scriptId = scripts.indexOf(script);
      if (scriptId < 0) continue;
      movements.push({ type: "spent", txid: fundedBy, vout, scriptId, sats, spentBy: txid });
    }
    for (const [vout, { sats, script }] of outputs.entries()) {
      const scriptId = scripts.indexOf(script);
      if (scriptId < 0) continue;
      movements.push({ type: "received", txid, vout, scriptId, sats, coinbase: index === 0 });
    }
  }
  return { height, hash, movements, scriptCount: scripts.size };
}

/** Yields each block at verbosity 3. It fails as `ChainSource.blocks` does. */
export async function* readVerboseBlocks(
  caller: RpcCaller,
  refs: readonly BlockRef[],
): AsyncIterable<{ ref: BlockRef; block: VerboseBlock }> {
  const groups = refs.length === 1 ? [{ refs }] : await groupBySize(caller, refs, PER_REQUEST);
  const fetch = (group: { refs: readonly BlockRef[] }): Promise<(VerboseBlock | Error)[]> =>
    caller.allWithSecondTry(group.refs.map(getVerboseBlock), isMissingBlock);
  let index = 0;
  for await (const blocks of oneAhead(groups, fetch)) {
    for (const block of blocks) {
      if (isMissingBlock(block)) throw block;
      yield { ref: refs[index], block };
      index++;
    }
  }
}

/** The last resort. It never ends early, but fails with the reason why the node lacks a block. */
export class VerboseRoute implements MovementRoute {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  async *read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    const { work, context } = this.#caller;
    for await (const { ref, block } of readVerboseBlocks(this.#caller, refs)) {
      yield await work.compute(context.signal, () => match(ref, block, scripts));
    }
  }
}
