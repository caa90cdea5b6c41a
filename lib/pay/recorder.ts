// Gets a payment into the journal.
//
// A transaction that is built here leaves this file only by way of the journal. One that the
// journal turns away is forgotten, so no node ever hears of it.

import type { Transaction } from "../bitcoin/transaction.ts";
import { abortable } from "../common/async.ts";
import { BtcError, ConfigError, messageOf, RpcError } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";
import { isInMempool } from "../sources/rpc/calls.ts";
import { build, type Order } from "./build.ts";
import { deliver, fateInChain } from "./deliver.ts";
import { checkEntry, coinsOf, type Journal, type JournalEntry, JournalError } from "./journal.ts";
import type { Operation } from "./operation.ts";
import { areSameOutputs } from "./outputs.ts";
import { getWalletRecord, listSpendsSince, type WalletIdentity } from "./wallet_calls.ts";

/** How often a wallet is given time to hear of the payments whose change we need. */
const WAITS_FOR_WALLET = 4;

/** How many ids an error names, and how much of each. */
const SHOWN_IDS = 5;
const SHOWN_ID_LENGTH = 80;

function isShortOfMoney(error: unknown): boolean {
  return error instanceof RpcError &&
    /insufficient funds|exceeds your balance/i.test(error.message);
}

/** An id as an error names it. */
export function showId(id: string): string {
  return JSON.stringify(id.length > SHOWN_ID_LENGTH ? `${id.slice(0, SHOWN_ID_LENGTH)}…` : id);
}

/** Finds or makes the entry of one id, and keeps the `sent` of the run true to the journal. */
export class Recorder {
  readonly #operation: Operation;
  readonly #journal: Journal;
  readonly #id: string;
  readonly #order: Order;
  /** The other payments that have turned out to hold coins which the wallet offers. */
  readonly #holders: JournalEntry[] = [];
  /** The ids of those that this run has tried to send, and of those that it has released. */
  readonly #helped = new Set<string>();
  readonly #released = new Set<string>();
  #waits = 0;

  constructor(operation: Operation, journal: Journal, id: string, order: Order) {
    this.#operation = operation;
    this.#journal = journal;
    this.#id = id;
    this.#order = order;
  }

  /** The entry of the id, if it has one. */
  async find(): Promise<JournalEntry | undefined> {
    this.#operation.sent = true;
    const entry = await this.#useJournal(() => this.#journal.get(this.#id));
    if (entry !== undefined) return this.#checkOwn(entry);
    this.#operation.sent = false;
    return undefined;
  }

  /** Gives the entry of the id. It is the one that this builds, unless another call is quicker. */
  async record(wallet: WalletIdentity): Promise<JournalEntry> {
    while (true) {
      const existing = await this.find();
      if (existing !== undefined) return existing;
      try {
        const recorded = await this.#tryOnce(wallet);
        if (recorded !== undefined) return recorded;
      } catch (error) {
        this.#operation.signal.throwIfAborted();
        if (error instanceof JournalError) throw error;
        // Another call with this id may have spent the money that the wallet now lacks.
        const recorded = await this.find();
        if (recorded !== undefined) return recorded;
        throw error;
      }
    }
  }

  async #tryOnce(wallet: WalletIdentity): Promise<JournalEntry | undefined> {
    const held = new Set(this.#holders.flatMap(({ coins }) => coins));
    let transaction: Transaction | undefined;
    try {
      transaction = await build(this.#operation, this.#order, held);
    } catch (error) {
      if (isShortOfMoney(error) && await this.#resendEvicted(wallet)) return undefined;
      throw error;
    }
    if (transaction === undefined) {
      await this.#freeChangeOfHolders(wallet);
      return undefined;
    }
    const entry = await this.#add(wallet, transaction);
    if (entry.id === this.#id) return this.#checkOwn(entry);
    await this.#giveWayTo(entry);
    return undefined;
  }

  async #add(wallet: WalletIdentity, transaction: Transaction): Promise<JournalEntry> {
    const { signal } = this.#operation;
    const coins = coinsOf(transaction);
    const proposed: JournalEntry = {
      id: this.#id,
      wallet: wallet.name,
      outputs: { ...this.#order.outputs },
      txid: transaction.txid,
      hex: encodeHex(transaction.raw),
      coins,
      block: wallet.block,
    };
    signal.throwIfAborted();
    this.#operation.sent = true;
    const entry = await this.#useJournal(() => this.#journal.add(proposed, { signal }));
    checkEntry(entry);
    if (entry.id === this.#id) return entry;
    if (!entry.coins.some((coin) => coins.includes(coin))) throw this.#wrongEntry(entry);
    this.#operation.sent = false;
    return entry;
  }

  /** A payment keeps its coins until a block has shown that it can no longer confirm. */
  async #giveWayTo(holder: JournalEntry): Promise<void> {
    const { signal } = this.#operation;
    const fate = await fateInChain(this.#operation, checkEntry(holder), holder.block);
    if (fate?.type !== "conflicted" || this.#released.has(holder.id)) {
      this.#holders.push(holder);
      return;
    }
    this.#released.add(holder.id);
    await this.#useJournal(() => this.#journal.release(holder.id, { signal }));
  }

  /**
   * The money that is needed is in the coins of other payments. Their callers may be about to send
   * them, or may have been killed. Sending them here is safe, and lets the wallet spend their change.
   */
  async #freeChangeOfHolders(wallet: WalletIdentity): Promise<void> {
    const unhelped = this.#holders.filter(({ id }) => !this.#helped.has(id));
    for (const holder of unhelped) await this.#help(holder);
    if (unhelped.length > 0 || await this.#resendEvicted(wallet)) return;
    this.#waits++;
    if (this.#waits <= WAITS_FOR_WALLET) return await this.#operation.pause(this.#waits);
    const ids = this.#holders.slice(0, SHOWN_IDS).map(({ id }) => showId(id)).join(", ");
    throw new BtcError(
      "Cannot pay: insufficient funds, apart from coins that are held by payments which are not " +
        `in the mempool of the wallet's node: ${ids}`,
    );
  }

  /**
   * A wallet cannot spend the change of a payment that has left the mempool, and may take a day to
   * send it again. This sends those of the journal, and says whether there were any. The wallet's
   * other transactions are left alone, since their owner may be holding them back.
   */
  async #resendEvicted({ block }: WalletIdentity): Promise<boolean> {
    const operation = this.#operation;
    const helpedBefore = this.#helped.size;
    for (const txid of await operation.one(listSpendsSince(block, "unconfirmed")) ?? []) {
      if (await operation.one(isInMempool(txid))) continue;
      const record = await operation.one(getWalletRecord(txid));
      if (record === null) continue;
      const [coin] = coinsOf(record.transaction);
      const holder = await this.#useJournal(() => this.#journal.holderOf(coin));
      if (holder?.txid === txid && !this.#helped.has(holder.id)) await this.#help(holder);
    }
    return this.#helped.size > helpedBefore;
  }

  /** Sends another payment of the journal. */
  async #help(entry: JournalEntry): Promise<void> {
    this.#helped.add(entry.id);
    try {
      await deliver(this.#operation, checkEntry(entry), entry.block);
    } catch (error) {
      // The node's refusal of that payment is for its own caller to hear.
      if (!(error instanceof RpcError)) throw error;
    }
  }

  #checkOwn(entry: JournalEntry): JournalEntry {
    checkEntry(entry);
    if (entry.id !== this.#id) throw this.#wrongEntry(entry);
    if (areSameOutputs(entry.outputs, this.#order.outputs)) return entry;
    this.#operation.sent = false;
    throw new ConfigError(
      `Cannot pay: the id ${showId(this.#id)} is taken by a payment with other outputs, whose ` +
        `txid is ${entry.txid}`,
    );
  }

  #wrongEntry({ id }: JournalEntry): JournalError {
    return new JournalError(`The journal gave the entry of ${showId(id)} for ${showId(this.#id)}`);
  }

  async #useJournal<T>(action: () => Promise<T>): Promise<T> {
    const { signal } = this.#operation;
    try {
      return await abortable(Promise.resolve(action()), signal);
    } catch (cause) {
      signal.throwIfAborted();
      if (cause instanceof JournalError) throw cause;
      throw new JournalError(`Cannot use the journal: ${messageOf(cause)}`, { cause });
    }
  }
}
