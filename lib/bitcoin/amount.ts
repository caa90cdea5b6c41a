// Converts amounts between BTC and satoshis, without rounding.

import { ConfigError } from "../common/errors.ts";

const BTC_DECIMALS = 8;
const SATS_PER_BTC = 100_000_000n;
const MAX_SATS = 21_000_000n * SATS_PER_BTC;

/** Captures the sign, the whole part, the fraction and the exponent of a decimal number. */
const DECIMAL = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;
const MAX_DECIMAL_LENGTH = 100;

/** How much of a bad string an error repeats. */
const MAX_SHOWN_LENGTH = 40;

/** Writes what the caller gave for a number, for an error message. */
export function showGiven(given: unknown): string {
  if (typeof given !== "string") return String(given);
  return JSON.stringify(given.slice(0, MAX_SHOWN_LENGTH));
}

function refuse(given: unknown, reason: string): never {
  throw new ConfigError(`Cannot use the amount ${showGiven(given)}: ${reason}`);
}

/** Gives `sats` back if that many can exist. `given` is the amount as the caller wrote it. */
function checkRange(sats: bigint, given: unknown): bigint {
  if (sats > MAX_SATS || sats < -MAX_SATS) refuse(given, "it is over 21 million BTC");
  return sats;
}

/** Splits a decimal number or string into its parts. Anything else gives `null`. */
export function matchDecimal(value: unknown): RegExpExecArray | null {
  if (typeof value !== "number" && typeof value !== "string") return null;
  const text = String(value);
  return text.length <= MAX_DECIMAL_LENGTH ? DECIMAL.exec(text) : null;
}

/**
 * Converts BTC to satoshis, exactly. An amount with a ninth decimal, such as `0.1 + 0.2`, is
 * refused and never rounded: do sums in satoshis. Negative amounts, as in Core's fees, are fine.
 *
 * Never give the result to a JSON-RPC amount, where a `bigint` means BTC. Use {@linkcode fromSats}.
 *
 * @example
 * ```ts
 * import { toSats } from "@btc-toolkit/btc";
 *
 * console.log(toSats(0.1) + toSats("0.2")); // 30000000n
 * ```
 */
export function toSats(btc: number | string): bigint {
  const match = matchDecimal(btc);
  if (match === null) refuse(btc, "give BTC as a decimal number");
  const [, sign, whole, fraction = "", exponent = "0"] = match;

  // The amount in satoshis is `digits` times ten to the power of `shift`.
  const digits = BigInt(sign + whole + fraction);
  const shift = BTC_DECIMALS + Number(exponent) - fraction.length;
  if (shift >= 0) return checkRange(digits * 10n ** BigInt(shift), btc);
  const divisor = 10n ** BigInt(-shift);
  if (digits % divisor !== 0n) refuse(btc, "it has more than eight decimals");
  return checkRange(digits / divisor, btc);
}

/**
 * Converts satoshis to the `number` of BTC that Core reads as exactly that many.
 *
 * @example
 * ```ts
 * import { fromSats, toSats } from "@btc-toolkit/btc";
 *
 * console.log(0.1 + 0.2); // 0.30000000000000004
 * console.log(fromSats(toSats(0.1) + toSats(0.2))); // 0.3
 * ```
 */
export function fromSats(sats: bigint | number): number {
  if (typeof sats !== "bigint" && !Number.isInteger(sats)) refuse(sats, "give whole satoshis");
  return Number(checkRange(BigInt(sats), sats)) / Number(SATS_PER_BTC);
}
