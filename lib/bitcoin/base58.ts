// Addresses from before segwit. Their 25 bytes are one large number, written in base 58:
//
//     prefix  hash  checksum
//
// Each zero byte at the start is written as a zero digit of its own.

import { doubleSha256 } from "./double_sha256.ts";
import { HASH160_BYTES } from "./script.ts";

const ALPHABET = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const BASE = 58;

/** The value of each ASCII character, or -1. */
const DIGITS = Int8Array.from(
  { length: 128 },
  (_, code) => ALPHABET.indexOf(String.fromCharCode(code)),
);

const PAYLOAD_BYTES = 1 + HASH160_BYTES;
const CHECKSUM_BYTES = 4;
const ADDRESS_BYTES = PAYLOAD_BYTES + CHECKSUM_BYTES;

/** The number is converted three digits at a time, which keeps every step within 32 bits. */
const GROUP_DIGITS = 3;
const GROUP_BASE = BASE ** GROUP_DIGITS;

// Every call reuses these.
const bytes = new Uint8Array(ADDRESS_BYTES);
const payload = bytes.subarray(0, PAYLOAD_BYTES);

/** What a Base58 address holds. */
export interface PrefixedHash {
  /** The byte that tells the network and the kind of script. */
  prefix: number;
  hash: Uint8Array;
}

function leadingZeroBytes(): number {
  let count = 0;
  while (bytes[count] === 0) count++;
  return count;
}

/** Writes the address of a hash of 20 bytes. */
export function encodeBase58({ prefix, hash }: PrefixedHash): string {
  bytes[0] = prefix;
  bytes.set(hash, 1);
  const checksum = doubleSha256(payload);
  for (let index = 0; index < CHECKSUM_BYTES; index++) {
    bytes[PAYLOAD_BYTES + index] = checksum[index];
  }

  // The groups of digits, and then the characters, are collected from the lowest to the highest.
  const groups: number[] = [];
  for (let byte = 0; byte < ADDRESS_BYTES; byte++) {
    let carry = bytes[byte];
    for (let index = 0; index < groups.length; index++) {
      const sum = (groups[index] << 8) + carry;
      carry = (sum / GROUP_BASE) | 0;
      groups[index] = sum - carry * GROUP_BASE;
    }
    if (carry > 0) groups.push(carry);
  }
  const codes: number[] = [];
  for (let index = 0; index < groups.length; index++) {
    const isHighest = index === groups.length - 1;
    let group = groups[index];
    for (let digit = 0; isHighest ? group > 0 : digit < GROUP_DIGITS; digit++) {
      codes.push(ALPHABET.charCodeAt(group % BASE));
      group = (group / BASE) | 0;
    }
  }
  for (let left = leadingZeroBytes(); left > 0; left--) codes.push(ALPHABET.charCodeAt(0));
  return String.fromCharCode(...codes.reverse());
}

/** What an address holds, or `undefined` if its characters, its length or its checksum are wrong. */
export function decodeBase58(address: string): PrefixedHash | undefined {
  if (address.length < ADDRESS_BYTES) return undefined;
  bytes.fill(0);
  for (let start = 0; start < address.length; start += GROUP_DIGITS) {
    let carry = 0;
    let factor = 1;
    for (let index = start; index < Math.min(start + GROUP_DIGITS, address.length); index++) {
      const digit = DIGITS[address.charCodeAt(index)] ?? -1;
      if (digit < 0) return undefined;
      carry = carry * BASE + digit;
      factor *= BASE;
    }
    for (let byte = ADDRESS_BYTES - 1; byte >= 0; byte--) {
      const sum = bytes[byte] * factor + carry;
      bytes[byte] = sum;
      carry = sum >> 8;
    }
    if (carry > 0) return undefined;
  }

  let leadingZeroDigits = 0;
  while (address[leadingZeroDigits] === ALPHABET[0]) leadingZeroDigits++;
  if (leadingZeroDigits !== leadingZeroBytes()) return undefined;
  const checksum = doubleSha256(payload);
  for (let index = 0; index < CHECKSUM_BYTES; index++) {
    if (bytes[PAYLOAD_BYTES + index] !== checksum[index]) return undefined;
  }
  return { prefix: bytes[0], hash: payload.slice(1) };
}
