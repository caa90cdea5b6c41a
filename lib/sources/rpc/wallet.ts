import type { BlockRef } from "../../bitcoin/references.ts";
import { ConfigError } from "../../common/errors.ts";
import { BehindError } from "../failures.ts";
import type { Departure, WalletBlock, WalletSource, WalletTransaction } from "../wallet.ts";
import { askAtTip } from "./at_tip.ts";
import { groupsOf, type RpcCaller } from "./caller.ts";
import {
  getAncestorCount,
  getDeparture,
  getWalletInfo,
  type Listing,
  listSince,
  type WalletInfo,
} from "./wallet_calls.ts";

/** This leaves room in one batch for the calls that check the tip. */
const ENTRIES_PER_REQUEST = 250;

function notAt({ name, tip }: WalletInfo, wanted: BlockRef): BehindError {
  return new BehindError(
    `The wallet ${JSON.stringify(name)} is at the block ${tip.hash} at height ${tip.height}, ` +
      `and the stream needs it at the block ${wanted.hash} at height ${wanted.height}`,
    wanted.height,
  );
}

/** A wallet over JSON-RPC. Its calls never share a batch with those that any node may answer. */
export class RpcWalletSource implements WalletSource {
  readonly #caller: RpcCaller;
  /** The name that the wallet first gave. */
  #name: string | undefined;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  async name(): Promise<string> {
    return (await this.#readInfo()).name;
  }

  async blocks(parent: string, refs: readonly BlockRef[]): Promise<WalletBlock[]> {
    const last = refs[refs.length - 1];
    const info = await this.#readInfoAtRest();
    const confirmations = info.tip.height - last.height + 1;
    if (confirmations < 1) throw notAt(info, last);
    // The answer itself then shows whether these blocks are on the wallet's chain.
    const listing = await this.#caller.one(listSince(parent, confirmations, false));
    if (listing?.lastHash !== last.hash) throw notAt(info, last);

    const blocks = new Map<string | undefined, WalletBlock>();
    for (const { height, hash } of refs) blocks.set(hash, { height, hash, transactions: [] });
    listing.transactions.sort((a, b) => a.blockIndex - b.blockIndex);
    for (const { blockHash, transaction } of listing.transactions) {
      blocks.get(blockHash)?.transactions.push(transaction);
    }
    return [...blocks.values()];
  }

  async staleBlock(ref: BlockRef, parent: string, tip: BlockRef): Promise<WalletBlock> {
    // A listing does not say which of the removed blocks held a transaction.
    const withBlock = await this.#listAt(tip, ref.hash);
    const withoutBlock = await this.#listAt(tip, parent);
    const older = new Set(withoutBlock.removed.map(({ transaction }) => transaction.txid));
    const transactions = withBlock.removed
      .map(({ transaction }) => transaction)
      .filter(({ txid }) => !older.has(txid));
    return { height: ref.height, hash: ref.hash, transactions };
  }

  async unconfirmed(tip: BlockRef): Promise<WalletTransaction[]> {
    const listing = await this.#listAt(tip, tip.hash);
    const candidates = listing.transactions
      .filter(({ confirmations, transaction }) => confirmations === 0 && !transaction.isCoinbase)
      .map(({ transaction }) => transaction)
      .sort((a, b) => a.txid < b.txid ? -1 : 1);

    // A wallet also lists what has been replaced or evicted, and what it has never sent.
    const found: { transaction: WalletTransaction; ancestors: number }[] = [];
    for (const group of groupsOf(candidates, ENTRIES_PER_REQUEST)) {
      const calls = group.map(({ txid }) => getAncestorCount(txid));
      const counts = await askAtTip(this.#caller, calls, tip);
      for (const [index, ancestors] of counts.entries()) {
        if (ancestors !== null) found.push({ transaction: group[index], ancestors });
      }
    }
    return found.sort((a, b) => a.ancestors - b.ancestors).map(({ transaction }) => transaction);
  }

  departureOf(txid: string): Promise<Departure> {
    return this.#caller.one(getDeparture(txid));
  }

  /** What the wallet lists since the block `hash`, while it is at `tip`. */
  async #listAt(tip: BlockRef, hash: string): Promise<Listing> {
    const info = await this.#readInfoAtRest();
    if (info.tip.hash !== tip.hash) throw notAt(info, tip);
    const listing = await this.#caller.one(listSince(hash, 1, true));
    if (listing === null) {
      throw new BehindError(`The wallet's node has not heard of the block ${hash}`);
    }
    if (listing.lastHash === tip.hash) return listing;
    throw new BehindError(`The wallet has moved on from the block ${tip.hash}`, tip.height);
  }

  async #readInfoAtRest(): Promise<WalletInfo> {
    const info = await this.#readInfo();
    if (!info.isScanning) return info;
    throw new BehindError(`The wallet ${JSON.stringify(info.name)} is rescanning the chain`);
  }

  /** A client that names no wallet reaches whichever is the only one loaded, and that may change. */
  async #readInfo(): Promise<WalletInfo> {
    const info = await this.#caller.one(getWalletInfo);
    this.#name ??= info.name;
    if (info.name === this.#name) return info;
    throw new ConfigError(
      `The node's wallet is now ${JSON.stringify(info.name)}, and it was ` +
        `${JSON.stringify(this.#name)}: name the wallet to watch`,
    );
  }
}
