/**
 * Streams that follow a node through reorgs and restarts, with the same events on every route.
 *
 * @module
 */

export { type AddressEvent, type AddressWatchOptions, watchAddress } from "./address.ts";
export { type BlockEvent, type BlockForms, followChain, type FollowOptions } from "./blocks.ts";
export {
  type MempoolEvent,
  type MempoolOptions,
  type PollOptions,
  watchMempool,
} from "./mempool.ts";
export type { Stream, Watchable, WatchOptions, WatchStatus } from "./stream.ts";
export { watchTips } from "./tips.ts";
export { type TransactionEvent, type TransactionOptions, watchTransaction } from "./transaction.ts";
export type { Progress, WalkOptions } from "./walk.ts";
