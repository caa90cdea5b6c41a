import { formatHash, hash256 } from "./hash.ts";
import { type Reader, readWhole } from "./reader.ts";
import { Writer } from "./writer.ts";

// `bits` holds a target as a floating-point number. Its top byte is the target's length in bytes.
// Its other three bytes hold a sign, and then the target's leading digits.
const BITS_LENGTH_SHIFT = 24;
const BITS_SIGN = 0x00800000;
const BITS_MANTISSA = 0x007fffff;
const MANTISSA_BYTES = 3;

/** A target must be less than this, as every hash is. */
const TARGET_LIMIT = 1n << 256n;

/** What a block's header is made of. */
export interface HeaderFields {
  /** The version, with its deployment bits. */
  version: number;
  /** The hash of the block before. It is all zeros in the genesis block. */
  previousHash: string;
  /** The root of the tree of txids. */
  merkleRoot: string;
  /** The miner's clock, in seconds since 1970. */
  time: number;
  /** The target in its compact form. */
  bits: number;
  /** The number that a miner varies to find a hash under the target. */
  nonce: number;
}

/** A decoded header. */
export interface BlockHeader extends HeaderFields {
  /** The block's hash. */
  hash: string;
}

/** Reads the header at the reader's position. */
export function readHeader(reader: Reader): BlockHeader {
  const start = reader.offset;
  const version = reader.int32();
  const previousHash = reader.hash();
  const merkleRoot = reader.hash();
  const time = reader.uint32();
  const bits = reader.uint32();
  const nonce = reader.uint32();
  const hash = formatHash(hash256(reader.bytes.subarray(start, reader.offset)));
  return { version, previousHash, merkleRoot, time, bits, nonce, hash };
}

/** Decodes the 80 bytes of a header. Any other length is a `ProtocolError`. */
export function decodeHeader(bytes: Uint8Array): BlockHeader {
  return readWhole(bytes, "a header", readHeader);
}

/** Encodes a header as its 80 bytes. */
export function encodeHeader(header: HeaderFields): Uint8Array {
  return new Writer()
    .int32(header.version, "version")
    .hash(header.previousHash)
    .hash(header.merkleRoot)
    .uint32(header.time, "time")
    .uint32(header.bits, "bits")
    .uint32(header.nonce, "nonce")
    .finish();
}

/** The target that `bits` stand for, or `undefined` if it is negative, zero or too large. */
function decodeTarget(bits: number): bigint | undefined {
  if ((bits & BITS_SIGN) !== 0) return undefined;
  const mantissa = BigInt(bits & BITS_MANTISSA);
  const length = bits >>> BITS_LENGTH_SHIFT;
  // For a length under three bytes, the shift is negative and drops digits.
  const target = mantissa << BigInt(8 * (length - MANTISSA_BYTES));
  return target > 0n && target < TARGET_LIMIT ? target : undefined;
}

/** Whether a header's hash is at or under the target that its own `bits` name. */
export function meetsTarget(header: HeaderFields): boolean {
  const target = decodeTarget(header.bits);
  if (target === undefined) return false;
  const hash = formatHash(hash256(encodeHeader(header)));
  return BigInt(`0x${hash}`) <= target;
}
