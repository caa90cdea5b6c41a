import { formatHash, hash256 } from "./hash.ts";
import { type Reader, readWhole } from "./reader.ts";
import { Writer } from "./writer.ts";

/** What a block's header is made of. */
export interface HeaderFields {
  /** The version, with its deployment bits. */
  version: number;
  /** The hash of the block before. All zeros in the genesis block. */
  previousHash: string;
  /** The root of the tree of txids. */
  merkleRoot: string;
  /** The miner's clock, in seconds since 1970. */
  time: number;
  /** The target in its compact form. */
  bits: number;
  /** The nonce. */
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
  return {
    version: reader.int32(),
    previousHash: reader.hash(),
    merkleRoot: reader.hash(),
    time: reader.uint32(),
    bits: reader.uint32(),
    nonce: reader.uint32(),
    hash: formatHash(hash256(reader.bytes.subarray(start, reader.offset))),
  };
}

/** Decodes the 80 bytes of a header. Any other length is a `ProtocolError`. */
export function decodeHeader(bytes: Uint8Array): BlockHeader {
  return readWhole(bytes, "a header", readHeader);
}

/** Encodes a header as its 80 bytes. */
export function encodeHeader(header: HeaderFields): Uint8Array {
  return new Writer().int32(header.version, "version")
    .hash(header.previousHash).hash(header.merkleRoot)
    .uint32(header.time, "time").uint32(header.bits, "bits").uint32(header.nonce, "nonce")
    .finish();
}

/** Whether a header's hash is at or under the target that its own `bits` name. */
export function meetsTarget(header: HeaderFields): boolean {
  const { bits } = header;
  const target = BigInt(bits & 0x7fffff) << BigInt(8 * ((bits >>> 24) - 3));
  const valid = (bits & 0x800000) === 0 && target > 0n && target < 1n << 256n;
  return valid && BigInt("0x" + formatHash(hash256(encodeHeader(header)))) <= target;
}
