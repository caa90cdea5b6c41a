/**
 * Broadcasting that is safe to repeat.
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
export type { BroadcastEvent } from "./broadcaster.ts";
export type { RetryOptions } from "./operation.ts";
export type { SendLimits } from "./submit.ts";
export { broadcastUntilConfirmed, type UntilConfirmedOptions } from "./until_confirmed.ts";
