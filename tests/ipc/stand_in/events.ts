// Tells a subscriber what has changed between two looks at the node. Unlike the real node, it
// misses what comes and goes between them, and never reports a flush.

import { decodeBlock, decodeTransaction, type Transaction } from "../../../mod.ts";
import type { ChainNotifications } from "../../../lib/generated/ipc/chain.ts";
import { type Backend, Crash, forkOf, type IndexEntry } from "./backend.ts";
import { fromHex, writeHash } from "./encoding.ts";

const REASON = { expiry: 0, reorg: 2, conflict: 4, replaced: 5 };

/** The tip and the mempool at one moment. Parents come before their children. */
export interface Snapshot {
  tip: IndexEntry;
  mempool: Map<string, Transaction>;
}

export async function takeSnapshot(node: Backend, previous?: Snapshot): Promise<Snapshot> {
  const tip = await node.tip();
  const entries: Record<string, { ancestorcount: number }> = await node.call("getrawmempool", true);
  const txids = Object.keys(entries)
    .sort((first, second) => entries[first].ancestorcount - entries[second].ancestorcount);
  const mempool = new Map<string, Transaction>();
  for (const txid of txids) {
    let transaction = previous?.mempool.get(txid);
    if (!transaction) {
      const hex = await node.lookUp("getrawtransaction", txid);
      if (hex === undefined) return await takeSnapshot(node, previous);
      transaction = decodeTransaction(fromHex(hex));
    }
    mempool.set(txid, transaction);
  }
  return await node.tip() === tip ? { tip, mempool } : await takeSnapshot(node, previous);
}

/** Awaits a call to the subscriber. The real node does not outlive one that fails. */
export async function callBack(call: Promise<unknown>) {
  try {
    await call;
  } catch (error) {
    throw new Crash(`a subscriber left, or failed a callback (${(error as Error).message})`);
  }
}

/** The blocks above `fork` up to `tip`, lowest first. */
async function readBranch(node: Backend, fork: IndexEntry, tip: IndexEntry) {
  const blocks = [];
  for (let block = tip; block !== fork; block = block.parent!) {
    blocks.push({
      hash: writeHash(block.hash),
      prevHash: writeHash(block.parent!.hash),
      height: block.height,
      data: fromHex(await node.call("getblock", block.hash, 0)),
      chainTimeMax: block.maxTime,
    });
  }
  return blocks.reverse();
}

const spentBy = (transactions: Transaction[]) =>
  transactions.flatMap(({ inputs }) => inputs.map(({ txid, vout }) => `${txid}:${vout}`));

export async function reportChanges(
  node: Backend,
  subscriber: ChainNotifications,
  before: Snapshot,
  after: Snapshot,
) {
  const fork = forkOf(before.tip, after.tip);
  const disconnected = await readBranch(node, fork, before.tip);
  const connected = await readBranch(node, fork, after.tip);
  const mined = connected.flatMap(({ data }) => decodeBlock(data).transactions);
  const added = [...after.mempool.values()].filter(({ txid }) => !before.mempool.has(txid));
  const minedTxids = new Set(mined.map(({ txid }) => txid));
  const spentInBlocks = new Set(spentBy(mined));
  const spentInMempool = new Set(spentBy(added));

  const reasons = new Map<string, number>();
  function reasonFor(transaction: Transaction) {
    const parent = transaction.inputs.find(({ txid }) => reasons.has(txid));
    if (parent) return reasons.get(parent.txid)!;
    const outpoints = spentBy([transaction]);
    if (outpoints.some((each) => spentInBlocks.has(each))) return REASON.conflict;
    if (outpoints.some((each) => spentInMempool.has(each))) return REASON.replaced;
    return disconnected.length > 0 ? REASON.reorg : REASON.expiry;
  }

  for (const block of disconnected.reverse()) {
    await callBack(subscriber.blockDisconnected({ block }));
  }
  for (const [txid, transaction] of before.mempool) {
    if (after.mempool.has(txid) || minedTxids.has(txid)) continue;
    const reason = reasonFor(transaction);
    reasons.set(txid, reason);
    await callBack(subscriber.transactionRemovedFromMempool({ tx: transaction.raw, reason }));
  }
  for (const block of connected) {
    await callBack(subscriber.blockConnected({ role: { validated: true }, block }));
  }
  if (connected.length > 0) await callBack(subscriber.updatedBlockTip());
  for (const { raw } of added) await callBack(subscriber.transactionAddedToMempool({ tx: raw }));
}
