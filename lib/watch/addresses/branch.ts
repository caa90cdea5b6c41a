// The sequences of scripts that descriptors stand for, and how far each is watched.
//
// The cursor's log has `g.ID.USED` for each sequence of which an index has been used.

import type { IndexRange } from "../../sources/descriptors.ts";
import { type CursorLog, parseEntry } from "../cursor_log.ts";
import type { WatchedDescriptor } from "./types.ts";

/** BIP 32 has so many indexes that are not hardened. */
export const INDEX_COUNT = 2 ** 31;

const USAGE = /^g\.([\da-f]{16})\.(\d{1,10})$/;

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

/**
 * How many indexes of each branch have been used. That never goes down, as in a wallet: an address
 * has been handed out, even if the payment to it is undone.
 */
export class BranchUsage {
  readonly #log: CursorLog;
  /** Branches that this run does not watch are kept too, since they may yet be added. */
  readonly #usedById = new Map<string, number>();

  constructor(log: CursorLog) {
    this.#log = log;
    for (const entry of log.ofKind("g")) {
      const [id, used] = parseEntry(USAGE, entry);
      this.#usedById.set(id, Number(used));
    }
  }

  /** The indexes below this one are watched. */
  endOf({ id, isRanged, descriptor }: Branch): number {
    if (!isRanged) return 1;
    const used = Math.max(descriptor.next_index, this.#usedById.get(id) ?? 0);
    return Math.min(used + descriptor.gap, INDEX_COUNT);
  }

  /** Notes that an index is used, and gives whether more indexes are watched for that. */
  use(branch: Branch, index: number): boolean {
    const { id, isRanged } = branch;
    const used = this.#usedById.get(id) ?? 0;
    if (!isRanged || index < used) return false;
    const end = this.endOf(branch);
    this.#usedById.set(id, index + 1);
    this.#log.replace(`g.${id}.${used}`, `g.${id}.${index + 1}`);
    return this.endOf(branch) > end;
  }
}
