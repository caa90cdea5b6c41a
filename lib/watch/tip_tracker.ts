// Keeps a stream from following a node backwards.
//
// A tip that is no higher than the last one may be a reorg. It may also be a node that is
// reindexing, was restored from a copy, or has just taken another's place. Only the first counts,
// and it shows in that the node knows the last tip and has decided against it.

import { sleep } from "../common/async.ts";
import { BehindError, stillSyncing } from "../sources/failures.ts";
import type { BlockStatus, NodeTip } from "../sources/source.ts";
import type { Watch } from "./watch.ts";

/** The longest wait at the node, which is how long an ended stream may still hold its thread. */
export const LONGEST_WAIT_MS = 10_000;

/** A wait that brings nothing new in less time than this has not really waited. */
const SHORTEST_WAIT_MS = 500;
const PAUSE_STEP_MS = 100;
const LONGEST_PAUSE_MS = 1000;

/** Whether the node knows a block and has decided against it. */
export function isRejected({ verdict }: BlockStatus): boolean {
  return verdict === "invalid" || verdict === "passed over";
}

/** The best tip that a stream has seen. Its methods return only once the node has come that far. */
export class TipTracker {
  readonly #watch: Watch;
  #tip: NodeTip;
  /** The waits in a row that ended at once with nothing new. */
  #hastyWaits = 0;

  private constructor(watch: Watch, tip: NodeTip) {
    this.#watch = watch;
    this.#tip = tip;
  }

  /** Starts from the node's present tip. */
  static async open(watch: Watch): Promise<TipTracker> {
    return new TipTracker(watch, await watch.source.chain.tip());
  }

  get tip(): NodeTip {
    return this.#tip;
  }

  /** Asks for the tip. */
  async refresh(): Promise<void> {
    await this.#accept(await this.#watch.source.chain.tip());
  }

  /** Waits for up to about `ms` for another tip. */
  async wait(ms: number): Promise<void> {
    const known = this.#tip;
    if (known.headers !== undefined && known.headers > known.height) {
      await this.#watch.lag("headers", stillSyncing(known.height, known.headers), known.height);
      return await this.refresh();
    }
    const startedAt = performance.now();
    await this.#accept(await this.#watch.source.chain.waitForTip(known, ms));

    // A node that is stopping ends every wait at once, and so may a proxy or a fake.
    const isHasty = this.#tip.hash === known.hash &&
      performance.now() - startedAt < Math.min(ms / 2, SHORTEST_WAIT_MS);
    const pause = Math.min(this.#hastyWaits * PAUSE_STEP_MS, LONGEST_PAUSE_MS, ms);
    this.#hastyWaits = isHasty ? this.#hastyWaits + 1 : 0;
    if (isHasty) await sleep(pause, this.#watch.signal);
  }

  #isAsFar(tip: NodeTip): boolean {
    return tip.hash === this.#tip.hash || tip.height > this.#tip.height;
  }

  async #accept(first: NodeTip): Promise<void> {
    const { chain } = this.#watch.source;
    const best = this.#tip;
    let tip = first;
    while (!this.#isAsFar(tip)) {
      const status = await chain.statusOf(best);
      tip = status.tip;
      if (this.#isAsFar(tip) || isRejected(status)) break;
      const message = `The node's tip is at height ${tip.height}. It has neither reached nor ` +
        `rejected the block ${best.hash} at height ${best.height}, which was the tip before`;
      await this.#watch.lag("tip", new BehindError(message, best.height), tip.height);
      tip = await chain.tip();
    }
    this.#tip = tip;
    this.#watch.endLag("tip");
    const isStuck = tip.hash === best.hash && (tip.headers ?? -1) > tip.height;
    if (!isStuck) this.#watch.endLag("headers");
  }
}
