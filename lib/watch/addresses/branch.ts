// The sequences of scripts that descriptors stand for, and how far each is watched.
//
// The cursor's log has `g.ID.USED` for each sequence of which an index has been used. For the
// last few blocks, `u.ID.HEIGHT.USED` tells the lower count with which the blocks up to HEIGHT were
// reported, so that a reorg after a resume does not take back a payment that lay beyond the gap.

import type { IndexRange } from "../../sources/descriptors.ts";
import { type CursorLog, parseEntry } from "../cursor_log.ts";
import type { WatchedDescriptor } from "./types.ts";

/** BIP 32 has so many indexes that are not hardened. */
const INDEX_COUNT = 2 ** 31;

/** The earlier counts of so many blocks are kept. */
const HISTORY_BLOCKS = 12;

const USAGE = /^g\.([\da-f]{16})\.(\d{1,10})$/;
const EARLIER_USAGE = /^u\.([\da-f]{16})\.(\d{1,10})\.(\d{1,10})$/;

/** A descriptor, or one path of a multipath descriptor. */
export interface Branch {
  /** A digest of its first scripts, so that it does not depend on how the descriptor is spelled. */
  readonly id: string;
  readonly descriptor: Required<WatchedDescriptor>;
  /** Its place among the paths, if the descriptor has several. */
  readonly path: number | undefined;
  readonly isRanged: boolean;
  /** The scripts at each index. */
  derive(range: IndexRange): Promise<Uint8Array[][]>;
}

/** The count of used indexes with which the blocks up to `height` were reported. */
interface EarlierUsage {
  height: number;
  used: number;
}

function earlierEntry(id: string, { height, used }: EarlierUsage): string {
  return `u.${id}.${height}.${used}`;
}

/**
 * How many indexes of each branch have been used. That never goes down, as in a wallet: an address
 * has been handed out, even if the payment to it is undone.
 */
export class BranchUsage {
  readonly #log: CursorLog;
  /** Branches that this run does not watch are kept too, since they may yet be added. */
  readonly #usedById = new Map<string, number>();
  /** Each list is in the order of the heights. */
  readonly #historyById = new Map<string, EarlierUsage[]>();
  /** The highest `gap` and `next_index` with which each branch has been given. */
  readonly #widestById = new Map<string, Required<WatchedDescriptor>>();

  constructor(log: CursorLog) {
    this.#log = log;
    for (const entry of log.ofKind("g")) {
      const [id, used] = parseEntry(USAGE, entry);
      this.#usedById.set(id, Number(used));
    }
    for (const entry of log.ofKind("u")) {
      const [id, height, used] = parseEntry(EARLIER_USAGE, entry);
      this.#remember(id, { height: Number(height), used: Number(used) });
    }
  }

  /** The indexes below this one are watched, or were when the block at `height` was reported. */
  endOf(branch: Branch, height = Infinity): number {
    if (!branch.isRanged) return 1;
    const { gap, next_index } = this.#widestOf(branch);
    const earlier = this.#historyById.get(branch.id)?.find((each) => each.height >= height);
    const used = earlier?.used ?? this.#usedById.get(branch.id) ?? 0;
    return Math.min(Math.max(next_index, used) + gap, INDEX_COUNT);
  }

  /** Notes that the user has given a branch, perhaps once more and with a wider range. */
  widen(branch: Branch): void {
    if (branch.isRanged) this.#widestById.set(branch.id, this.#widestOf(branch));
  }

  /**
   * Notes that an index is used after the block at `height`, and gives whether more indexes are
   * watched for that.
   */
  use(branch: Branch, index: number, height: number): boolean {
    const { id, isRanged } = branch;
    const used = this.#usedById.get(id) ?? 0;
    if (!isRanged || index < used) return false;
    const end = this.endOf(branch);
    this.#usedById.set(id, index + 1);
    this.#log.replace(`g.${id}.${used}`, `g.${id}.${index + 1}`);
    this.#remember(id, { height, used });
    return this.endOf(branch) > end;
  }

  /** Notes that the block at `height` is the last of which anything stands, after a step either way. */
  reach(height: number): void {
    for (const [id, history] of this.#historyById) {
      const isKept = (each: EarlierUsage): boolean =>
        each.height <= height && each.height > height - HISTORY_BLOCKS;
      for (const each of history) {
        if (!isKept(each)) this.#log.delete(earlierEntry(id, each));
      }
      const kept = history.filter(isKept);
      if (kept.length > 0) this.#historyById.set(id, kept);
      else this.#historyById.delete(id);
      // The count of a block that has been undone also held for the blocks below it.
      const undone = history.find((each) => each.height > height);
      if (undone !== undefined) this.#remember(id, { height, used: undone.used });
    }
  }

  /** Of two counts for the same block, the first holds. */
  #remember(id: string, earlier: EarlierUsage): void {
    const history = this.#historyById.get(id) ?? [];
    if (earlier.height <= (history.at(-1)?.height ?? -1)) return;
    history.push(earlier);
    this.#historyById.set(id, history);
    this.#log.add(earlierEntry(id, earlier));
  }

  #widestOf({ id, descriptor }: Branch): Required<WatchedDescriptor> {
    const other = this.#widestById.get(id) ?? descriptor;
    return {
      desc: descriptor.desc,
      gap: Math.max(descriptor.gap, other.gap),
      next_index: Math.max(descriptor.next_index, other.next_index),
    };
  }
}
