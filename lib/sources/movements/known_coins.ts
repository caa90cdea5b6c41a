// Movements from raw blocks alone. An input names only the coin that it spends, so this route has
// to know every coin that the scripts ever received. It does if it has read every block since
// genesis with the same scripts.

import { scanBlock } from "../../bitcoin/block_scan.ts";
import { decodeHeader } from "../../bitcoin/header.ts";
import { KnownCoins } from "../../bitcoin/known_coins.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { absentBlock } from "../failures.ts";
import { routesOf } from "../registry.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import { type BlockMovements, type ChainSource, ORIGIN } from "../source.ts";
import type { MovementRoute } from "./route.ts";

const HEADER_BYTES = 80;
const AHEAD_BYTES = 32 * 2 ** 20;
const BLOCKS_PER_RUN = 1024;

/** No reorg is deeper than this many blocks. */
const REMEMBERED_BLOCKS = 8192;
/** These take some 30 MiB. With more, a stream that has another route gives this one up. */
const MAX_COINS = 100_000;

/** The coins that some scripts have received. Spent ones stay, as a reorg may bring them back. */
class History {
  readonly scriptCount: number;
  readonly coins = new KnownCoins();
  /** The block that was read last. */
  last: BlockRef = ORIGIN;
  /** Blocks that have been read, each with all its ancestors. The oldest comes first. */
  readonly #hashes = new Set<string>();

  constructor(scriptCount: number) {
    this.scriptCount = scriptCount;
  }

  /** Whether every coin up to this block is known. That of genesis can never be spent. */
  covers({ height, hash }: BlockRef): boolean {
    return height <= 0 || this.#hashes.has(hash);
  }

  /** Matches a block and notes its coins, if its parent is covered and the scripts are the same. */
  scan({ height, hash, data }: RawBlock, scripts: ScriptSet): BlockMovements | undefined {
    const { previousHash } = decodeHeader(data.subarray(0, HEADER_BYTES));
    const parent = { height: height - 1, hash: previousHash };
    if (scripts.size !== this.scriptCount || !this.covers(parent)) return undefined;
    const movements = scanBlock(data, scripts, this.coins);
    for (const movement of movements) {
      if (movement.type === "received") this.coins.add({ ...movement });
    }
    this.last = { height, hash };
    this.#hashes.add(hash);
    if (this.#hashes.size > 2 * REMEMBERED_BLOCKS) this.#forgetOldBlocks();
    return { height, hash, movements, scriptCount: this.scriptCount };
  }

  #forgetOldBlocks(): void {
    for (const hash of [...this.#hashes].slice(0, -REMEMBERED_BLOCKS)) this.#hashes.delete(hash);
  }
}

export class KnownCoinsRoute implements MovementRoute {
  readonly #caller: RpcCaller;
  readonly #chain: ChainSource;
  readonly #histories = new WeakMap<ScriptSet, History>();

  constructor(caller: RpcCaller, chain: ChainSource) {
    this.#caller = caller;
    this.#chain = chain;
  }

  /** Serves only blocks that follow on those which it has read. */
  async *read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    const history = this.#historyOf(scripts);
    const followsOn = refs[0].height <= Math.max(0, history.last.height) + 1;
    if (!followsOn || routesOf(this.#caller.client).ignoresKnownCoins) return;
    for await (const block of this.#scan(firstRunOf(refs), scripts, history)) {
      yield block;
      if (history.coins.size > MAX_COINS) return void this.#histories.delete(scripts);
    }
  }

  /** First reads the blocks before `refs`, as far as it has not. This needs no other route. */
  async *readWithPast(
    refs: readonly BlockRef[],
    scripts: ScriptSet,
  ): AsyncIterable<BlockMovements> {
    const history = this.#historyOf(scripts);
    for await (const run of this.#runsUpTo(await this.#parentOf(refs[0]), history)) {
      for await (const _ of this.#scan(run, scripts, history));
      if (scripts.size !== history.scriptCount) return;
    }
    yield* this.#scan(firstRunOf(refs), scripts, history);
  }

  #historyOf(scripts: ScriptSet): History {
    const known = this.#histories.get(scripts);
    const history = known?.scriptCount === scripts.size ? known : new History(scripts.size);
    this.#histories.set(scripts, history);
    return history;
  }

  async *#scan(
    refs: readonly BlockRef[],
    scripts: ScriptSet,
    history: History,
  ): AsyncIterable<BlockMovements> {
    const { work, context } = this.#caller;
    for await (const raw of this.#chain.blocks(refs, AHEAD_BYTES)) {
      const block = await work.compute(context.signal, () => history.scan(raw, scripts));
      if (block === undefined) return;
      yield block;
    }
  }

  /** Yields the blocks that `history` lacks up to `top`, which may be stale, oldest first. */
  async *#runsUpTo(top: BlockRef, history: History): AsyncIterable<BlockRef[]> {
    const stale: BlockRef[] = [];
    let fork = top;
    while (!history.covers(fork) && !await this.#isActive(fork)) {
      stale.unshift(fork);
      fork = await this.#parentOf(fork);
    }
    if (!history.covers(fork)) {
      let start = history.last.height < fork.height ? history.last : ORIGIN;
      while (!await this.#isActive(start)) start = await this.#parentOf(start);
      while (start.height < fork.height) {
        const count = Math.min(fork.height - start.height, BLOCKS_PER_RUN);
        const run = await this.#chain.after(start, count);
        if (run.length === 0) throw absentBlock(fork, "it has no chain that leads there");
        yield run;
        start = run[run.length - 1];
      }
    }
    if (stale.length > 0) yield stale;
  }

  async #isActive({ height, hash }: BlockRef): Promise<boolean> {
    return height <= 0 || await this.#chain.hashAt(height) === hash;
  }

  async #parentOf(ref: BlockRef): Promise<BlockRef> {
    const block = await this.#chain.find(ref.hash);
    if (block === null) throw absentBlock(ref, "it has not heard of it");
    return { height: ref.height - 1, hash: block.previousHash };
  }
}

/** The first of `refs` that have no gap between them. */
function firstRunOf(refs: readonly BlockRef[]): readonly BlockRef[] {
  const gap = refs.findIndex(({ height }, index) => height !== refs[0].height + index);
  return gap < 0 ? refs : refs.slice(0, gap);
}
