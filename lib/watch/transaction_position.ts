// What `watchTransaction` knows and has said, as far as a resume needs it.
//
// In the cursor, STATE is `SAID-FATE`, where either part may be empty. SAID is the last event, as
// `TYPE.CONFIRMATIONS.REPLACEMENT`. FATE is `HEIGHT.HASH.REPLACEMENT`. LIST has the inputs, each as
// `TXID.VOUT`.

import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import { ORIGIN } from "../sources/source.ts";
import { CursorList, type CursorParts, damagedCursor, formatCursor } from "./cursor.ts";

/** The kinds of event. */
export type TransactionEventType = "mempool" | "confirmed" | "unconfirmed" | "replaced" | "dropped";

/** The block that holds the transaction, or the one that holds its replacement. */
export interface Fate extends BlockRef {
  replacedBy?: string;
}

/** The last event. */
export interface Said {
  type: TransactionEventType;
  confirmations: number;
  replacedBy?: string;
}

const SAID = /^(mempool|confirmed|unconfirmed|replaced|dropped)\.(\d{1,10})\.([\da-f]{64})?$/;
const FATE = /^(\d{1,10})\.([\da-f]{64})\.([\da-f]{64})?$/;
const INPUT = /^([\da-f]{64})\.(\d{1,10})$/;

function fieldsOf(layout: RegExp, text: string): string[] {
  const match = layout.exec(text);
  if (match === null) throw damagedCursor();
  return match.slice(1);
}

/** The place of a transaction stream. */
export class TransactionPosition {
  /** The last block that has been taken. */
  block: string = ORIGIN.hash;
  said: Said | undefined;
  fate: Fate | undefined;
  readonly #subject: string;
  #inputs: Outpoint[] = [];
  #list = new CursorList();

  /** Of a cursor that another kind of stream or another transaction gave, only the block counts. */
  constructor(subject: string, cursor: CursorParts | undefined) {
    this.#subject = subject;
    if (cursor === undefined) return;
    this.block = cursor.block;
    if (cursor.subject === subject) this.#restore(cursor);
  }

  /** The outputs that the transaction spends. It is empty until they are known. */
  get inputs(): readonly Outpoint[] {
    return this.#inputs;
  }

  set inputs(inputs: readonly Outpoint[]) {
    // Every coinbase has the same empty input, which would make each a replacement of the others.
    const real = inputs.filter(({ txid }) => txid !== ORIGIN.hash);
    this.#inputs = real.map(({ txid, vout }) => ({ txid, vout }));
    this.#list = new CursorList();
    for (const { txid, vout } of real) this.#list.append(`${txid}.${vout}`);
  }

  get cursor(): string {
    const { said, fate } = this;
    const saidText = said ? [said.type, said.confirmations, said.replacedBy].join(".") : "";
    const fateText = fate ? [fate.height, fate.hash, fate.replacedBy].join(".") : "";
    const state = said || fate ? `${saidText}-${fateText}` : "";
    return formatCursor(this.block, this.#subject, state, this.#list);
  }

  #restore({ state, entries }: CursorParts): void {
    const [saidText, fateText] = state.split("-");
    if (saidText) {
      const [type, confirmations, replacedBy] = fieldsOf(SAID, saidText);
      const known = type as TransactionEventType;
      this.said = { type: known, confirmations: Number(confirmations), replacedBy };
    }
    if (fateText) {
      const [height, hash, replacedBy] = fieldsOf(FATE, fateText);
      this.fate = { height: Number(height), hash, replacedBy };
    }
    this.inputs = entries.map((entry) => {
      const [txid, vout] = fieldsOf(INPUT, entry);
      return { txid, vout: Number(vout) };
    });
  }
}
