import type { BlockRef } from "../bitcoin/references.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import { BehindError } from "../sources/failures.ts";
import type { Source } from "../sources/source.ts";
import type { WalletBlock } from "../sources/wallet.ts";
import { AddressPosition } from "./address_position.ts";
import { subjectOf } from "./cursor.ts";
import { DEFAULT_INTERVAL_MS, type PollOptions } from "./mempool.ts";
import { openStream, type Stream, type Watchable } from "./stream.ts";
import { REMEMBERED_BLOCKS, walk } from "./walk.ts";
import { checkWalkOptions, WALK_OPTIONS, type WalkOptions } from "./walk_options.ts";
import { type WalletEvent, WalletLedger } from "./wallet_ledger.ts";
import type { Watch } from "./watch.ts";

/** Options of {@linkcode watchWallet}. */
export interface WalletWatchOptions extends WalkOptions, PollOptions {
  /**
   * Holds an event back until its block has so many confirmations. The tip has 1, and 0 also
   * reports what is in the mempool.
   *
   * @default {0}
   */
  confirmations?: number;
}

const NAMES: OptionNames<WalletWatchOptions> = {
  ...WALK_OPTIONS,
  interval: true,
  confirmations: true,
};

/** What the wallet had in a block that an earlier run reported, and that has left the chain. */
async function readStale({ chain, wallet }: Source, ref: BlockRef): Promise<WalletBlock> {
  const block = await chain.find(ref.hash);
  const { tip, verdict } = await chain.statusOf(ref);
  if (block === null || verdict === "active" || verdict === "syncing") {
    const message = `The node does not show the block ${ref.hash} as one that has left its chain`;
    throw new BehindError(message, ref.height);
  }
  return await wallet.staleBlock(ref, block.previousHash, tip);
}

async function* walletEvents(
  watch: Watch,
  options: WalletWatchOptions,
): AsyncIterable<WalletEvent> {
  const { wallet } = watch.source;
  const { confirmations = 0, interval = DEFAULT_INTERVAL_MS } = options;
  const cursor = checkWalkOptions(options);
  checkInteger("confirmations", confirmations);
  checkInteger("interval", interval, 1);
  const wantsMempool = confirmations === 0;

  // This is the first request, so a wallet that does not exist ends the stream.
  const name = new TextEncoder().encode(await wallet.name());
  const position = new AddressPosition(subjectOf("w", name), cursor);
  const ledger = new WalletLedger(wallet, position);
  /** What recent blocks did, to undo exactly that even if the wallet now sees them otherwise. */
  const recent = new Map<string, WalletBlock>();
  const steps = await walk(watch, {
    from: cursor?.block ?? options.from,
    unfinished: position.unfinished?.hash,
    until: options.until,
    network: options.network,
    onProgress: options.onProgress,
    confirmations,
    allowPruned: true,
    interval: wantsMempool ? interval : undefined,
    async *read(refs): AsyncIterable<WalletBlock> {
      yield* await wallet.blocks(position.block, refs);
    },
    readStale: (ref) => recent.get(ref.hash) ?? readStale(watch.source, ref),
    cursor: () => position.cursor,
  });
  for await (const step of steps) {
    if (step.type === "started") {
      position.block = step.block.hash;
    } else if (step.type === "connected") {
      recent.set(step.block.hash, step.block);
      const [oldest] = recent.keys();
      if (recent.size > REMEMBERED_BLOCKS) recent.delete(oldest);
      yield* ledger.connect(step.block);
    } else if (step.type === "disconnected") {
      yield* ledger.disconnect(step.stale, step.parent);
    } else if (wantsMempool || position.unconfirmedCount > 0) {
      // What an earlier run found in the mempool is followed until it leaves, in any case.
      const found = await watch.lookAtMempool(step.tip.height, () => wallet.unconfirmed(step.tip));
      if (found !== undefined) yield* ledger.update(found, wantsMempool);
    } else {
      watch.endLag("mempool");
    }
  }
}

/**
 * Yields each transaction that changes the balance of a node's wallet, and takes it back when it is
 * replaced, dropped or reorged away. Adding up the events gives the balance's change. Give it a
 * client from `node.wallet(name)`.
 *
 * @example Print each payment to a wallet, and each one that is undone
 * ```ts needs-node
 * import { connect, watchWallet } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * for await (const { type, txid, sats, reverted } of watchWallet(node.wallet("hot"))) {
 *   if (type === "received") console.log(txid, reverted ? -sats : sats);
 * }
 * ```
 */
export function watchWallet(
  wallet: Watchable,
  options: WalletWatchOptions = {},
): Stream<WalletEvent> {
  return openStream(wallet, options, NAMES, (watch) => walletEvents(watch, options));
}
