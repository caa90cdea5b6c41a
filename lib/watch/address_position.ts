// What a stream of addresses has reported, as far as a resume needs it.
//
// In the cursor, STATE is `HASH.COUNT.SCRIPT` while a block is reported only in part. The log has
// the unconfirmed events, as `r.TXID.VOUT.SATS.SCRIPT` and `s.TXID.VOUT.SATS.SPENDER.SCRIPT`. A
// stream of one script leaves out `.SCRIPT` everywhere.

import { outpointKey } from "../sources/outpoints.ts";
import { type Movement, ORIGIN } from "../sources/source.ts";
import { type CursorParts, damagedCursor, formatCursor } from "./cursor.ts";
import { CursorLog, parseEntry } from "./cursor_log.ts";

/** At most so many unconfirmed events stand at once, which keeps a cursor within its limit. */
export const MAX_UNCONFIRMED = 10_000;

const UNFINISHED = /^([\da-f]{64})\.([1-9]\d{0,8})(?:\.([\da-f]+))?$/;
const RECEIVED = /^r\.([\da-f]{64})\.(\d{1,10})\.(\d{1,16})(?:\.([\da-f]+))?$/;
const SPENT = /^s\.([\da-f]{64})\.(\d{1,10})\.(\d{1,16})\.([\da-f]{64})(?:\.([\da-f]+))?$/;

/** A movement that names its script in hex, since an id means nothing to the next run. */
export interface ScriptMovement extends Omit<Movement, "scriptId"> {
  script: string;
}

/**
 * A place inside a block: just after the movement number `count` of `script`, counted from 1. It
 * stays the same place whichever other scripts are watched.
 */
export interface Mark {
  script: string;
  count: number;
}

/** A block whose movements stand only up to a mark. */
export interface UnfinishedBlock extends Mark {
  hash: string;
}

/** The mark that follows each of a block's movements. */
export function marksOf(movements: readonly ScriptMovement[]): Mark[] {
  const counts = new Map<string, number>();
  return movements.map(({ script }) => {
    const count = (counts.get(script) ?? 0) + 1;
    counts.set(script, count);
    return { script, count };
  });
}

/** How many of a block's movements come before `mark`. `marks` is what `marksOf` gives for them. */
export function countBefore(mark: Mark, marks: readonly Mark[]): number {
  const index = marks.findIndex(({ script, count }) =>
    script === mark.script && count === mark.count
  );
  return index < 0 ? marks.length : index + 1;
}

/** Two movements have the same key if they are the same event. */
export function movementKey(movement: Omit<Movement, "scriptId">): string {
  return `${outpointKey(movement)}:${movement.spentBy ?? ""}`;
}

/** The place of an address stream. */
export class AddressPosition {
  /** The last block whose movements have all been reported. */
  block: string = ORIGIN.hash;
  /** The child of `block`, while only some of its movements stand. */
  unfinished: UnfinishedBlock | undefined;
  /** The unconfirmed events, and whatever else the stream has to remember. */
  readonly log: CursorLog = new CursorLog();
  readonly #subject: string;
  readonly #impliedScript: string;
  /** The unconfirmed movements that stand, oldest first. */
  readonly #unconfirmed = new Map<string, ScriptMovement>();

  /**
   * Of a cursor that another kind of stream or another address gave, only the block counts.
   * `impliedScript` is the script that the cursor need not name.
   */
  constructor(subject: string, cursor: CursorParts | undefined, impliedScript = "") {
    this.#subject = subject;
    this.#impliedScript = impliedScript;
    if (cursor === undefined) return;
    this.block = cursor.block;
    if (cursor.subject !== subject) return;
    if (cursor.state !== "") {
      const [hash, count, script = impliedScript] = parseEntry(UNFINISHED, cursor.state);
      this.unfinished = { hash, count: Number(count), script };
    }
    this.log = new CursorLog(cursor.entries);
    for (const entry of this.log.ofKind("r", "s")) {
      const movement = this.#parse(entry);
      this.#unconfirmed.set(movementKey(movement), movement);
    }
  }

  get cursor(): string {
    const { unfinished } = this;
    const state = unfinished === undefined
      ? ""
      : `${unfinished.hash}.${unfinished.count}${this.#suffixOf(unfinished.script)}`;
    return formatCursor(this.block, this.#subject, state, this.log.list);
  }

  get unconfirmedCount(): number {
    return this.#unconfirmed.size;
  }

  /** The unconfirmed movements that stand, in the order in which they were reported. */
  unconfirmed(): ScriptMovement[] {
    return [...this.#unconfirmed.values()];
  }

  hasUnconfirmed(movement: ScriptMovement): boolean {
    return this.#unconfirmed.has(movementKey(movement));
  }

  addUnconfirmed(movement: ScriptMovement): void {
    this.#unconfirmed.set(movementKey(movement), movement);
    this.log.add(this.#format(movement));
  }

  removeUnconfirmed(movement: ScriptMovement): void {
    if (!this.log.delete(this.#format(movement))) throw damagedCursor();
    this.#unconfirmed.delete(movementKey(movement));
  }

  #suffixOf(script: string): string {
    return script === this.#impliedScript ? "" : `.${script}`;
  }

  #format({ txid, vout, sats, spentBy, script }: ScriptMovement): string {
    const coin = `${txid}.${vout}.${sats}`;
    const entry = spentBy === undefined ? `r.${coin}` : `s.${coin}.${spentBy}`;
    return entry + this.#suffixOf(script);
  }

  #parse(entry: string): ScriptMovement {
    if (entry.startsWith("r")) {
      const [txid, vout, sats, script = this.#impliedScript] = parseEntry(RECEIVED, entry);
      return { type: "received", txid, vout: Number(vout), sats: BigInt(sats), script };
    }
    const [txid, vout, sats, spentBy, script = this.#impliedScript] = parseEntry(SPENT, entry);
    return { type: "spent", txid, vout: Number(vout), sats: BigInt(sats), spentBy, script };
  }
}
