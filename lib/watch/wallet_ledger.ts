// Turns blocks and looks at the mempool into the events of a wallet.
//
// The ledger of an address already knows what to report and take back, and how to resume at any
// event. So each transaction goes through that ledger as one movement, of its net amount.

import type { BlockRef } from "../bitcoin/references.ts";
import type {
  Departure,
  WalletBlock,
  WalletOutput,
  WalletSource,
  WalletTransaction,
} from "../sources/wallet.ts";
import { AddressLedger, type LedgerEvent, type ScriptBlock } from "./address_ledger.ts";
import type { AddressPosition, ScriptMovement } from "./address_position.ts";

/** What every event of a wallet has. */
export interface WalletEventBase {
  /** Whether the transaction raises or lowers the balance. */
  type: "received" | "sent";
  /** The transaction. */
  txid: string;
  /** By how much it does. What is sent includes the fee, and leaves out the change. */
  sats: bigint;
  /** Whether it is a miner's reward, which cannot be spent until it has 101 confirmations. */
  coinbase: boolean;
  /** The height of the block that holds it; `null` in the mempool. */
  height: number | null;
  /** The hash of that block. */
  hash: string | null;
  /** Where to resume, so that the next event is the one after this. `from` takes it. */
  cursor: string;
}

/** A transaction of the wallet is in the mempool, or in a block. */
export interface WalletTransactionEvent extends WalletEventBase {
  /** This event undoes nothing. */
  reverted: false;
  /**
   * The wallet's coins that it spends, less all its outputs, or `null` if it spends none. That is
   * its fee, unless others have added inputs.
   */
  fee: bigint | null;
  /** All its outputs if it spends coins of the wallet, and else those that pay the wallet. */
  outputs: WalletOutput[];
}

/** An earlier event of the same `txid` and `hash` no longer holds. */
export interface WalletRevertEvent extends WalletEventBase {
  /** This event undoes that one. */
  reverted: true;
  /**
   * `reorged` undoes a block. The others undo the mempool: a `mined` transaction comes again with
   * its block, a `replaced` one has lost to a bump or a conflict, and of a `dropped` one no more is
   * known.
   */
  reason: "mined" | "replaced" | "dropped" | "reorged";
  /** The txid of what replaced it, if the wallet knows that. */
  replacedBy?: string;
}

/** A transaction has changed the wallet's balance, or that was undone. */
export type WalletEvent = WalletTransactionEvent | WalletRevertEvent;

const NOTHING_UNREAD: ReadonlySet<string> = new Set();

function movementOf({ txid, net, fee }: WalletTransaction): ScriptMovement {
  const isReceived = net > 0n || fee === null;
  if (isReceived) return { type: "received", txid, vout: 0, sats: net, script: "" };
  return { type: "spent", txid, vout: 0, sats: -net, spentBy: txid, script: "" };
}

function movementsOf({ height, hash, transactions }: WalletBlock): ScriptBlock {
  return { height, hash, movements: transactions.map(movementOf) };
}

/** The transactions of one block or one look at the mempool, and those that they rule out. */
class Findings {
  readonly byTxid = new Map<string, WalletTransaction>();
  /** The txid of the winner, by the txid of each loser. */
  readonly replacements = new Map<string, string>();

  constructor(transactions: readonly WalletTransaction[]) {
    for (const transaction of transactions) {
      this.byTxid.set(transaction.txid, transaction);
      for (const loser of transaction.conflicts) this.replacements.set(loser, transaction.txid);
    }
  }
}

/** Gives the events of one stream, and moves its position with each. */
export class WalletLedger {
  readonly #wallet: WalletSource;
  readonly #position: AddressPosition;
  readonly #ledger: AddressLedger;

  constructor(wallet: WalletSource, position: AddressPosition) {
    this.#wallet = wallet;
    this.#position = position;
    this.#ledger = new AddressLedger(position);
  }

  /** Reports a block. What it confirms or conflicts with is first taken back as unconfirmed. */
  async *connect(block: WalletBlock): AsyncIterable<WalletEvent> {
    const findings = new Findings(block.transactions);
    if (findings.replacements.size > 0) {
      const kept = this.#position.unconfirmed()
        .filter(({ txid }) => !findings.replacements.has(txid));
      yield* this.#describe(this.#ledger.update(kept, NOTHING_UNREAD), findings);
    }
    yield* this.#describe(this.#ledger.connect(movementsOf(block)), findings, block);
  }

  disconnect(block: WalletBlock, parent: BlockRef): AsyncIterable<WalletEvent> {
    const events = this.#ledger.disconnect(movementsOf(block), parent);
    return this.#describe(events, new Findings(block.transactions));
  }

  /** Reports how the mempool differs from what stands. Without `mayAdd`, it only takes back. */
  update(transactions: readonly WalletTransaction[], mayAdd: boolean): AsyncIterable<WalletEvent> {
    const movements = transactions.map(movementOf)
      .filter((movement) => mayAdd || this.#position.hasUnconfirmed(movement));
    const events = this.#ledger.update(movements, NOTHING_UNREAD);
    return this.#describe(events, new Findings(transactions));
  }

  /** Adds what the wallet knows to events of the ledger. `mined` is the block being connected. */
  async *#describe(
    events: Iterable<LedgerEvent>,
    findings: Findings,
    mined?: BlockRef,
  ): AsyncIterable<WalletEvent> {
    for (const { movement: { type, txid, sats }, block, reverted } of events) {
      const { cursor } = this.#position;
      const transaction = findings.byTxid.get(txid);
      const base = {
        type: type === "spent" ? "sent" : type,
        txid,
        sats,
        coinbase: transaction?.isCoinbase ?? false,
        height: block?.height ?? null,
        hash: block?.hash ?? null,
      } as const;
      if (!reverted) {
        const { fee, outputs } = transaction!;
        yield { ...base, reverted, fee, outputs, cursor };
      } else if (block !== null) {
        yield { ...base, reverted, reason: "reorged", cursor };
      } else if (mined !== undefined) {
        yield { ...base, reverted, reason: "mined", cursor };
      } else {
        yield { ...base, reverted, ...await this.#departureOf(txid, findings), cursor };
      }
    }
  }

  async #departureOf(txid: string, findings: Findings): Promise<Departure> {
    const replacedBy = findings.replacements.get(txid);
    if (replacedBy !== undefined) return { reason: "replaced", replacedBy };
    return await this.#wallet.departureOf(txid);
  }
}
