// Brings a wallet's transaction to the node, or finds out what has become of it.
//
// A wallet records every confirmed transaction that spends one of its coins. So it can tell a
// confirmed payment from a conflicted one, however old, with no index and on a pruned node.

import type { Transaction } from "../bitcoin/transaction.ts";
import { findSpender } from "../sources/outpoints.ts";
import { groupsOf } from "../sources/rpc/caller.ts";
import { isInMempool, optional } from "../sources/rpc/calls.ts";
import type { Asker } from "./operation.ts";
import { cannotTell, rivalInMempool, submit } from "./submit.ts";
import { getWalletRecord, listSpendsSince, type WalletRecord } from "./wallet_calls.ts";

const RECORDS_AT_ONCE = 8;
const WALLET_REMEDY = "Nor does the wallet. Call again when the node and the wallet have caught up";

/** Where a transaction stands. */
export type Delivery =
  | { type: "accepted" | "known" | "confirmed" }
  | {
    type: "conflicted";
    replacedBy?: string;
    /** The confirmations of the rival. Without them, it is only in the mempool. */
    depth?: number;
  };

async function recordsOf(asker: Asker, txids: readonly string[]): Promise<WalletRecord[]> {
  const records: (WalletRecord | null)[] = [];
  for (const group of groupsOf(txids, RECORDS_AT_ONCE)) {
    records.push(...await Promise.all(group.map((txid) => asker.one(getWalletRecord(txid)))));
  }
  return records.filter((record) => record !== null);
}

function parentsOf(asker: Asker, { inputs }: Transaction): Promise<WalletRecord[]> {
  return recordsOf(asker, [...new Set(inputs.map(({ txid }) => txid))]);
}

/** What the chain has done with a transaction that the wallet may know, if anything. */
async function fateOf(asker: Asker, record: WalletRecord | null): Promise<Delivery | undefined> {
  if (record === null || record.confirmations === 0) return undefined;
  if (record.confirmations > 0) return { type: "confirmed" };
  const rivals = await recordsOf(asker, record.conflicts);
  const winner = rivals.find(({ confirmations }) => confirmations > 0);
  return { type: "conflicted", replacedBy: winner?.transaction.txid, depth: -record.confirmations };
}

/** The confirmed transaction that spends one of the coins, which were unspent at `block`. */
async function spenderSince(
  asker: Asker,
  { inputs }: Transaction,
  block: string | null,
): Promise<WalletRecord | undefined> {
  const txids = await asker.one(listSpendsSince(block, "confirmed")) ??
    await asker.one(listSpendsSince(null, "confirmed"));
  for (const group of groupsOf(txids ?? [], RECORDS_AT_ONCE)) {
    for (const record of await recordsOf(asker, group)) {
      if (record.confirmations > 0 && findSpender([record.transaction], inputs)) return record;
    }
  }
  return undefined;
}

/**
 * What the chain has done with a transaction, if anything. The wallet has never heard of one that
 * was not broadcast, so for such a one it is asked about the coins.
 */
export async function fateInChain(
  asker: Asker,
  transaction: Transaction,
  block: string | null,
): Promise<Delivery | undefined> {
  const record = await asker.one(getWalletRecord(transaction.txid));
  if (record !== null) return await fateOf(asker, record);
  const parents = await parentsOf(asker, transaction);
  const lostParent = parents.find(({ confirmations }) => confirmations < 0);
  if (lostParent !== undefined) return { type: "conflicted", depth: -lostParent.confirmations };
  const spender = await spenderSince(asker, transaction, block);
  if (spender === undefined) return undefined;
  const { txid } = spender.transaction;
  if (txid === transaction.txid) return { type: "confirmed" };
  return { type: "conflicted", replacedBy: txid, depth: spender.confirmations };
}

/** Sends the unconfirmed parents, which the node may have forgotten. Gives the conflict of one. */
async function deliverParents(
  asker: Asker,
  transaction: Transaction,
): Promise<Delivery | undefined> {
  for (const parent of await parentsOf(asker, transaction)) {
    // What the wallet's owner has abandoned is not ours to bring back.
    if (parent.confirmations > 0 || parent.isAbandoned) continue;
    const delivery = await deliver(asker, parent.transaction, null);
    // The parent's rival spends none of our coins, so it is not named as our replacement.
    if (delivery.type === "conflicted") return { type: "conflicted", depth: delivery.depth };
  }
  return undefined;
}

/** Sends a transaction unless its fate is settled. A refusal is thrown. */
export async function deliver(
  asker: Asker,
  transaction: Transaction,
  block: string | null,
): Promise<Delivery> {
  const { txid } = transaction;
  const settled = await fateOf(asker, await asker.one(getWalletRecord(txid)));
  if (settled !== undefined) return settled;
  // If ours pays the higher fee, sending it would throw somebody's transaction out of the mempool.
  const rival = await rivalInMempool(asker, transaction);
  if (typeof rival === "string") return { type: "conflicted", replacedBy: rival };

  const wasKnown = await asker.one(optional(isInMempool(txid)));
  let submission = await submit(asker, transaction);
  if (submission.type === "refused" && submission.kind === "missing") {
    const conflict = await deliverParents(asker, transaction);
    if (conflict !== undefined) return conflict;
    submission = await submit(asker, transaction);
  }
  if (submission.type === "accepted" && wasKnown) return { type: "known" };
  if (submission.type !== "refused") return submission;
  if (submission.kind !== "missing") throw submission.error;
  const fate = await fateInChain(asker, transaction, block);
  if (fate === undefined) throw cannotTell(submission, WALLET_REMEDY);
  return fate;
}
