// The one loop that follows the chain. Its cursor only ever moves to a child or to the parent, so
// whatever the node does meanwhile, the steps replay to a chain.

import type { Network } from "../bitcoin/address.ts";
import { isHash } from "../bitcoin/hash.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { ConfigError, UnsupportedError } from "../common/errors.ts";
import { checkInteger } from "../common/options.ts";
import { type ChainSource, ORIGIN } from "../sources/source.ts";
import type { Watch, WatchOptions } from "./stream.ts";
import { nextTip, WAIT_MS } from "./tips.ts";

/** How far a stream has come. All events up to here have been taken. */
export interface Progress {
  /** The hash to resume from. */
  cursor: string;
  /** Its height. */
  height: number;
  /** The height of the node's tip. */
  tipHeight: number;
  /** The node's network, if it is known. */
  network?: Network;
}

/** Options of the streams that walk the chain. */
export interface WalkOptions extends WatchOptions {
  /** The last block already seen: a cursor, a height, or -1 to include genesis. Else the tip. */
  from?: string | number;
  /** Ends the stream after the block at this height. */
  until?: number;
  /** The network that `from` is of. A node of another network is then an error. */
  network?: Network;
  /** Is told where the stream starts, and of each block after that, with or without an event. */
  onProgress?: (progress: Progress) => void;
}

export interface Plan<Block extends BlockRef> extends Pick<WalkOptions, "from" | "onProgress"> {
  /**
   * Yields what the stream needs of each block. It fails with `UnsupportedError` if that is gone.
   */
  read(refs: BlockRef[]): AsyncIterable<Block> | Iterable<Block>;
  confirmations?: number;
  allowPruned?: boolean;
  /** How often an `idle` step comes while the stream is at the tip. */
  interval?: number;
}

export type Step<Block> =
  | { type: "connected"; block: Block }
  /** `block` is null if the node has lost it. */
  | { type: "disconnected"; ref: BlockRef; block: Block | null; parent: BlockRef }
  | { type: "idle"; tip: BlockRef };

/** The blocks that are planned at once. */
const RUN = 1024;
/** The blocks that are remembered, in case the node forgets them in a crash. */
export const HISTORY = 2048;

function unknownBlock(hash: string): ConfigError {
  return new ConfigError(
    `The node does not know the block ${hash}: it is of another network, or the node has not synced that far`,
  );
}

async function startOf(
  source: ChainSource,
  from: string | number | undefined,
  behind: number,
): Promise<BlockRef> {
  if (from === -1 || from === ORIGIN.hash) return ORIGIN;
  if (isHash(from)) return await source.find(from) ?? Promise.reject(unknownBlock(from));
  const tip = await source.tip();
  const height = from as number ?? Math.max(0, tip.height - behind);
  if (height > tip.height) {
    throw new ConfigError(`Cannot start from height ${height}: the tip is at ${tip.height}`);
  }
  const hash = height === tip.height ? tip.hash : await source.hashAt(height);
  return hash === null ? await startOf(source, from, behind) : { height, hash };
}

class Walker<Block extends BlockRef> {
  readonly #watch: Watch<ChainSource>;
  readonly #plan: Plan<Block>;
  /** The blocks that a block must have on top of it. */
  readonly #behind: number;
  /** The way to the cursor, which is the last. */
  #path: BlockRef[] = [];
  #tip = ORIGIN;

  constructor(watch: Watch<ChainSource>, plan: Plan<Block>) {
    checkInteger("confirmations", plan.confirmations ?? 0);
    checkInteger("interval", plan.interval ?? 1, 1);
    if (typeof plan.from === "number") checkInteger("from", plan.from, -1);
    else if (plan.from !== undefined && !isHash(plan.from)) {
      throw new ConfigError("from must be a height, or a block hash of 64 hex digits");
    }
    this.#watch = watch;
    this.#plan = plan;
    this.#behind = Math.max(0, (plan.confirmations ?? 1) - 1);
  }

  get #cursor(): BlockRef {
    return this.#path.at(-1)!;
  }

  async *steps(): AsyncIterable<Step<Block>> {
    const watch = this.#watch;
    await this.#start();
    for (;;) {
      const cursor = this.#cursor;
      const refs = await watch.ask((source) => this.#ahead(source));
      if (refs.length > 0) yield* this.#connect(refs);
      else if (await watch.ask((source) => this.#isActive(source))) {
        if (this.#tip.height - this.#behind <= cursor.height) {
          yield { type: "idle", tip: this.#tip };
          yield* this.#wait();
          continue;
        }
      } else yield* this.#disconnect();
      this.#tip = await watch.ask((source) => source.tip());
    }
  }

  async #start(): Promise<void> {
    const { from, allowPruned } = this.#plan;
    const { height, hash } = await this.#watch.ask((source) => startOf(source, from, this.#behind));
    const first = await this.#watch.ask((source) => source.firstStored());
    if (height + 1 < first && !allowPruned) {
      throw new UnsupportedError(
        `Cannot start from height ${height}: the node has pruned the blocks below ${first}`,
      );
    }
    this.#tip = await this.#watch.ask((source) => source.tip());
    this.#path = [{ height, hash }];
    this.#report();
  }

  async *#wait(): AsyncIterable<Step<Block>> {
    const known = this.#tip;
    while (
      (this.#tip = await nextTip(
        this.#watch,
        known,
        Math.min(this.#plan.interval ?? WAIT_MS, WAIT_MS),
      )).hash === known.hash
    ) {
      yield { type: "idle", tip: known };
    }
  }

  #report(): void {
    const { hash: cursor, height } = this.#cursor;
    this.#plan.onProgress?.({ cursor, height, tipHeight: this.#tip.height });
  }

  async #ahead(source: ChainSource): Promise<BlockRef[]> {
    const count = Math.min(RUN, this.#tip.height - this.#behind - this.#cursor.height);
    const refs = count > 0 ? await source.after(this.#cursor, count) : [];
    if (refs.length === 0 || this.#behind === 0) return refs;
    // The tip that promised these their confirmations may be of a branch that has lost since.
    const last = refs.at(-1)!;
    const onTop = await source.hashAt(last.height + this.#behind);
    return onTop !== null && await source.hashAt(last.height) === last.hash ? refs : [];
  }

  async #isActive(source: ChainSource): Promise<boolean> {
    const { height, hash } = this.#cursor;
    return height < 0 || hash === this.#tip.hash || await source.hashAt(height) === hash;
  }

  async *#connect(refs: BlockRef[]): AsyncIterable<Step<Block>> {
    if (this.#path.length > HISTORY * 2) this.#path = this.#path.slice(-HISTORY);
    try {
      for await (const block of this.#plan.read(refs)) {
        this.#path.push({ height: block.height, hash: block.hash });
        yield { type: "connected", block };
        this.#report();
      }
    } catch (error) {
      // A block that is missing because the node lost it in a crash is no longer on its chain.
      const last = refs.at(-1)!;
      const isGone = error instanceof UnsupportedError &&
        await this.#watch.ask((source) => source.hashAt(last.height)) !== last.hash;
      if (!isGone) await this.#watch.recover(error);
    }
  }

  async #parentOfCursor(source: ChainSource): Promise<BlockRef> {
    const { height, hash } = this.#cursor;
    const found = await source.find(hash);
    if (found) return { height: height - 1, hash: found.previousHash };
    // Only a node that knows some of our past has merely lost blocks, and is not another node.
    const isRelated = this.#path.length > 1 &&
      await source.find(this.#path.find(({ height }) => height >= 0)!.hash);
    if (!isRelated) throw unknownBlock(hash);
    return this.#path.at(-2)!;
  }

  async #readStale(ref: BlockRef): Promise<Block | null> {
    try {
      for await (const block of this.#plan.read([ref])) return block;
    } catch (error) {
      if (!(error instanceof UnsupportedError)) throw error;
    }
    return null;
  }

  async *#disconnect(): AsyncIterable<Step<Block>> {
    const ref = this.#cursor;
    const parent = await this.#watch.ask((source) => this.#parentOfCursor(source));
    const block = await this.#watch.ask(() => this.#readStale(ref));
    this.#path.splice(Math.max(0, this.#path.length - 2), 2, parent);
    yield { type: "disconnected", ref, block, parent };
    this.#report();
  }
}

/** Yields each step from `plan.from` to the tip, and on for ever. */
export function walk<Block extends BlockRef>(
  watch: Watch<ChainSource>,
  plan: Plan<Block>,
): AsyncIterable<Step<Block>> {
  return new Walker(watch, plan).steps();
}
