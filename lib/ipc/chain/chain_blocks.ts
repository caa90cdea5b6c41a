import { parseHash } from "../../bitcoin/hash.ts";
import { type BlockHeader, decodeHeader } from "../../bitcoin/header.ts";
import { prefetch } from "../../bitcoin/prefetch.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import type { CallOptions } from "../../common/async.ts";
import { checkInteger } from "../../common/options.ts";
import { type Find, readBlocks, refsAfter } from "./block_walk.ts";
import type { ChainCaller } from "./chain_caller.ts";
import type * as types from "./chain_types.ts";
import {
  type BlockFields,
  encodeLocator,
  type FoundBlock,
  readFound,
  toParam,
} from "./found_block.ts";

/** Eight full blocks in one reply stay well under the 64 MiB of a message. */
const PREFETCH = { bytes: 256 * 2 ** 20, requests: 4, group: 8 };
const RUN = 1024;

/** The part of Chain that is about blocks. */
export class ChainBlocks {
  readonly #caller: ChainCaller;
  readonly #find: Find = async (hash, block, options) =>
    (await this.#caller.call(
      "findBlock",
      (it, context) => it.findBlock({ context, hash, block }),
      options,
      block.wantData ? "work" : "quick",
    )).block;

  /** @internal Use `connectIpc()`. */
  constructor(caller: ChainCaller) {
    this.#caller = caller;
  }

  /** The height of the tip, or `null` before the node has one. */
  async getHeight(options?: CallOptions): Promise<number | null> {
    const { result, hasResult } = await this.#caller.call(
      "getHeight",
      (it, context) => it.getHeight({ context }),
      options,
    );
    return hasResult ? result : null;
  }

  /** The hash of the active chain's block at `height`, or `null` past the tip. */
  async getBlockHash(height: number, options?: CallOptions): Promise<string | null> {
    this.#caller.own("getBlockHash");
    // Core's own getBlockHash asserts on a height that a reorg has just taken away.
    const tip = await this.#caller.mining.getTip(options);
    return (await this.findAncestorByHeight(tip.hash, height, [], options))?.hash ?? null;
  }

  /** A block with the chosen fields, or `null` if the node does not know it. */
  async findBlock<Field extends keyof BlockFields = never>(
    hash: string,
    fields: readonly Field[] = [],
    options: CallOptions = {},
  ): Promise<FoundBlock<Field> | null> {
    return readFound(await this.#find(parseHash(hash), toParam(fields), options), fields);
  }

  /** The block at `height` below the block `hash`. */
  async findAncestorByHeight<Field extends keyof BlockFields = never>(
    hash: string,
    height: number,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const params = {
      blockHash: parseHash(hash),
      ancestorHeight: checkInteger("height", height),
      ancestor: toParam(fields),
    };
    const { ancestor } = await this.#caller.call(
      "findAncestorByHeight",
      (it, context) => it.findAncestorByHeight({ context, ...params }),
      options,
    );
    return readFound(ancestor, fields);
  }

  /** The block `ancestorHash`, if the block `hash` builds on it. */
  async findAncestorByHash<Field extends keyof BlockFields = never>(
    hash: string,
    ancestorHash: string,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const params = {
      blockHash: parseHash(hash),
      ancestorHash: parseHash(ancestorHash),
      ancestor: toParam(fields),
    };
    const { ancestor } = await this.#caller.call(
      "findAncestorByHash",
      (it, context) => it.findAncestorByHash({ context, ...params }),
      options,
    );
    return readFound(ancestor, fields);
  }

  /** The last block that two blocks share. */
  async findCommonAncestor<Field extends keyof BlockFields = never>(
    hash1: string,
    hash2: string,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const params = {
      blockHash1: parseHash(hash1),
      blockHash2: parseHash(hash2),
      ancestor: toParam(fields),
    };
    const { ancestor } = await this.#caller.call(
      "findCommonAncestor",
      (it, context) => it.findCommonAncestor({ context, ...params }),
      options,
    );
    return readFound(ancestor, fields);
  }

  /** The first block of the active chain whose time and height are at least these. */
  async findFirstBlockWithTimeAndHeight<Field extends keyof BlockFields = never>(
    minTime: number,
    minHeight: number,
    fields: readonly Field[] = [],
    options?: CallOptions,
  ): Promise<FoundBlock<Field> | null> {
    const params = {
      minTime: checkInteger("minTime", minTime, 0, 2 ** 40),
      minHeight: checkInteger("minHeight", minHeight),
      block: toParam(fields),
    };
    const { block } = await this.#caller.call(
      "findFirstBlockWithTimeAndHeight",
      (it, context) => it.findFirstBlockWithTimeAndHeight({ context, ...params }),
      options,
    );
    return readFound(block, fields);
  }

  /**
   * The height of the first hash of `locator`, newest first, that is on the active chain; else 0.
   */
  async findLocatorFork(locator: readonly string[], options?: CallOptions): Promise<number> {
    const bytes = encodeLocator(locator);
    return (await this.#caller.call(
      "findLocatorFork",
      (it, context) => it.findLocatorFork({ context, locator: bytes }),
      options,
    )).result;
  }

  /** Up to `count` blocks that follow the block `hash` on the active chain. */
  async findBlocksAfter(
    hash: string,
    count: number,
    options: CallOptions = {},
  ): Promise<BlockRef[]> {
    return await refsAfter(this.#find, hash, checkInteger("count", count), options);
  }

  /** The headers that follow `locator`, as for `getheaders`. The node has to read each block. */
  async getHeaders(
    locator: readonly string[],
    { count = 2000, ...options }: CallOptions & { count?: number } = {},
  ): Promise<(BlockHeader & BlockRef)[]> {
    let fork: string | null = null;
    // A reorg may shorten the chain between the two calls.
    while (fork === null) {
      fork = await this.getBlockHash(await this.findLocatorFork(locator, options), options);
    }
    const headers = [];
    for await (
      const { height, data } of this.readBlocks(
        await this.findBlocksAfter(fork, count, options),
        options,
      )
    ) {
      headers.push({ ...decodeHeader(data.subarray(0, 80)), height });
    }
    return headers;
  }

  /** Yields these blocks with their bytes, in order. It fetches ahead, within `maxBytes`. */
  readBlocks(
    refs: readonly BlockRef[],
    { maxBytes = PREFETCH.bytes, ...options }: types.ReadBlocksOptions = {},
  ): AsyncGenerator<RawBlock, void, undefined> {
    return prefetch(refs, (group) => readBlocks(this.#find, group, options), {
      ...PREFETCH,
      bytes: maxBytes,
    });
  }

  /**
   * Yields the active chain from the height `first` up to the tip, each block the child of the one
   * before. It ends early at a block that a reorg has taken off the chain.
   */
  async *blocks(
    first: number = 0,
    options: types.ReadBlocksOptions = {},
  ): AsyncGenerator<RawBlock, void, undefined> {
    const hash = await this.getBlockHash(first, options);
    let refs = hash === null
      ? []
      : [{ height: first, hash }, ...await this.findBlocksAfter(hash, RUN, options)];
    for (; refs.length > 0; refs = await this.findBlocksAfter(refs.at(-1)!.hash, RUN, options)) {
      yield* this.readBlocks(refs, options);
    }
  }

  /** Whether the node has the bytes of the active chain's block at `height`. */
  haveBlockOnDisk(height: number, options?: CallOptions): Promise<boolean> {
    return this.#caller.ask(
      "haveBlockOnDisk",
      options,
      () => ({ height: checkInteger("height", height) }),
    );
  }

  /**
   * Whether the node has the bytes of the block `hash`, and of all below it down to `minHeight`.
   */
  hasBlocks(hash: string, minHeight: number = 0, options?: CallOptions): Promise<boolean> {
    return this.#caller.ask(
      "hasBlocks",
      options,
      () => ({ blockHash: parseHash(hash), minHeight: checkInteger("minHeight", minHeight) }),
    );
  }

  /** Whether any block has been pruned. */
  havePruned(options?: CallOptions): Promise<boolean> {
    return this.#caller.ask("havePruned", options);
  }

  /** The height of the last pruned block, or `null`. */
  async getPruneHeight(options?: CallOptions): Promise<number | null> {
    const { result, hasResult } = await this.#caller.call(
      "getPruneHeight",
      (it, context) => it.getPruneHeight({ context }),
      options,
    );
    return hasResult ? result : null;
  }

  /** Whether the node is still catching up. */
  isInitialBlockDownload(options?: CallOptions): Promise<boolean> {
    return this.#caller.ask("isInitialBlockDownload", options);
  }

  /** The share of all transactions that lie up to the block `hash`, from 0 to 1. */
  guessVerificationProgress(hash: string, options?: CallOptions): Promise<number> {
    return this.#caller.ask(
      "guessVerificationProgress",
      options,
      () => ({ blockHash: parseHash(hash) }),
    );
  }
}
