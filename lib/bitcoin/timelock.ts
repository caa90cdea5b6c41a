// Reads the locks that keep a transaction out of blocks for a time: its locktime, and the relative
// locks in the sequence numbers of its inputs (BIP 68).

import type { Outpoint } from "./references.ts";
import type { TransactionFields, TxInput } from "./transaction.ts";

/** A locktime below this is a height. From here on it is a time. */
const FIRST_TIME = 500_000_000;

/** The locktime has no effect if every input has this sequence number. */
const FINAL_SEQUENCE = 0xffff_ffff;

/** Relative locks hold from this version of transactions on. */
const RELATIVE_LOCK_VERSION = 2;

/** The parts of a sequence number. */
const SEQUENCE = { disabled: 0x8000_0000, countsTime: 0x0040_0000, value: 0x0000_ffff };
const SECONDS_PER_UNIT = 512;

/** One condition that must hold before a node takes a transaction. */
export type Timelock =
  | {
    /** The chain must have reached a height. */
    type: "height";
    /** The lowest height of the tip at which the node takes the transaction. */
    height: number;
  }
  | {
    /** The median time of the last 11 blocks must have passed a time. */
    type: "time";
    /** That time, in seconds since 1970. */
    time: number;
  }
  | {
    /** A coin that the transaction spends must have a count of confirmations. */
    type: "blocks";
    /** That count. */
    blocks: number;
    /** The coin. */
    coin: Outpoint;
  }
  | {
    /** The chain's median time must have moved on since a coin was confirmed. */
    type: "seconds";
    /** By how much. */
    seconds: number;
    /** The coin. */
    coin: Outpoint;
  };

function absoluteLocksOf({ locktime, inputs }: TransactionFields): Timelock[] {
  if (locktime === 0 || inputs.every(({ sequence }) => sequence === FINAL_SEQUENCE)) return [];
  if (locktime < FIRST_TIME) return [{ type: "height", height: locktime }];
  return [{ type: "time", time: locktime }];
}

function relativeLocksOf({ txid, vout, sequence }: TxInput): Timelock[] {
  const value = sequence & SEQUENCE.value;
  if ((sequence & SEQUENCE.disabled) !== 0 || value === 0) return [];
  const coin = { txid, vout };
  if ((sequence & SEQUENCE.countsTime) === 0) return [{ type: "blocks", blocks: value, coin }];
  return [{ type: "seconds", seconds: value * SECONDS_PER_UNIT, coin }];
}

/** Every lock of a transaction, whether or not it has run out. */
export function timelocksOf(transaction: TransactionFields): Timelock[] {
  const hasRelativeLocks = transaction.version >= RELATIVE_LOCK_VERSION;
  const relative = hasRelativeLocks ? transaction.inputs.flatMap(relativeLocksOf) : [];
  return [...absoluteLocksOf(transaction), ...relative];
}
