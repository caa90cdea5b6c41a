// The bytes of blocks: over REST where the node has it on, and else by `getblock`.

import { prefetch } from "../../bitcoin/prefetch.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import { decodeHex } from "../../common/hex.ts";
import { RestBlocks } from "../rest/blocks.ts";
import { rawBlockKey } from "../shared/facts.ts";
import type { RpcCaller } from "./caller.ts";
import { asText, type SourceCall } from "./calls.ts";
import { getBlock, isMissingBlock } from "./get_block.ts";

const REQUESTS_AT_ONCE = 3;
const BLOCKS_PER_REQUEST = 64;

/** REST takes a request for each block. Blocks smaller than this are cheaper as hex, in a batch. */
const SMALL_BLOCK_BYTES = 32 * 1024;

/** A block as it was fetched. If the node lacks it, it has an `error` and no bytes. */
interface FetchedBlock extends RawBlock {
  error?: Error;
}

function sizeOf(answer: Uint8Array | Error): number | undefined {
  return isMissingBlock(answer) ? undefined : answer.length;
}

function getRawBlock(ref: BlockRef, isShared: boolean): SourceCall<Uint8Array | Error> {
  const call = getBlock(ref, 0, (result) => decodeHex(asText(result)));
  return isShared ? { ...call, fact: { key: rawBlockKey(ref.hash), sizeOf } } : call;
}

/** The raw blocks of one stream. */
export class RawBlockReader {
  readonly #caller: RpcCaller;
  readonly #rest: RestBlocks;
  /** The size of the latest block, which is the best guess at that of the next ones. */
  #latestBytes = Infinity;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
    this.#rest = new RestBlocks(caller);
  }

  /** As `ChainSource.blocks`. The bytes are the stream's own. */
  async *read(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<RawBlock> {
    const { work, context } = this.#caller;
    const isShared = work.hasSeveralStreams;
    const limits = { bytes: maxBytes, requests: REQUESTS_AT_ONCE, group: BLOCKS_PER_REQUEST };
    for await (const block of prefetch(refs, (group) => this.#fetch(group, isShared), limits)) {
      if (block.error) throw block.error;
      this.#latestBytes = block.data.length;
      if (isShared) block.data = await work.compute(context.signal, () => block.data.slice());
      yield block;
    }
  }

  async #fetch(refs: BlockRef[], isShared: boolean): Promise<FetchedBlock[]> {
    const areSmall = refs.length > 1 && this.#latestBytes < SMALL_BLOCK_BYTES;
    const overRest = areSmall || !this.#rest.mayHaveBlocks
      ? []
      : await Promise.all(refs.map((ref) => this.#rest.block(ref, isShared)));
    const others = refs.filter((_, index) => overRest[index] === undefined);
    const calls = others.map((ref) => getRawBlock(ref, isShared));
    const overRpc = await this.#caller.allWithSecondTry(calls, isMissingBlock);
    return refs.map(({ height, hash }, index) => {
      const answer = overRest[index] ?? overRpc.shift()!;
      if (isMissingBlock(answer)) return { height, hash, data: new Uint8Array(), error: answer };
      return { height, hash, data: answer };
    });
  }
}
