// Walks the chain for a list of addresses, and puts the events of blocks, of the mempool, of
// settling coins and of added addresses into one sequence.

import { type Network, scriptToAddress } from "../../bitcoin/address.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { PrunedError } from "../../common/errors.ts";
import { decodeHex } from "../../common/hex.ts";
import { BehindError } from "../../sources/failures.ts";
import { ORIGIN } from "../../sources/source.ts";
import { AddressLedger, type LedgerEvent, type ScriptBlock } from "../address_ledger.ts";
import { MempoolScanner } from "../address_mempool.ts";
import type { AddressPosition } from "../address_position.ts";
import { DEFAULT_INTERVAL_MS } from "../mempool.ts";
import { walk, type WalkPlan } from "../walk.ts";
import type { Progress } from "../walk_options.ts";
import type { Watch } from "../watch.ts";
import type { BranchUsage } from "./branch.ts";
import { Matcher } from "./matcher.ts";
import { PastReporter, type UnfinishedPast } from "./past_reporter.ts";
import type { Pasts } from "./pasts.ts";
import { RecentBlocks } from "./recent_blocks.ts";
import { Settlements } from "./settlements.ts";
import type { AddressesEvent, AddressesWatchOptions } from "./types.ts";
import type { Watchlist } from "./watchlist.ts";

/** What a tracker watches, and from where. */
export interface TrackerSetup {
  options: AddressesWatchOptions;
  /** The hash or the height of the last block already seen. */
  from: string | number | undefined;
  network: Network | undefined;
  position: AddressPosition;
  usage: BranchUsage;
  list: Watchlist;
  pasts: Pasts;
}

/** What it takes to undo a block. */
interface StaleBlock {
  block: ScriptBlock;
  unfinished: UnfinishedPast[];
}

/** One run of a stream of addresses. */
export class AddressTracker {
  readonly matcher: Matcher;
  readonly #watch: Watch;
  readonly #setup: TrackerSetup;
  readonly #position: AddressPosition;
  readonly #pasts: Pasts;
  readonly #ledger: AddressLedger;
  readonly #recent = new RecentBlocks();
  readonly #pastReporter: PastReporter;
  readonly #scanner: MempoolScanner | undefined;
  readonly #settlements: Settlements | undefined;
  /** The last block that has been reported in full. */
  #head: BlockRef = ORIGIN;
  /** The height of the node's tip, for `onStatus`. */
  #tipHeight = ORIGIN.height;
  /** Up to this height, the user has seen events of added addresses that this run has not given. */
  #seenElsewhere: number;
  #wake: (() => void) | undefined;

  constructor(watch: Watch, setup: TrackerSetup) {
    const { options, position, list, pasts } = setup;
    const { source } = watch;
    this.#watch = watch;
    this.#setup = setup;
    this.#position = position;
    this.#pasts = pasts;
    this.#seenElsewhere = pasts.all.reduce((top, { height }) => Math.max(top, height), -1);
    this.#ledger = new AddressLedger(position);
    this.matcher = new Matcher(source.coins, list, pasts);
    this.#pastReporter = new PastReporter(source.chain, pasts, this.matcher, this.#recent);
    if (options.mempool) this.#scanner = new MempoolScanner(source, list.scripts);
    if (options.settle === undefined) Settlements.clear(position.log);
    else this.#settlements = new Settlements(position.log, options.settle);
  }

  async *events(): AsyncIterable<AddressesEvent> {
    await this.#watch.source.coins.prepareMovements(this.#setup.list.scripts);
    for await (const step of await walk(this.#watch, this.#plan())) {
      if (step.type === "started") yield* this.#start(step.block);
      else if (step.type === "connected") yield* this.#connect(step.block);
      else if (step.type === "disconnected") yield* this.#disconnect(step.stale, step.parent);
      else yield* this.#idle(step.tip);
      this.#takeOverPasts();
      if (!this.#hasWork()) this.#watch.endLag("older blocks");
    }
  }

  /** Reports what has happened to the addresses of `list` after the block at `height`. */
  addPast(list: Watchlist, height: number): void {
    this.#pasts.add(list, height);
    this.#seenElsewhere = Math.max(this.#seenElsewhere, height);
    this.#wake?.();
  }

  #waitForNews(signal: AbortSignal): Promise<void> {
    if (this.#hasWork()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      this.#wake = resolve;
      this.#scanner?.waitForNews(signal).then(resolve, reject);
    });
  }

  #plan(): WalkPlan<ScriptBlock, StaleBlock> {
    const { options, from, list } = this.#setup;
    const position = this.#position;
    return {
      from,
      unfinished: position.unfinished?.hash,
      until: options.until,
      network: options.network,
      confirmations: options.confirmations,
      interval: this.#scanner && (options.interval ?? DEFAULT_INTERVAL_MS),
      onProgress: (progress) => this.#reportProgress(progress),
      read: (refs) => this.matcher.blocks(list, refs, position.unfinished),
      readStale: async (ref) => ({
        block: await this.#readStale(ref),
        unfinished: await this.#pastReporter.unfinishedIn(ref),
      }),
      cursor: () => position.cursor,
      waitForNews: (signal) => this.#waitForNews(signal),
      hasWork: () => this.#hasWork(),
    };
  }

  /** What the user knows of a block. If the node lacks it, what this run has reported must do. */
  async #readStale(ref: BlockRef): Promise<ScriptBlock> {
    const reported = this.#recent.get(ref.hash);
    if (reported !== undefined && ref.height > this.#seenElsewhere) return reported;
    try {
      return await this.matcher.staleBlock(this.#setup.list, ref, this.#position.unfinished);
    } catch (error) {
      const isMissing = error instanceof BehindError || error instanceof PrunedError;
      if (isMissing && reported !== undefined) return reported;
      throw error;
    }
  }

  #reportProgress(progress: Progress): void {
    this.#tipHeight = progress.tipHeight;
    const lowest = this.#pasts.all.reduce((low, { height }) => Math.min(low, height), Infinity);
    const hasPast = lowest < progress.height;
    this.#setup.options.onProgress?.(hasPast ? { ...progress, pastHeight: lowest } : progress);
  }

  #hasWork(): boolean {
    const mayTakeOver = this.#position.unfinished === undefined;
    const highest = mayTakeOver ? this.#head.height : this.#head.height - 1;
    return this.#settlements?.hasDue || this.#pasts.all.some(({ height }) => height <= highest);
  }

  /** Addresses change lists only between blocks, so that each block is reported for one list. */
  #takeOverPasts(): void {
    if (this.#position.unfinished !== undefined) return;
    this.#pasts.arrive(this.#head.height, this.#setup.list);
  }

  *#start(block: BlockRef): Iterable<AddressesEvent> {
    this.#head = block;
    this.#position.block = block.hash;
    if (this.#position.unfinished === undefined) this.#forgetAbove(block.height);
    this.#reach(Infinity);
    // A stream that no longer looks at the mempool takes back what an earlier one found there.
    if (this.#scanner === undefined) yield* this.#report(this.#ledger.update([], new Set()));
  }

  async *#connect(block: ScriptBlock): AsyncIterable<AddressesEvent> {
    // An earlier run may have stopped among the coins that the last block has settled.
    yield* this.#settle(Infinity);
    this.#recent.set(block);
    yield* this.#report(this.#ledger.connect(block));
    this.#head = { height: block.height, hash: block.hash };
    this.#setup.usage.reach(block.height);
    yield* this.#settle(Infinity);
  }

  *#disconnect({ block, unfinished }: StaleBlock, parent: BlockRef): Iterable<AddressesEvent> {
    const ofPasts = unfinished.flatMap(({ standing }) => standing);
    const standing = [...this.#ledger.standingIn(block), ...ofPasts];
    for (const event of this.#settlements?.unsettle(block, standing) ?? []) {
      yield this.#describe(event, "settled");
    }
    yield* this.#report(this.#pastReporter.disconnect(block, unfinished));
    yield* this.#report(this.#ledger.disconnect(block, parent));
    this.#recent.delete(block.hash);
    this.#head = parent;
    this.#forgetAbove(parent.height);
  }

  #forgetAbove(height: number): void {
    this.#settlements?.removeAbove(height);
    this.#setup.usage.reach(height);
  }

  async *#idle(tip: BlockRef): AsyncIterable<AddressesEvent> {
    // A past that an earlier run left inside a block finishes that before its coins settle.
    if (this.#pasts.all.every(({ mark }) => mark === undefined)) yield* this.#settle(tip.height);
    try {
      for await (const events of this.#pastReporter.advance(this.#head)) {
        this.#watch.endLag("older blocks");
        this.#setup.usage.reach(this.#head.height);
        yield* this.#report(events);
        yield* this.#settle(tip.height);
      }
    } catch (error) {
      await this.#waitIfBehind(error);
    }
    this.#takeOverPasts();
    const scanner = this.#scanner;
    // A stream that rests at `until`, below the tip, cannot place the events of the mempool.
    if (scanner === undefined || this.#head.hash !== tip.hash) return;
    const look = () => this.matcher.mempool(scanner, tip);
    const found = await this.#watch.lookAtMempool(tip.height, look);
    if (found !== undefined) {
      yield* this.#report(this.#ledger.update(found.movements, found.unread));
    }
  }

  /** A block is taken only with its `confirmations`, so the chain is known to reach that far. */
  #reach(tipHeight: number): void {
    const depth = Math.max(0, (this.#setup.options.confirmations ?? 1) - 1);
    const { height } = this.#head;
    this.#settlements?.reach(height, Math.min(height + depth, tipHeight));
  }

  /** It must run only when the walk has just shown the head to be on the node's chain. */
  async *#settle(tipHeight: number): AsyncIterable<AddressesEvent> {
    this.#reach(tipHeight);
    if (!this.#settlements?.hasDue) return;
    try {
      for await (const event of this.#settlements.settle((ref) => this.matcher.waitingBlock(ref))) {
        yield this.#describe(event, "settled");
      }
    } catch (error) {
      await this.#waitIfBehind(error);
    }
  }

  /** The work is taken up again at a later step, so that the walk sees a reorg meanwhile. */
  async #waitIfBehind(error: unknown): Promise<void> {
    if (!(error instanceof BehindError)) throw error;
    await this.#watch.lag("older blocks", error, this.#tipHeight);
  }

  *#report(events: Iterable<LedgerEvent>): Iterable<AddressesEvent> {
    for (const event of events) {
      this.#settlements?.note(event);
      yield this.#describe(event, event.movement.type);
    }
  }

  #describe(event: LedgerEvent, type: AddressesEvent["type"]): AddressesEvent {
    const { movement: { txid, vout, sats, spentBy, script, coinbase }, block, reverted } = event;
    const { network } = this.#setup;
    const bytes = decodeHex(script);
    const address = network && scriptToAddress(bytes, network);
    return {
      type,
      txid,
      vout,
      sats,
      ...spentBy === undefined ? {} : { spentBy },
      height: block?.height ?? null,
      hash: block?.hash ?? null,
      reverted,
      cursor: this.#position.cursor,
      // New fields go last, since scripts may match the text that `btc watch address --json` prints.
      ...address === undefined ? {} : { address },
      script,
      coinbase: coinbase ?? false,
      ...this.#originOf(bytes),
    };
  }

  #originOf(script: Uint8Array): Pick<AddressesEvent, "descriptor" | "path" | "index"> {
    const derivation = this.matcher.derivationOf(script);
    if (derivation === undefined) return {};
    const { branch: { descriptor, path, isRanged }, index } = derivation;
    return {
      descriptor: descriptor.desc,
      ...path === undefined ? {} : { path },
      ...isRanged ? { index } : {},
    };
  }
}
