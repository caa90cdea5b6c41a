// The one loop that follows the chain. It only ever moves to a child or to the parent, so whatever
// the node does meanwhile, its steps replay to a chain.

import type { Network } from "../bitcoin/address.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { PrunedError } from "../common/errors.ts";
import { checkInteger } from "../common/options.ts";
import { BehindError } from "../sources/failures.ts";
import { type ChainSource, ORIGIN } from "../sources/source.ts";
import { leadsTo, LONGEST_RUN, runTowards } from "./ancestry.ts";
import { checkNetwork, checkNotPruned, findStart, pathTo } from "./start.ts";
import { LONGEST_WAIT_MS, TipTracker } from "./tip_tracker.ts";
import { findRival } from "./undo_rule.ts";
import type { WalkOptions } from "./walk_options.ts";
import type { Watch } from "./watch.ts";

/** What one kind of stream wants of a walk. */
export interface WalkPlan<Block extends BlockRef, Stale>
  extends Pick<WalkOptions, "until" | "network" | "onProgress"> {
  /** The hash or the height of the last block already seen. */
  from: string | number | undefined;
  /** A child of `from` that has been seen in part. It is connected again, or disconnected. */
  unfinished?: string;
  confirmations?: number;
  allowPruned?: boolean;
  /** The milliseconds between two `idle` steps. */
  interval?: number;
  /** Brings the next `idle` step forward when it resolves. It rejects when `signal` aborts. */
  waitForNews?(signal: AbortSignal): Promise<void>;
  /** Yields what the stream needs of each block. It fails as `ChainSource.blocks` does. */
  read(refs: BlockRef[]): AsyncIterable<Block> | Iterable<Block>;
  /** Gives what the stream needs to undo a block. It may fail in the same way. */
  readStale(ref: BlockRef): Promise<Stale> | Stale;
  /** The stream's cursor, where that is more than the hash of the last block. */
  cursor?(): string;
  /** Whether the stream has work of its own for `idle` steps. The walk does not end before that. */
  hasWork?(): boolean;
}

/** What a walk yields. `idle` comes again and again while there is no block to take. */
export type WalkStep<Block, Stale> =
  | { type: "started"; block: BlockRef }
  | { type: "connected"; block: Block }
  | { type: "disconnected"; block: BlockRef; stale: Stale; parent: BlockRef }
  | { type: "idle"; tip: BlockRef };

/** At least so many blocks are remembered, in case the node has never heard of them. */
const HISTORY = 2048;

/** The walk remembers up to twice its history and one run, and this covers them all. */
export const REMEMBERED_BLOCKS = 3 * HISTORY;

class Walker<Block extends BlockRef, Stale> {
  readonly #watch: Watch;
  readonly #chain: ChainSource;
  readonly #tips: TipTracker;
  readonly #plan: WalkPlan<Block, Stale>;
  /** The blocks that must stand on a block before it is taken. */
  readonly #depth: number;
  #network: Network | undefined;
  /** The last blocks that have been reported, oldest first. */
  #path: BlockRef[] = [];
  /** Whether the last block of the path has been reported only in part. */
  #isUnfinished = false;
  /** Whether this run has seen its path on the node's chain. */
  #wasActive = false;

  constructor(watch: Watch, tips: TipTracker, plan: WalkPlan<Block, Stale>) {
    this.#watch = watch;
    this.#chain = watch.source.chain;
    this.#tips = tips;
    this.#plan = plan;
    this.#depth = Math.max(0, (plan.confirmations ?? 1) - 1);
  }

  /** The last block of which anything has been reported. */
  get #last(): BlockRef {
    return this.#path[this.#path.length - 1];
  }

  /** The last block of which everything has been reported. */
  get #lastFinished(): BlockRef {
    return this.#isUnfinished ? this.#path[this.#path.length - 2] : this.#last;
  }

  get #isDone(): boolean {
    return this.#lastFinished.height >= (this.#plan.until ?? Infinity) && !this.#plan.hasWork?.();
  }

  /** The count of blocks that are ready to be taken, if the path is on the tip's chain. */
  get #readyCount(): number {
    const highest = Math.min(this.#tips.tip.height - this.#depth, this.#plan.until ?? Infinity);
    return Math.max(0, highest - this.#lastFinished.height);
  }

  async *steps(): AsyncIterable<WalkStep<Block, Stale>> {
    await this.#start();
    yield { type: "started", block: this.#lastFinished };
    this.#reportProgress();
    while (true) {
      const run = await this.#nextRun();
      if (run.length > 0) {
        yield* this.#connect(run);
        if (this.#isDone) return;
      } else if (!await this.#isActive()) {
        yield* this.#disconnect();
      } else if (this.#readyCount > 0) {
        const height = this.#lastFinished.height + 1;
        const message = `The node gives no chain of blocks from height ${height} up to its tip`;
        await this.#lag(new BehindError(message, this.#tips.tip.height));
      } else {
        if (this.#isDone) return;
        yield* this.#idle();
        if (this.#isDone) return;
        continue;
      }
      await this.#tips.refresh();
    }
  }

  async #start(): Promise<void> {
    const { from, unfinished, allowPruned, until = Infinity } = this.#plan;
    const network = await checkNetwork(this.#chain, this.#plan.network);
    const query = { from, depth: this.#depth, network };
    const start = await findStart(this.#watch, this.#tips, query);
    if (!allowPruned && start.height < until) await checkNotPruned(this.#chain, start);
    this.#network = network;
    this.#path = await pathTo(this.#chain, start);
    if (unfinished !== undefined) {
      this.#path.push({ height: start.height + 1, hash: unfinished });
      this.#isUnfinished = true;
    }
  }

  #reportProgress(): void {
    const { height, hash } = this.#lastFinished;
    this.#plan.onProgress?.({
      cursor: this.#plan.cursor?.() ?? hash,
      height,
      tipHeight: this.#tips.tip.height,
      network: this.#network,
    });
  }

  #lag(error: BehindError): Promise<void> {
    return this.#watch.lag("blocks", error, this.#tips.tip.height);
  }

  async #nextRun(): Promise<BlockRef[]> {
    const count = Math.min(this.#readyCount, LONGEST_RUN);
    if (count === 0) return [];
    // The blocks that give these their confirmations have to be of the same chain.
    const withDepth = count + Math.min(this.#depth, LONGEST_RUN);
    const run = await runTowards(this.#chain, this.#lastFinished, withDepth, this.#tips.tip);
    if (run === undefined) return [];
    if (this.#isUnfinished && run[0].hash !== this.#last.hash) return [];
    return run.slice(0, count);
  }

  async #isActive(): Promise<boolean> {
    const { height, hash } = this.#last;
    const { tip } = this.#tips;
    if (height >= tip.height) return hash === tip.hash;
    return height === ORIGIN.height || await this.#chain.hashAt(height) === hash;
  }

  async *#idle(): AsyncIterable<WalkStep<Block, Stale>> {
    const { tip } = this.#tips;
    const ms = Math.min(this.#plan.interval ?? LONGEST_WAIT_MS, LONGEST_WAIT_MS);
    const hasFullDepth = tip.height >= this.#last.height + this.#depth;
    this.#wasActive ||= hasFullDepth && await leadsTo(this.#chain, this.#last, tip);
    this.#watch.endLag("blocks");
    // News does not end the wait for a tip, since that would leave a thread of the node waiting.
    let tipWait: Promise<void> | undefined;
    while (tipWait !== undefined || this.#tips.tip.hash === tip.hash) {
      const hadWork = this.#plan.hasWork?.();
      if (this.#tips.tip.hash === tip.hash) yield { type: "idle", tip };
      this.#watch.markRunning();
      if (hadWork) this.#reportProgress();
      if (this.#isDone) return;
      tipWait ??= this.#tips.wait(ms);
      if (await this.#endsBeforeNews(tipWait)) tipWait = undefined;
    }
  }

  async #endsBeforeNews(tipWait: Promise<void>): Promise<boolean> {
    const ended = tipWait.then(() => true);
    if (this.#plan.waitForNews === undefined) return await ended;
    const controller = new AbortController();
    try {
      const news = this.#plan.waitForNews(controller.signal).then(() => false);
      return await Promise.race([ended, news]);
    } finally {
      controller.abort();
    }
  }

  async *#connect(run: BlockRef[]): AsyncIterable<WalkStep<Block, Stale>> {
    if (this.#path.length > 2 * HISTORY) this.#path = this.#path.slice(-HISTORY);
    this.#wasActive = true;
    let taken = 0;
    try {
      for await (const block of this.#plan.read(run)) {
        if (!this.#isUnfinished) this.#path.push(run[taken]);
        this.#isUnfinished = false;
        taken++;
        this.#watch.endLag("blocks");
        yield { type: "connected", block };
        this.#watch.markRunning();
        this.#reportProgress();
      }
    } catch (error) {
      if (error instanceof BehindError) return await this.#lag(error);
      // A pruned block that has left the chain meanwhile is no longer needed.
      const next = run[taken];
      const isStale = error instanceof PrunedError && next !== undefined &&
        await this.#chain.hashAt(next.height) !== next.hash;
      if (!isStale) throw error;
    }
  }

  async *#disconnect(): AsyncIterable<WalkStep<Block, Stale>> {
    let rival = await findRival(this.#chain, {
      block: this.#last,
      tip: this.#tips.tip,
      depth: this.#depth,
      wasActive: this.#wasActive,
      oldest: this.#path.find(({ height }) => height >= 0) ?? this.#last,
    });
    try {
      if (rival === undefined) throw this.#noProof();
      while (this.#last.hash !== rival.hash) {
        const block = this.#last;
        const parent = this.#path.at(-2) ?? await this.#parentOf(block);
        const stale = await this.#plan.readStale(block);
        this.#path.pop();
        if (this.#path.length === 0) this.#path.push(parent);
        this.#isUnfinished = false;
        this.#watch.endLag("blocks");
        yield { type: "disconnected", block, stale, parent };
        this.#reportProgress();
        if (rival.height === block.height) rival = await this.#parentOf(rival);
      }
    } catch (error) {
      if (!(error instanceof BehindError)) throw error;
      await this.#lag(error);
    }
  }

  #noProof(): BehindError {
    const { height, hash } = this.#last;
    return new BehindError(
      `The node's tip is at height ${this.#tips.tip.height}. It has neither connected nor ` +
        `rejected the block ${hash} at height ${height}, which the stream has reported`,
      height,
    );
  }

  async #parentOf({ height, hash }: BlockRef): Promise<BlockRef> {
    const block = await this.#chain.find(hash);
    if (block !== null) return { height: height - 1, hash: block.previousHash };
    throw new BehindError(
      `The node has not heard of the block ${hash} at height ${height}`,
      height,
    );
  }
}

/** Yields each step from `plan.from` to the tip, and on until `plan.until`. */
export async function walk<Block extends BlockRef, Stale>(
  watch: Watch,
  plan: WalkPlan<Block, Stale>,
): Promise<AsyncIterable<WalkStep<Block, Stale>>> {
  checkInteger("confirmations", plan.confirmations ?? 0);
  checkInteger("interval", plan.interval ?? 1, 1);
  return new Walker(watch, await TipTracker.open(watch), plan).steps();
}
