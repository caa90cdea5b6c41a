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

/**
 * Decodes the 80 bytes of a header. Any other length is a `ProtocolError`.
 *
 * @example The header of the genesis block
 * ```ts
 * import { decodeHeader, decodeHex } from "@btc-toolkit/btc";
 *
 * const { hash, nonce } = decodeHeader(decodeHex(
 *   "010000000000000000000000000000000000000000000000000000000000000000000000" +
 *     "3ba3edfd7a7b12b27ac72c3e67768f617fc81bc3888a51323a9fb8aa4b1e5e4a29ab5f49ffff001d1dac2b7c",
 * ));
 * console.log(hash); // 000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f
 * console.log(nonce); // 2083236893
 * ```
 */
export function decodeHeader(bytes: Uint8Array): BlockHeader {
  return readWhole(bytes, "a header", readHeader);
}

/**
 * Encodes a header as its 80 bytes.
 *
 * @example The header of the genesis block
 * ```ts
 * import { decodeHeader, encodeHeader } from "@btc-toolkit/btc";
 *
 * const bytes = encodeHeader({
 *   version: 1,
 *   previousHash: "00".repeat(32),
 *   merkleRoot: "4a5e1e4baab89f3a32518a88c31bc87f618f76673e2cc77ab2127b7afdeda33b",
 *   time: 1231006505,
 *   bits: 0x1d00ffff,
 *   nonce: 2083236893,
 * });
 * console.log(bytes.length, decodeHeader(bytes).hash.slice(0, 16)); // 80 000000000019d668
 * ```
 */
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

/**
 * Whether a header's hash is at or under the target that its own `bits` name.
 *
 * @example Find the nonce of the genesis block, from close by
 * ```ts
 * import { meetsTarget } from "@btc-toolkit/btc";
 *
 * const previousHash = "00".repeat(32);
 * const merkleRoot = "4a5e1e4baab89f3a32518a88c31bc87f618f76673e2cc77ab2127b7afdeda33b";
 * const fields = { version: 1, previousHash, merkleRoot, time: 1231006505, bits: 0x1d00ffff };
 * let nonce = 2083236800;
 * while (!meetsTarget({ ...fields, nonce })) nonce++;
 * console.log(nonce); // 2083236893
 * ```
 */
export function meetsTarget(header: HeaderFields): boolean {
  const target = decodeTarget(header.bits);
  if (target === undefined) return false;
  const hash = formatHash(hash256(encodeHeader(header)));
  return BigInt(`0x${hash}`) <= target;
}
