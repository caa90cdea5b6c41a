// As much of DER, the encoding of keys and certificates, as a vat needs. Each value is a tag, a
// length and its content. The reader takes only the one shortest form of each, which the check of
// a pinned key relies on.

import { concat } from "../../common/bytes.ts";
import { ProtocolError } from "../../common/errors.ts";

export const TAG = {
  integer: 0x02,
  bitString: 0x03,
  null: 0x05,
  objectId: 0x06,
  utf8String: 0x0c,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
  /** The first optional field of a structure. In a certificate, it is the version. */
  firstOptional: 0xa0,
} as const;

/** If a tag has all of these bits, it goes on in further bytes. */
const LONG_TAG_BITS = 0x1f;
/** If the first byte of a length has this bit, its other bits count the bytes that follow. */
const LONG_LENGTH_BIT = 0x80;
const SIGN_BIT = 0x80;

export interface DerValue {
  readonly tag: number;
  readonly content: Uint8Array;
  /** The tag, the length and the content. */
  readonly encoded: Uint8Array;
}

function refuse(reason: string): never {
  throw new ProtocolError(`it is not DER: ${reason}`);
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, index) => byte === b[index]);
}

function encodeLength(length: number): number[] {
  if (length < LONG_LENGTH_BIT) return [length];
  const digits: number[] = [];
  for (let rest = length; rest > 0; rest = Math.floor(rest / 256)) digits.unshift(rest % 256);
  return [LONG_LENGTH_BIT | digits.length, ...digits];
}

/** Writes a value whose content is `parts`, one after the other. */
export function encodeDer(tag: number, ...parts: Uint8Array[]): Uint8Array {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return concat([Uint8Array.of(tag, ...encodeLength(length)), ...parts]);
}

/** Writes an integer that is not negative, from its bytes with the highest first. */
export function encodeUnsigned(bytes: Uint8Array): Uint8Array {
  const firstUsed = bytes.findIndex((byte) => byte !== 0);
  const digits = firstUsed < 0 ? Uint8Array.of(0) : bytes.subarray(firstUsed);
  const padding = digits[0] & SIGN_BIT ? Uint8Array.of(0) : Uint8Array.of();
  return encodeDer(TAG.integer, padding, digits);
}

function readValue(bytes: Uint8Array): DerValue {
  if (bytes.length < 2) refuse("a value is cut off");
  const [tag, first] = bytes;
  if ((tag & LONG_TAG_BITS) === LONG_TAG_BITS) refuse("a tag has several bytes");
  const isLong = first >= LONG_LENGTH_BIT;
  const start = isLong ? 2 + first - LONG_LENGTH_BIT : 2;
  const length = isLong ? bytes.subarray(2, start).reduce((n, byte) => n * 256 + byte, 0) : first;
  if (start + length > bytes.length) refuse("a value is cut off");
  if (encodeLength(length).length !== start - 1 || first === LONG_LENGTH_BIT) {
    refuse("a length is not in its shortest form");
  }
  const encoded = bytes.subarray(0, start + length);
  return { tag, content: encoded.subarray(start), encoded };
}

/** Gives the members of the sequence that `bytes` hold. Nothing may follow the sequence. */
export function readSequence(bytes: Uint8Array): DerValue[] {
  const { tag, content, encoded } = readValue(bytes);
  if (tag !== TAG.sequence) refuse("a sequence was expected");
  if (encoded.length < bytes.length) refuse("bytes follow its end");
  const members: DerValue[] = [];
  let rest = content;
  while (rest.length > 0) {
    const member = readValue(rest);
    members.push(member);
    rest = rest.subarray(member.encoded.length);
  }
  return members;
}
