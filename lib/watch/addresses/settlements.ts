// The coins that wait for their `settled` event.
//
// A cursor does not hold such a coin, only its block and a short digest of it. After a resume the
// block is read again when its turn comes, and the digests tell which of its coins were reported,
// whatever addresses have been added since. With K as `w`, or as `c` for miners' rewards, the log
// has `Kb.HEIGHT.HASH` for a block, `K.HEIGHT.DIGEST` for a coin, and `Kh.HEIGHT` for the lowest
// block whose turn has not come. The numbers are in base 36.

import { hash256 } from "../../bitcoin/hash.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { outpointKey } from "../../sources/outpoints.ts";
import type { LedgerEvent } from "../address_ledger.ts";
import type { ScriptMovement } from "../address_position.ts";
import { damagedCursor } from "../cursor.ts";
import { type CursorLog, parseEntry } from "../cursor_log.ts";

/** With so many confirmations, the node's wallet spends a miner's reward. */
const REWARD_CONFIRMATIONS = 101;

const RADIX = 36;
const DIGEST_BYTES = 6;

const BLOCK = /^\wb\.([\da-z]{1,6})\.([\da-f]{64})$/;
const COIN = /^\w\.([\da-z]{1,6})\.([\da-z]{1,10})$/;
const NEXT_TURN = /^\wh\.([\da-z]{1,6})$/;

/** A block, and its coins that wait. A coin of which a cursor has told is not known until read. */
interface WaitingBlock extends BlockRef {
  readonly coins: Map<string, ScriptMovement | undefined>;
}

/** Gives the movements of a block, in as many lists as it takes to cover every address. */
export type BlockLookup = (block: BlockRef) => AsyncIterable<readonly ScriptMovement[]>;

/** The block's hash goes in, so that no payer can make two coins with the same digest. */
function digestOf({ hash }: BlockRef, coin: ScriptMovement): string {
  const bytes = hash256(new TextEncoder().encode(hash + outpointKey(coin)));
  const number = bytes.subarray(0, DIGEST_BYTES).reduce((sum, byte) => sum * 256 + byte, 0);
  return number.toString(RADIX);
}

/** The coins that need the same count of confirmations. */
class SettlementQueue {
  readonly #log: CursorLog;
  readonly #kind: string;
  readonly #confirmations: number;
  readonly #blocks = new Map<number, WaitingBlock>();
  /** The coins up to this height have their confirmations now. */
  #dueHeight = -1;
  /** The blocks below this height have had their confirmations, now or before a reorg. */
  #nextTurn = 0;

  constructor(log: CursorLog, kind: string, confirmations: number) {
    this.#log = log;
    this.#kind = kind;
    this.#confirmations = confirmations;
    for (const entry of log.ofKind(`${kind}h`)) {
      this.#nextTurn = parseInt(parseEntry(NEXT_TURN, entry)[0], RADIX);
    }
    for (const entry of log.ofKind(`${kind}b`)) {
      const [digits, hash] = parseEntry(BLOCK, entry);
      const height = parseInt(digits, RADIX);
      this.#blocks.set(height, { height, hash, coins: new Map() });
    }
    for (const entry of log.ofKind(kind)) {
      const [digits, digest] = parseEntry(COIN, entry);
      const block = this.#blocks.get(parseInt(digits, RADIX));
      if (block === undefined) throw damagedCursor();
      block.coins.set(digest, undefined);
    }
  }

  get hasDue(): boolean {
    return this.#dueBlocks().length > 0;
  }

  /** Forgets all above `height`. Only coins of addresses that are no longer watched are left there. */
  removeAbove(height: number): void {
    for (const block of this.#blocks.values()) {
      if (block.height <= height) continue;
      for (const digest of block.coins.keys()) this.#removeDigest(block, digest);
    }
  }

  reach(height: number, tipHeight: number): void {
    this.#dueHeight = Math.min(height, tipHeight - this.#confirmations + 1);
    const nextTurn = Math.min(height + 1, Math.max(this.#nextTurn, this.#dueHeight + 1));
    this.#log.replace(this.#turnEntry(this.#nextTurn), this.#turnEntry(nextTurn));
    this.#nextTurn = nextTurn;
  }

  add({ height, hash }: BlockRef, coin: ScriptMovement): void {
    const block = this.#blocks.get(height) ?? { height, hash, coins: new Map() };
    const digest = digestOf(block, coin);
    this.#blocks.set(height, block);
    block.coins.set(digest, coin);
    this.#log.add(this.#blockEntry(block));
    this.#log.add(this.#coinEntry(block, digest));
  }

  remove(ref: BlockRef, coin: ScriptMovement): void {
    const block = this.#blocks.get(ref.height);
    if (block !== undefined) this.#removeDigest(block, digestOf(ref, coin));
  }

  hasSettled(block: BlockRef, coin: ScriptMovement): boolean {
    if (block.height >= this.#nextTurn) return false;
    return !this.#blocks.get(block.height)?.coins.has(digestOf(block, coin));
  }

  async *settle(lookUp: BlockLookup): AsyncIterable<LedgerEvent> {
    for (const block of this.#dueBlocks()) {
      await this.#identify(block, lookUp);
      for (const [digest, movement] of block.coins) {
        this.#removeDigest(block, digest);
        if (movement !== undefined) yield { movement, block, reverted: false };
      }
    }
  }

  async #identify(block: WaitingBlock, lookUp: BlockLookup): Promise<void> {
    const isComplete = (): boolean => ![...block.coins.values()].includes(undefined);
    if (isComplete()) return;
    for await (const movements of lookUp({ height: block.height, hash: block.hash })) {
      for (const coin of movements.filter(({ type }) => type === "received")) {
        const digest = digestOf(block, coin);
        if (block.coins.has(digest)) block.coins.set(digest, coin);
      }
      if (isComplete()) return;
    }
  }

  #dueBlocks(): WaitingBlock[] {
    const due = [...this.#blocks.values()].filter(({ height }) => height <= this.#dueHeight);
    return due.sort((one, other) => one.height - other.height);
  }

  #removeDigest(block: WaitingBlock, digest: string): void {
    block.coins.delete(digest);
    this.#log.delete(this.#coinEntry(block, digest));
    if (block.coins.size > 0) return;
    this.#blocks.delete(block.height);
    this.#log.delete(this.#blockEntry(block));
  }

  #blockEntry({ height, hash }: BlockRef): string {
    return `${this.#kind}b.${height.toString(RADIX)}.${hash}`;
  }

  #coinEntry({ height }: BlockRef, digest: string): string {
    return `${this.#kind}.${height.toString(RADIX)}.${digest}`;
  }

  #turnEntry(height: number): string {
    return `${this.#kind}h.${height.toString(RADIX)}`;
  }
}

/** Decides when each coin settles. Its methods change the cursor before they yield. */
export class Settlements {
  readonly #rewards: SettlementQueue;
  readonly #payments: SettlementQueue;

  constructor(log: CursorLog, confirmations: number) {
    this.#rewards = new SettlementQueue(log, "c", Math.max(confirmations, REWARD_CONFIRMATIONS));
    this.#payments = new SettlementQueue(log, "w", confirmations);
  }

  /** Takes what an earlier run with `settle` has left out of the log of a run without it. */
  static clear(log: CursorLog): void {
    for (const entry of log.ofKind("c", "cb", "ch", "w", "wb", "wh")) log.delete(entry);
  }

  /** Whether `settle` has anything to do. */
  get hasDue(): boolean {
    return this.#rewards.hasDue || this.#payments.hasDue;
  }

  /** Notes that the stream has reported up to `height`, of a chain that reaches `tipHeight`. */
  reach(height: number, tipHeight: number): void {
    this.#rewards.reach(height, tipHeight);
    this.#payments.reach(height, tipHeight);
  }

  /** Notes that nothing stands of the blocks above `height`. */
  removeAbove(height: number): void {
    this.#rewards.removeAbove(height);
    this.#payments.removeAbove(height);
  }

  /** Notes an event: a coin waits from when it is received in a block until that is undone. */
  note({ movement, block, reverted }: LedgerEvent): void {
    if (block === null || movement.type !== "received") return;
    if (reverted) this.#queueOf(movement).remove(block, movement);
    else this.#queueOf(movement).add(block, movement);
  }

  /** Yields the coins that have their confirmations. It fails if `lookUp` does. */
  async *settle(lookUp: BlockLookup): AsyncIterable<LedgerEvent> {
    yield* this.#rewards.settle(lookUp);
    yield* this.#payments.settle(lookUp);
  }

  /** Takes back the settling of the coins that a block has made, last first. They wait again. */
  *unsettle(block: BlockRef, movements: readonly ScriptMovement[]): Iterable<LedgerEvent> {
    for (const movement of movements.toReversed()) {
      const queue = this.#queueOf(movement);
      if (movement.type !== "received" || !queue.hasSettled(block, movement)) continue;
      queue.add(block, movement);
      yield { movement, block, reverted: true };
    }
  }

  #queueOf({ coinbase }: ScriptMovement): SettlementQueue {
    return coinbase ? this.#rewards : this.#payments;
  }
}
