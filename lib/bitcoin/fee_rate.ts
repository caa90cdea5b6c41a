// Converts fee rates between Core's two units. A node counts in whole satoshis per 1,000 virtual
// bytes, which is three decimals of sat/vB and eight of BTC/kvB, and it refuses any finer rate.

import { ConfigError } from "../common/errors.ts";
import { matchDecimal, showGiven } from "./amount.ts";

/** How many sat/kvB one of each unit is. */
const SAT_PER_KVB = { "sat/vB": 1_000, "BTC/kvB": 100_000_000 };

type FeeRateUnit = keyof typeof SAT_PER_KVB;

/** Core refuses a rate of 1 BTC/kvB or more. */
const LIMIT_SAT_PER_KVB = SAT_PER_KVB["BTC/kvB"];

function refuseRate(given: unknown, unit: FeeRateUnit, reason: string): never {
  throw new ConfigError(`Cannot use the fee rate ${showGiven(given)} ${unit}: ${reason}`);
}

/** Rounds a rate to whole sat/kvB. */
function toSatPerKvb(given: number | string, unit: FeeRateUnit): number {
  if (matchDecimal(given) === null) refuseRate(given, unit, "give a decimal number or string");
  const rate = Number(given);
  if (rate < 0) refuseRate(given, unit, "it is negative");
  if (rate === 0) return 0;
  // A small rate must not become zero, because a `maxfeerate` of zero allows any rate.
  const rounded = Math.max(1, Math.round(rate * SAT_PER_KVB[unit]));
  if (rounded >= LIMIT_SAT_PER_KVB) {
    refuseRate(given, unit, `it must be below ${LIMIT_SAT_PER_KVB / SAT_PER_KVB[unit]} ${unit}`);
  }
  return rounded;
}

/**
 * Converts BTC/kvB, as `estimatesmartfee` gives it, to sat/vB, as `fee_rate` takes it.
 *
 * The result is rounded to the nearest 0.001 sat/vB, but never down to zero. So a rate from a node
 * converts exactly, and one that you have computed comes out as the node accepts it. A negative
 * rate, or one of 1 BTC/kvB or more, is a `ConfigError`.
 *
 * @example
 * ```ts
 * import { toSatPerVb } from "@btc-toolkit/btc";
 *
 * console.log(0.0000387 * 1e5); // 3.8699999999999997
 * console.log(toSatPerVb(0.0000387)); // 3.87
 * console.log(toSatPerVb(0.0000387 * 1.5)); // 5.805
 * ```
 */
export function toSatPerVb(btcPerKvb: number | string): number {
  return toSatPerKvb(btcPerKvb, "BTC/kvB") / SAT_PER_KVB["sat/vB"];
}

/**
 * Converts sat/vB to BTC/kvB, as `feeRate` and `maxfeerate` take it.
 *
 * The result is rounded to the nearest 0.00000001 BTC/kvB, but never down to zero. A negative rate,
 * or one of 100,000 sat/vB or more, is a `ConfigError`.
 *
 * @example
 * ```ts
 * import { toBtcPerKvb } from "@btc-toolkit/btc";
 *
 * console.log(toBtcPerKvb(3.87)); // 0.0000387
 * ```
 */
export function toBtcPerKvb(satPerVb: number | string): number {
  return toSatPerKvb(satPerVb, "sat/vB") / SAT_PER_KVB["BTC/kvB"];
}
