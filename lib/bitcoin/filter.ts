// The basic block filter of BIP 158. It holds a short hash of every script that a block pays to or
// spends from, so a script that it lacks is surely not in the block.

import { parseHash } from "./hash.ts";
import { Reader } from "./reader.ts";
import { isDataCarrier } from "./script.ts";
import type { ScriptSet } from "./script_set.ts";
import { SipHasher } from "./siphash.ts";

/** BIP 158's P: how many low bits of each difference are written out. */
const REMAINDER_BITS = 19;
/** BIP 158's M: a script that is not in a block matches its filter once in this many times. */
const FALSE_MATCH_ODDS = 784_931;

/** A block names at most some 125,000 scripts, and each takes less than three bytes. */
export const MAX_FILTER_BYTES = 500_000;

const TWO_TO_32 = 2 ** 32;
const TWO_TO_64 = 2 ** 64;
/** A filter's values are under 2 ** 38, where rounding a double twice errs by far less than this. */
const ROUNDING_MARGIN = 2 ** -10;

/**
 * Gives the values of a filter, in ascending order. After their count, each is written as its
 * difference from the one before: a run of one bits for the quotient, a zero, and the remainder.
 */
export function decodeFilter(bytes: Uint8Array): Float64Array {
  const reader: Reader = new Reader(bytes, "a block filter");
  if (bytes.length > MAX_FILTER_BYTES) reader.fail("it is larger than any block's");
  const count = reader.count();
  const range = count * FALSE_MATCH_ODDS;
  const values = new Float64Array(count);

  // The bits that are read and not yet used are the lowest `bitCount` of `bits`.
  let bits = 0;
  let bitCount = 0;
  let value = 0;
  for (let index = 0; index < count; index++) {
    while (true) {
      if (bitCount === 0) {
        bits = reader.uint8();
        bitCount = 8;
      }
      bitCount--;
      if (((bits >> bitCount) & 1) === 0) break;
      value += 1 << REMAINDER_BITS;
    }
    while (bitCount < REMAINDER_BITS) {
      bits = (bits << 8) | reader.uint8();
      bitCount += 8;
    }
    bitCount -= REMAINDER_BITS;
    value += (bits >> bitCount) & ((1 << REMAINDER_BITS) - 1);
    if (value >= range) reader.fail("a value is out of range");
    values[index] = value;
  }
  reader.expectEnd();
  return values;
}

/** The top 64 bits of the product of a 64-bit hash, given as two halves, and `range`. */
export function scaleHash(high: number, low: number, range: number): number {
  const estimate = ((high >>> 0) * TWO_TO_32 + (low >>> 0)) * range / TWO_TO_64;
  const whole = Math.floor(estimate);
  const fraction = estimate - whole;
  if (fraction > ROUNDING_MARGIN && fraction < 1 - ROUNDING_MARGIN) return whole;
  const hash = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
  return Number((hash * BigInt(range)) >> 64n);
}

/** Whether `values`, which are in ascending order, include `value`. */
function includes(values: Float64Array, value: number): boolean {
  let start = 0;
  let end = values.length;
  while (start < end) {
    const middle = (start + end) >>> 1;
    if (values[middle] === value) return true;
    if (values[middle] < value) start = middle + 1;
    else end = middle;
  }
  return false;
}

/** Whether filters list this script. They leave out an empty one, and an `OP_RETURN` output. */
export function isCoveredByFilters(script: Uint8Array): boolean {
  return script.length > 0 && !isDataCarrier(script);
}

/**
 * Whether the block with this hash may pay to, or spend from, any of `scripts`. `filter` is its
 * basic filter, as `getblockfilter` gives it. A script that filters leave out always may match.
 */
export function filterMayMatch(filter: Uint8Array, blockHash: string, scripts: ScriptSet): boolean {
  const values = decodeFilter(filter);
  const range = values.length * FALSE_MATCH_ODDS;
  const hasher = new SipHasher(parseHash(blockHash));
  for (let id = 0; id < scripts.size; id++) {
    const script = scripts.at(id);
    if (!isCoveredByFilters(script)) return true;
    hasher.hash(script);
    if (includes(values, scaleHash(hasher.high, hasher.low, range))) return true;
  }
  return false;
}
