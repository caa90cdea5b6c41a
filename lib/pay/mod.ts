/**
 * Broadcasting that is safe to repeat, and paying exactly once.
 *
 * @module
 */

export type { Timelock } from "../bitcoin/timelock.ts";
export {
  broadcast,
  type BroadcastResult,
  type BroadcastStatus,
  type SendOptions,
} from "./broadcast.ts";
export type { FundingOptions } from "./build.ts";
export type { BroadcastEvent } from "./broadcaster.ts";
export { fileJournal } from "./file_journal.ts";
export { type Journal, type JournalEntry, JournalError } from "./journal.ts";
export type { RetryOptions } from "./operation.ts";
export { pay, type Payment, type PayOptions } from "./pay.ts";
export type { SendLimits } from "./submit.ts";
export { broadcastUntilConfirmed, type UntilConfirmedOptions } from "./until_confirmed.ts";
