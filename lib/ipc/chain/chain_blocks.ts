import { parseHash } from "../../bitcoin/hash.ts";
import { type BlockHeader, decodeHeader } from "../../bitcoin/header.ts";
import { prefetch } from "../../bitcoin/prefetch.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import type { CallOptions } from "../../common/async.ts";
import { checkInteger, checkOptionNames } from "../../common/options.ts";
import { callFindBlock, fetchBlocks, findRefsAfter } from "./block_walk.ts";
import type { ChainCaller } from "./caller.ts";
import { type BlockFields, type FoundBlock, readFoundBlock, requestFields } from "./found_block.ts";
import { encodeLocator } from "./locator.ts";
import {
  GET_HEADERS_NAMES,
  type GetHeadersOptions,
  READ_BLOCKS_NAMES,
  type ReadBlocksOptions,
} from "./options.ts";

/** Eight full blocks in one reply stay well under the 64 MiB of a message. */
const PREFETCH_LIMITS = { bytes: 256 * 2 ** 20, requests: 4, group: 8 };
/** How many hashes `blocks` looks up before it fetches their blocks. */
const LOOK_AHEAD = 1024;
const HEADER_BYTES = 80;
/** No block's time comes near this many seconds. */
const MAX_TIME = 2 ** 40;

/**
 * The part of Chain that is about blocks.
 *
 * @example Read the last ten blocks
 * ```ts needs-node
 * import { connectIpc, decodeBlock } from "@btc-toolkit/btc";
 *
 * await using ipc = await connectIpc();
 * const tip = await ipc.mining.getTip();
 * for await (const { height, data } of ipc.chain.blocks(tip.height - 9)) {
 *   console.log(height, decodeBlock(data).transactions.length);
 * }
 * ```
 */
export class ChainBlocks {
  readonly #caller: ChainCaller;

  /** @internal Use `connectIpc()`. */
  constructor(caller: ChainCaller) {
    this.#caller = caller;
  }

  /** The height of the tip, or `null` before the node has one. */
  async getHeight(options?: CallOptions): Promise<number | null> {
    const { result, hasResult } = await this.#caller.call("getHeight", {}, options);
    return hasResult ? result : null;
  }

  /** The hash of the active chain's block at `height`, or `null` past the tip. */
  async getBlockHash(height: number, options?: CallOptions): Promise<string | null> {
    this.#caller.requireClient("getBlockHash");
    // Core's own getBlockHash aborts the node on a height that a reorg has just taken away.
    const tip = await this.#caller.mining.getTip(options);
    const block = await this.findAncestorByHeight(tip.hash, height, [], options);
    return block?.hash ?? null;
  }

  /** A block with the chosen fields, or `null` if the node does not know it. */
  async findBlock<Field extends keyof BlockFields = never>(
    hash: string,
    fields: readonly Field[] = [],
    options: CallOptions = {},
  ): Promise<FoundBlock<Field> | null> {
    const block = await callFindBlock(this.#caller, hash, requestFields(fields), options);
    return readFoundBlock(block, fields);
  }

  /** The block at `height` below the block `hash`. */
  async findAncestorByHeight<Field extends keyof BlockFields = never>(
    hash: string,
    height: number,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const { ancestor } = await this.#caller.call("findAncestorByHeight", {
      blockHash: parseHash(hash),
      ancestorHeight: checkInteger("height", height),
      ancestor: requestFields(fields),
    }, options);
    return readFoundBlock(ancestor, fields);
  }

  /** The block `ancestorHash`, if the block `hash` builds on it. */
  async findAncestorByHash<Field extends keyof BlockFields = never>(
    hash: string,
    ancestorHash: string,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const { ancestor } = await this.#caller.call("findAncestorByHash", {
      blockHash: parseHash(hash),
      ancestorHash: parseHash(ancestorHash),
      ancestor: requestFields(fields),
    }, options);
    // The node gives any block that it knows as the ancestor of one that it does not know.
    if (ancestor?.found && await this.findBlock(hash, [], options) === null) return null;
    return readFoundBlock(ancestor, fields);
  }

  /** The last block that two blocks share. */
  async findCommonAncestor<Field extends keyof BlockFields = never>(
    hash1: string,
    hash2: string,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const { ancestor } = await this.#caller.call("findCommonAncestor", {
      blockHash1: parseHash(hash1),
      blockHash2: parseHash(hash2),
      ancestor: requestFields(fields),
    }, options);
    return readFoundBlock(ancestor, fields);
  }

  /** The first block of the active chain whose time and height are at least these. */
  async findFirstBlockWithTimeAndHeight<Field extends keyof BlockFields = never>(
    minTime: number,
    minHeight: number,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const { block } = await this.#caller.call("findFirstBlockWithTimeAndHeight", {
      minTime: checkInteger("minTime", minTime, 0, MAX_TIME),
      minHeight: checkInteger("minHeight", minHeight),
      block: requestFields(fields),
    }, options);
    return readFoundBlock(block, fields);
  }

  /**
   * The height of the first hash of `locator` that is on the active chain, or 0 if none is. A
   * locator lists its newest block first.
   */
  async findLocatorFork(locator: readonly string[], options?: CallOptions): Promise<number> {
    const params = { locator: encodeLocator(locator) };
    const { result } = await this.#caller.call("findLocatorFork", params, options);
    return result;
  }

  /** Up to `count` blocks that follow the block `hash` on the active chain. */
  async findBlocksAfter(
    hash: string,
    count: number,
    options: CallOptions = {},
  ): Promise<BlockRef[]> {
    return await findRefsAfter(this.#caller, hash, checkInteger("count", count), options);
  }

  /** The headers that follow `locator`, as for `getheaders`. The node has to read each block. */
  async getHeaders(
    locator: readonly string[],
    options: GetHeadersOptions = {},
  ): Promise<(BlockHeader & BlockRef)[]> {
    checkOptionNames(options, GET_HEADERS_NAMES);
    const { count = 2000, ...callOptions } = options;
    let forkHash: string | null = null;
    // A reorg may shorten the chain between the two calls.
    while (forkHash === null) {
      const forkHeight = await this.findLocatorFork(locator, callOptions);
      forkHash = await this.getBlockHash(forkHeight, callOptions);
    }
    const refs = await this.findBlocksAfter(forkHash, count, callOptions);
    const headers = [];
    for await (const { height, data } of this.readBlocks(refs, callOptions)) {
      headers.push({ ...decodeHeader(data.subarray(0, HEADER_BYTES)), height });
    }
    return headers;
  }

  /**
   * Yields these blocks with their bytes, in order. It fetches ahead, within `maxBytes`. A block
   * that the node lacks is an `UnsupportedError`, and a `PrunedError` if the node has pruned it.
   */
  readBlocks(
    refs: readonly BlockRef[],
    options: ReadBlocksOptions = {},
  ): AsyncGenerator<RawBlock, void, undefined> {
    checkOptionNames(options, READ_BLOCKS_NAMES);
    const { maxBytes = PREFETCH_LIMITS.bytes, signal, timeout } = options;
    const fetchGroup = (group: BlockRef[]): Promise<RawBlock[]> =>
      fetchBlocks(this.#caller, group, { signal, timeout });
    return prefetch(refs, fetchGroup, { ...PREFETCH_LIMITS, bytes: maxBytes });
  }

  /**
   * Yields the active chain from the height `first` up to the tip, each block the child of the one
   * before. It ends early at a block that a reorg has taken off the chain.
   */
  async *blocks(
    first: number = 0,
    options: ReadBlocksOptions = {},
  ): AsyncGenerator<RawBlock, void, undefined> {
    checkOptionNames(options, READ_BLOCKS_NAMES);
    const callOptions = { signal: options.signal, timeout: options.timeout };
    const hash = await this.getBlockHash(first, callOptions);
    if (hash === null) return;
    const following = await this.findBlocksAfter(hash, LOOK_AHEAD, callOptions);
    let refs = [{ height: first, hash }, ...following];
    while (refs.length > 0) {
      yield* this.readBlocks(refs, options);
      const last = refs[refs.length - 1];
      refs = await this.findBlocksAfter(last.hash, LOOK_AHEAD, callOptions);
    }
  }

  /** Whether the node has the bytes of the active chain's block at `height`. */
  async haveBlockOnDisk(height: number, options?: CallOptions): Promise<boolean> {
    const params = { height: checkInteger("height", height) };
    const { result } = await this.#caller.call("haveBlockOnDisk", params, options);
    return result;
  }

  /**
   * Whether the node has the bytes of the block `hash`, and of all below it down to `minHeight`.
   */
  async hasBlocks(hash: string, minHeight: number = 0, options?: CallOptions): Promise<boolean> {
    const params = { blockHash: parseHash(hash), minHeight: checkInteger("minHeight", minHeight) };
    const { result } = await this.#caller.call("hasBlocks", params, options);
    return result;
  }

  /** Whether any block has been pruned. */
  async havePruned(options?: CallOptions): Promise<boolean> {
    const { result } = await this.#caller.call("havePruned", {}, options);
    return result;
  }

  /** The height of the last pruned block, or `null`. */
  async getPruneHeight(options?: CallOptions): Promise<number | null> {
    const { result, hasResult } = await this.#caller.call("getPruneHeight", {}, options);
    return hasResult ? result : null;
  }

  /** Whether the node is still catching up. */
  async isInitialBlockDownload(options?: CallOptions): Promise<boolean> {
    const { result } = await this.#caller.call("isInitialBlockDownload", {}, options);
    return result;
  }

  /** The share of all transactions that lie up to the block `hash`, from 0 to 1. */
  async guessVerificationProgress(hash: string, options?: CallOptions): Promise<number> {
    const params = { blockHash: parseHash(hash) };
    const { result } = await this.#caller.call("guessVerificationProgress", params, options);
    return result;
  }
}
