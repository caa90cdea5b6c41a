// What streams may ask of a node's fee estimator.

import type { BlockRef } from "../bitcoin/references.ts";

/** The `estimate_mode` of `estimatesmartfee`. */
export type FeeMode = "economical" | "conservative";

/** The fee rate at which the node expects a transaction to be mined in time. */
export interface FeeEstimate {
  /** The count of blocks that was asked about. */
  target: number;
  /** The rate in satoshis for 1,000 virtual bytes. It is `null` if the node has no estimate. */
  satsPerKvb: bigint | null;
  /** The count of blocks that the rate is for. The node picks the nearest that it has data on. */
  blocks: number | null;
}

/** Estimates of fees. */
export interface FeeSource {
  /** One estimate for each target. `tip` is as for `MempoolSource`. */
  estimates(targets: readonly number[], mode: FeeMode, tip: BlockRef): Promise<FeeEstimate[]>;
}
