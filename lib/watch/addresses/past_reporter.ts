// Reports the pasts of added addresses, a part at a time, so that new blocks are not held up.

import type { BlockRef } from "../../bitcoin/references.ts";
import { BehindError } from "../../sources/failures.ts";
import { type ChainSource, ORIGIN } from "../../sources/source.ts";
import type { LedgerEvent, ScriptBlock } from "../address_ledger.ts";
import { countBefore, marksOf, type ScriptMovement } from "../address_position.ts";
import { LONGEST_RUN, runTowards } from "../ancestry.ts";
import type { Matcher } from "./matcher.ts";
import type { Past, Pasts } from "./pasts.ts";
import type { RecentBlocks } from "./recent_blocks.ts";

/** A part should take about this long. */
const PART_MS = 1000;
const FIRST_PART_SIZE = 8;

/** A past that stands inside a block that is to be undone, with its movements that stand there. */
export interface UnfinishedPast {
  past: Past;
  standing: readonly ScriptMovement[];
}

/** Moves the pasts of one stream. */
export class PastReporter {
  readonly #chain: ChainSource;
  readonly #pasts: Pasts;
  readonly #matcher: Matcher;
  readonly #recent: RecentBlocks;
  /** The count of blocks in the next part. */
  #partSize = FIRST_PART_SIZE;
  /** Some blocks in a row that lead to the stream's last block. */
  #ancestors: BlockRef[] = [];

  constructor(chain: ChainSource, pasts: Pasts, matcher: Matcher, recent: RecentBlocks) {
    this.#chain = chain;
    this.#pasts = pasts;
    this.#matcher = matcher;
    this.#recent = recent;
  }

  /**
   * Takes a past some blocks towards `head`, and yields the events of each block as a list of their
   * own. It fails with `BehindError` if the node does not show the way.
   */
  async *advance(head: BlockRef): AsyncIterable<Iterable<LedgerEvent>> {
    const next = this.#pasts.next(head.height);
    if (next === undefined) return;
    const { past, until } = next;
    const ancestors = await this.#ancestorsAfter(past.height, head);
    const refs = ancestors.slice(0, Math.min(this.#partSize, until - past.height));
    const startedAt = performance.now();
    for await (const block of this.#matcher.blocks(past.list, refs, past.mark)) {
      const reported = block.movements.length > 0 ? this.#recent.get(block.hash) : undefined;
      if (reported !== undefined) {
        this.#recent.set(await this.#matcher.join(block, reported.movements));
      }
      yield this.#connect(past, block);
    }
    const isQuick = performance.now() - startedAt < PART_MS;
    const size = isQuick ? Math.max(this.#partSize, 2 * refs.length) : Math.ceil(refs.length / 2);
    this.#partSize = Math.min(size, LONGEST_RUN);
  }

  /** Reads what pasts have reported of a block that is to be undone. Only a resume leaves any. */
  async unfinishedIn(ref: BlockRef): Promise<UnfinishedPast[]> {
    const unfinished: UnfinishedPast[] = [];
    for (const past of [...this.#pasts.all]) {
      const { list, height, mark } = past;
      if (mark === undefined || height + 1 !== ref.height) continue;
      const { movements } = await this.#matcher.staleBlock(list, ref, mark);
      unfinished.push({
        past,
        standing: movements.slice(0, countBefore(mark, marksOf(movements))),
      });
    }
    return unfinished;
  }

  /** Takes back what those pasts have reported of a block. */
  *disconnect(block: BlockRef, unfinished: UnfinishedPast[]): Iterable<LedgerEvent> {
    this.#ancestors = [];
    for (const { past, standing } of unfinished) {
      const marks = marksOf(standing);
      for (let index = standing.length - 1; index >= 0; index--) {
        this.#pasts.move(past, past.height, index === 0 ? undefined : marks[index - 1]);
        yield { movement: standing[index], block, reverted: true };
      }
    }
  }

  *#connect(past: Past, block: ScriptBlock): Iterable<LedgerEvent> {
    const marks = marksOf(block.movements);
    const first = past.mark === undefined ? 0 : countBefore(past.mark, marks);
    for (let index = first; index < marks.length; index++) {
      this.#pasts.move(past, past.height, marks[index]);
      yield { movement: block.movements[index], block, reverted: false };
    }
    this.#pasts.move(past, block.height, undefined);
  }

  /** At least one of the blocks after `height` on the way to `head`. */
  async #ancestorsAfter(height: number, head: BlockRef): Promise<BlockRef[]> {
    const known = this.#ancestors.findIndex((block) => block.height === height + 1);
    if (known >= 0) return this.#ancestors.slice(known);
    const hash = height === ORIGIN.height ? ORIGIN.hash : await this.#chain.hashAt(height);
    const count = Math.min(head.height - height, 2 * LONGEST_RUN);
    const run = hash === null
      ? undefined
      : await runTowards(this.#chain, { height, hash }, count, head);
    if (run === undefined) {
      const message = `The node gives no chain of blocks from height ${height + 1} up to the ` +
        `block ${head.hash}, which the past of an added address needs`;
      throw new BehindError(message, head.height);
    }
    // A run that stops short of the head is certain only where many blocks stand on it.
    this.#ancestors = height + count === head.height ? run : run.slice(0, LONGEST_RUN);
    return this.#ancestors;
  }
}
