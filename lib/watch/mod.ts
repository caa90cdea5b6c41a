/**
 * Streams that follow a node through reorgs and restarts, with the same events on every route.
 *
 * @module
 */

export type { FeeEstimate, FeeMode } from "../sources/fees.ts";
export type { WalletOutput } from "../sources/wallet.ts";
export type {
  AddAddressesOptions,
  AddressesEvent,
  AddressesProgress,
  AddressesStream,
  AddressesWatchOptions,
  AddressEvent,
  AddressTarget,
  AddressWatchOptions,
  WatchedDescriptor,
} from "./addresses/types.ts";
export { watchAddress } from "./addresses/watch_address.ts";
export { watchAddresses } from "./addresses/watch_addresses.ts";
export { type BlockEvent, type BlockForms, followChain, type FollowOptions } from "./blocks.ts";
export { type CoinOptions, watchCoin } from "./coin.ts";
export type { CoinEvent } from "./coin_tracker.ts";
export { type FeeEvent, type FeeOptions, watchFees } from "./fees.ts";
export {
  type MempoolEvent,
  type MempoolOptions,
  type PollOptions,
  watchMempool,
} from "./mempool.ts";
export type { MempoolRemoval } from "./mempool_removals.ts";
export type { WatchStatus } from "./status.ts";
export type { Stream, Watchable, WatchOptions } from "./stream.ts";
export { type TipOptions, watchTips } from "./tips.ts";
export { type TransactionOptions, watchTransaction } from "./transaction.ts";
export type { TransactionEvent } from "./transaction_tracker.ts";
export type { Progress, WalkOptions } from "./walk_options.ts";
export { type WalletWatchOptions, watchWallet } from "./wallet.ts";
export type {
  WalletEvent,
  WalletEventBase,
  WalletRevertEvent,
  WalletTransactionEvent,
} from "./wallet_ledger.ts";
