// The options of Chain's methods.

import type { CallOptions } from "../../common/async.ts";
import type { OptionNames } from "../../common/options.ts";
import { CALL_OPTION_NAMES } from "../session/call_options.ts";

/** Options of the methods that fetch blocks ahead. */
export interface ReadBlocksOptions extends CallOptions {
  /**
   * The most bytes that may have been fetched and not yet taken.
   *
   * @default {268435456} bytes, which is 256 MiB
   */
  maxBytes?: number;
}

/** Options of `getHeaders`. */
export interface GetHeadersOptions extends CallOptions {
  /**
   * The most headers to give.
   *
   * @default {2000}
   */
  count?: number;
}

/** Options of `broadcastTransaction`. */
export interface BroadcastOptions extends CallOptions {
  /**
   * The highest fee in satoshis. It is an amount and not a rate, and 0 lifts the cap.
   *
   * @default {10000000n} satoshis, which is 0.10 BTC
   */
  maxTxFee?: bigint;
  /**
   * `relay` tells the node's peers. `mempool` does not.
   *
   * @default {"relay"}
   */
  method?: "relay" | "mempool";
}

/** Options of `estimateSmartFee`. */
export interface EstimateFeeOptions extends CallOptions {
  /**
   * Whether to go by a longer history, which may give a higher rate.
   *
   * @default {false}
   */
  conservative?: boolean;
}

/** Options of `handleNotifications`. */
export interface SubscribeOptions {
  /** Ends the subscription. */
  signal?: AbortSignal;
}

export const READ_BLOCKS_NAMES: OptionNames<ReadBlocksOptions> = {
  ...CALL_OPTION_NAMES,
  maxBytes: true,
};

export const GET_HEADERS_NAMES: OptionNames<GetHeadersOptions> = {
  ...CALL_OPTION_NAMES,
  count: true,
};

export const BROADCAST_NAMES: OptionNames<BroadcastOptions> = {
  ...CALL_OPTION_NAMES,
  maxTxFee: true,
  method: true,
};

export const ESTIMATE_FEE_NAMES: OptionNames<EstimateFeeOptions> = {
  ...CALL_OPTION_NAMES,
  conservative: true,
};

export const SUBSCRIBE_NAMES: OptionNames<SubscribeOptions> = { signal: true };
