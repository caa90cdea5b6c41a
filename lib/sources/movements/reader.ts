// Picks, block by block, the cheapest way that the node offers to learn a block's movements.

import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { absentBlock } from "../failures.ts";
import { checkSpendingBlocks } from "../prevouts.ts";
import { RestBlocks } from "../rest/blocks.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import type { BlockMovements, ChainSource } from "../source.ts";
import { ActivityRoute, MAX_ACTIVITY_SCRIPTS } from "./activity.ts";
import { BlockFilters } from "./filters.ts";
import { KnownCoinsRoute } from "./known_coins.ts";
import { ProxiedRestRoute } from "./proxied_rest.ts";
import { RestRoute } from "./rest.ts";
import type { MovementRoute } from "./route.ts";
import { VerboseRoute } from "./verbose.ts";

/** The most blocks that are planned for at once. */
const MAX_WINDOW = 256;

/** Up to so many scripts, a filter is matched before a full block is read by each route. */
const FILTER_LIMITS = { rest: 6000, activity: 15_000, verbose: 150_000 };

/** With Chain alone, a stream reads the whole past, so the chain must be no longer than this. */
const MAX_HEIGHT_FOR_CHAIN_ALONE = 20_000;

/** What a client's socket has to offer. */
export interface SocketOffer {
  hasChain(): Promise<boolean>;
  hasOnlyChain(): Promise<boolean>;
}

/** The movements of one stream. */
export class MovementReader {
  readonly #caller: RpcCaller;
  readonly #chain: ChainSource;
  readonly #socket: SocketOffer | undefined;
  readonly #rest: RestBlocks;
  readonly #filters: BlockFilters;
  readonly #knownCoins: KnownCoinsRoute;
  /** What was read ahead is lost when the set grows, so this shrinks then, and slowly recovers. */
  #windowSize = MAX_WINDOW;
  readonly #lastSizes = new WeakMap<ScriptSet, number>();

  constructor(caller: RpcCaller, chain: ChainSource, socket?: SocketOffer) {
    this.#caller = caller;
    this.#chain = chain;
    this.#socket = socket;
    this.#rest = new RestBlocks(caller);
    this.#filters = new BlockFilters(caller);
    this.#knownCoins = new KnownCoinsRoute(caller, chain);
  }

  /** As `CoinSource.prepareMovements`. */
  async prepare(scripts: ScriptSet): Promise<void> {
    this.#share(scripts);
    if (await this.#socket?.hasOnlyChain()) {
      if ((await this.#chain.tip()).height <= MAX_HEIGHT_FOR_CHAIN_ALONE) return;
    }
    await checkSpendingBlocks(this.#caller);
  }

  /** As `CoinSource.movements`. */
  async *read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    this.#share(scripts);
    let done = 0;
    while (done < refs.length) {
      if (scripts.size > (this.#lastSizes.get(scripts) ?? Infinity)) this.#windowSize = 1;
      const { size } = scripts;
      this.#lastSizes.set(scripts, size);
      const window = refs.slice(done, done + this.#windowSize);
      this.#windowSize = Math.min(2 * this.#windowSize, MAX_WINDOW);
      for await (const block of this.#readWindow(window, scripts)) {
        yield block;
        done++;
        if (scripts.size > size) break;
      }
    }
  }

  /** Has other streams take these scripts along when they ask the node to search a block. */
  #share(scripts: ScriptSet): void {
    const { work, context } = this.#caller;
    if (!context.signal.aborted) work.scriptSets.set(context, scripts);
  }

  async *#readWindow(refs: BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    if (await this.#socket?.hasOnlyChain()) return yield* this.#readOverChain(refs, scripts);
    const scriptCount = scripts.size;
    const ruledOut = await this.#filters.ruleOut(refs, scripts, this.#filterLimit(scripts));
    const blocks = this.#readEach(refs.filter((ref) => !ruledOut.has(ref)), scripts);
    try {
      for (const ref of refs) {
        const { height, hash } = ref;
        if (ruledOut.has(ref)) yield { height, hash, movements: [], scriptCount };
        else yield (await blocks.next()).value!;
      }
    } finally {
      await blocks.return();
    }
  }

  /** Chain tells nothing of what a block spends, so the coins that we know are the only route. */
  async *#readOverChain(refs: BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    const { size } = scripts;
    let hasYielded = false;
    for await (const block of this.#knownCoins.readWithPast(refs, scripts)) {
      hasYielded = true;
      yield block;
    }
    if (hasYielded || scripts.size > size) return;
    throw absentBlock(refs[0], "its chain changed while the blocks before were read");
  }

  /** Gives each block by the first route that has it. The last route has all, or fails. */
  async *#readEach(refs: BlockRef[], scripts: ScriptSet): AsyncGenerator<BlockMovements, void> {
    let done = 0;
    for await (const route of this.#routes()) {
      for await (const block of route.read(refs.slice(done), scripts)) {
        done++;
        yield block;
      }
      if (done === refs.length) return;
    }
  }

  /** The routes, cheapest first. */
  async *#routes(): AsyncIterable<MovementRoute> {
    yield new RestRoute(this.#rest);
    // Raw blocks are cheaper than the node's own matching, unless they come as hex.
    const hasRest = this.#rest.mayHaveBlocks && this.#caller.work.shortcuts.hasWorked("REST.block");
    const hasBinaryBlocks = hasRest || await this.#socket?.hasChain();
    if (hasBinaryBlocks) yield this.#knownCoins;
    yield new ActivityRoute(this.#caller);
    if (!hasBinaryBlocks) yield this.#knownCoins;
    yield new ProxiedRestRoute(this.#caller);
    yield new VerboseRoute(this.#caller);
  }

  #filterLimit(scripts: ScriptSet): number {
    if (this.#rest.mayHaveSpentOutputs) return FILTER_LIMITS.rest;
    const mayHaveActivity = scripts.size <= MAX_ACTIVITY_SCRIPTS &&
      this.#caller.work.shortcuts.isOpen("getdescriptoractivity");
    return mayHaveActivity ? FILTER_LIMITS.activity : FILTER_LIMITS.verbose;
  }
}
