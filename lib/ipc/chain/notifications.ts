// The node calls us back. It aborts if a callback fails, and stalls if one is slow. So a callback
// only hands its event on, and the decoding and the user's code run afterwards.

import type { RawBlock } from "../../bitcoin/references.ts";
import { decodeTransaction, type Transaction } from "../../bitcoin/transaction.ts";
import type * as wire from "../../generated/ipc/chain.ts";
import { decodeResult, readBlockRef, readHash } from "../session/results.ts";
import { decodeLocator } from "./locator.ts";

/** Why a transaction left the mempool. One that is mined is not reported. */
export type RemovalReason = "expiry" | "sizelimit" | "reorg" | "block" | "conflict" | "replaced";

/** A block that joined or left the active chain. */
export interface NotifiedBlock extends RawBlock {
  /** The hash of its parent. */
  previousHash: string;
}

/**
 * What the node tells. Events come in order, and one that returns a promise holds back the next.
 */
export interface ChainNotifications {
  /** A transaction entered the mempool. */
  transactionAddedToMempool?(transaction: Transaction): unknown;
  /** A transaction left the mempool without being mined. */
  transactionRemovedFromMempool?(transaction: Transaction, reason: RemovalReason): unknown;
  /** A block joined the active chain. Those of a background sync are left out. */
  blockConnected?(block: NotifiedBlock): unknown;
  /** A block left the active chain. */
  blockDisconnected?(block: NotifiedBlock): unknown;
  /** The tip has settled, after one or more blocks. */
  updatedBlockTip?(): unknown;
  /** The node wrote its state to disk, up to the first block of this locator. */
  chainStateFlushed?(locator: string[]): unknown;
}

/** One callback of the node, not yet decoded. */
export interface ChainEvent {
  /** The bytes of its data. */
  size: number;
  /** Calls the method of `handler` for this event, if it has one, and gives what that returns. */
  deliverTo(handler: ChainNotifications): unknown;
}

/** In the order of Core's numbers. */
const REMOVAL_REASONS: readonly RemovalReason[] = [
  "expiry",
  "sizelimit",
  "reorg",
  "block",
  "conflict",
  "replaced",
];

const PARENT_OF_GENESIS = "00".repeat(32);

function readBlock(block: wire.BlockInfo): NotifiedBlock {
  const previousHash = block.prevHash.length === 0 ? PARENT_OF_GENESIS : readHash(block.prevHash);
  return { ...readBlockRef(block), previousHash, data: block.data };
}

function readTransaction(bytes: Uint8Array): Transaction {
  return decodeResult(bytes, decodeTransaction);
}

/**
 * Makes the object that the node calls. `onEvent` must not throw. `onDestroy` is called when the
 * node has let go of the object, and so will call no more.
 */
export function createReceiver(
  onEvent: (event: ChainEvent) => void,
  onDestroy?: () => void,
): wire.ChainNotificationsServer {
  const emit = (size: number, deliverTo: ChainEvent["deliverTo"]): void => {
    onEvent({ size, deliverTo });
  };
  return {
    destroy(): void {
      onDestroy?.();
    },
    transactionAddedToMempool({ tx }): void {
      emit(tx.length, (handler) => handler.transactionAddedToMempool?.(readTransaction(tx)));
    },
    transactionRemovedFromMempool({ tx, reason }): void {
      emit(tx.length, (handler) => {
        return handler.transactionRemovedFromMempool?.(
          readTransaction(tx),
          REMOVAL_REASONS[reason],
        );
      });
    },
    blockConnected({ role, block }): void {
      if (block === null || role?.historical) return;
      emit(block.data.length, (handler) => handler.blockConnected?.(readBlock(block)));
    },
    blockDisconnected({ block }): void {
      if (block === null) return;
      emit(block.data.length, (handler) => handler.blockDisconnected?.(readBlock(block)));
    },
    updatedBlockTip(): void {
      emit(0, (handler) => handler.updatedBlockTip?.());
    },
    chainStateFlushed({ role, locator }): void {
      if (role?.historical) return;
      emit(locator.length, (handler) => {
        return handler.chainStateFlushed?.(decodeResult(locator, decodeLocator));
      });
    },
  };
}
