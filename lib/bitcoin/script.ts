import { ConfigError } from "../common/errors.ts";

/** The opcode that pushes a number from 0 to 16. */
export function smallNumberOp(value: number): number {
  return value === 0 ? 0 : 0x50 + value;
}

/**
 * The bytes with which the `scriptSig` of a coinbase at `height` must start (BIP 34). Up to height
 * 16 they are one byte, and a coinbase's script needs two.
 */
export function encodeHeight(height: number): Uint8Array {
  if (height !== (height | 0) || height < 0) {
    throw new ConfigError(`Cannot encode the height ${height}: give a whole number from 0`);
  }
  if (height <= 16) return Uint8Array.of(smallNumberOp(height));
  const digits: number[] = [];
  for (let rest = height; rest > 0; rest >>= 8) digits.push(rest & 0xff);
  if (digits[digits.length - 1] >= 0x80) digits.push(0); // The top bit would be read as a sign.
  return Uint8Array.of(digits.length, ...digits);
}
