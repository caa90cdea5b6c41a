import { ConfigError } from "../common/errors.ts";

const COIN = 100_000_000n;
const MAX_SATS = 21_000_000n * COIN;
const DECIMAL = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;

function refuse(value: unknown, reason: string): never {
  const shown = typeof value === "string" ? JSON.stringify(value.slice(0, 40)) : String(value);
  throw new ConfigError(`Cannot use the amount ${shown}: ${reason}`);
}

function checkRange(sats: bigint, given: unknown): bigint {
  return sats > MAX_SATS || sats < -MAX_SATS ? refuse(given, "it is over 21 million BTC") : sats;
}

/**
 * Converts BTC to satoshis, exactly. An amount with a ninth decimal, such as `0.1 + 0.2`, is
 * refused and never rounded: do sums in satoshis. Negative amounts, as in Core's fees, are fine.
 *
 * @example
 * ```ts
 * import { fromSats, toSats } from "@btc-toolkit/btc";
 * fromSats(toSats(0.1) + toSats("0.2")); // 0.3
 * ```
 */
export function toSats(btc: number | string): bigint {
  const text = typeof btc === "number" || typeof btc === "string" ? String(btc) : "";
  const match = text.length > 100 ? null : DECIMAL.exec(text);
  if (match === null) refuse(btc, "give BTC as a decimal number");
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const digits = BigInt(sign + whole + fraction);
  const shift = 8 + Number(exponent) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift < 0 && digits % scale !== 0n) refuse(btc, "it has more than eight decimals");
  return checkRange(shift < 0 ? digits / scale : digits * scale, btc);
}

/** Converts satoshis to the `number` of BTC that Core reads as exactly that many. */
export function fromSats(sats: bigint | number): number {
  if (typeof sats !== "bigint" && !Number.isInteger(sats)) refuse(sats, "give whole satoshis");
  return Number(checkRange(BigInt(sats), sats)) / Number(COIN);
}
