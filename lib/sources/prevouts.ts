// Blocks together with the outputs that they spend.

import { decodeBlock } from "../bitcoin/block.ts";
import { addPrevouts, type BlockWithPrevouts } from "../bitcoin/prevouts.ts";
import type { BlockRef, RawBlock } from "../bitcoin/references.ts";
import { decodeSpentOutputs } from "../bitcoin/spent_outputs.ts";
import type { TxOutput } from "../bitcoin/transaction.ts";
import { readVerboseBlocks } from "./movements/verbose.ts";
import { RestBlocks } from "./rest/blocks.ts";
import type { RpcCaller } from "./rpc/caller.ts";
import { getHashAt } from "./rpc/calls.ts";
import { getVerboseBlock, type VerboseBlock } from "./rpc/verbose_block.ts";
import type { ChainSource, SpendingBlock } from "./source.ts";

/** After so many blocks by `getblock`, REST is considered again. */
const BLOCKS_PER_FALLBACK = 64;

/** The bytes are shared with other streams, and the user gets views of them. So they are copied. */
function decodeFromRest({ height, hash, data }: RawBlock, spent: Uint8Array): SpendingBlock {
  const block = decodeBlock(data.slice());
  const prevouts = decodeSpentOutputs(spent.slice(), block.transactions);
  return { height, hash, block: addPrevouts(block, prevouts) };
}

function copySpentOutputs(block: VerboseBlock): TxOutput[][] {
  return block.map(({ spent }) =>
    spent.map(({ sats, script }) => ({ sats, script: script.slice() }))
  );
}

async function* readOverRpc(
  caller: RpcCaller,
  chain: ChainSource,
  refs: readonly BlockRef[],
  maxBytes: number,
): AsyncIterable<SpendingBlock> {
  const { work, context } = caller;
  const raw = chain.blocks(refs, maxBytes)[Symbol.asyncIterator]();
  try {
    for await (const { ref, block: verbose } of readVerboseBlocks(caller, refs)) {
      const { data } = (await raw.next()).value;
      const decode = (): BlockWithPrevouts =>
        addPrevouts(decodeBlock(data), copySpentOutputs(verbose));
      yield { ...ref, block: await work.compute(context.signal, decode) };
    }
  } finally {
    await raw.return?.();
  }
}

/** Fails if the node tells in no way what its blocks spend. */
export async function checkSpendingBlocks(caller: RpcCaller): Promise<void> {
  // Genesis is small, and to hear that the node has pruned it is an answer too.
  const hash = await caller.one(getHashAt(0));
  if (hash === null) return;
  const genesis = { height: 0, hash };
  for await (const _ of new RestBlocks(caller).readSpending([genesis], 1, decodeFromRest)) return;
  await caller.one(getVerboseBlock(genesis));
}

/** As `CoinSource.spendingBlocks`: over REST where it is on, and else by `getblock`. */
export async function* readSpendingBlocks(
  caller: RpcCaller,
  chain: ChainSource,
  refs: readonly BlockRef[],
  maxBytes: number,
): AsyncIterable<SpendingBlock> {
  const rest = new RestBlocks(caller);
  let done = 0;
  while (done < refs.length) {
    for await (const block of rest.readSpending(refs.slice(done), maxBytes, decodeFromRest)) {
      done++;
      yield block;
    }
    const others = refs.slice(done, done + BLOCKS_PER_FALLBACK);
    yield* readOverRpc(caller, chain, others, maxBytes);
    done += others.length;
  }
}
