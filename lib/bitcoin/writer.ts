import { ConfigError } from "../common/errors.ts";
import { parseHash } from "./hash.ts";
import { COMPACT_SIZE_MARK, MAX_UINT16 } from "./reader.ts";

const INITIAL_CAPACITY = 256;

function refuseValue(field: string, value: unknown, wanted: string): never {
  throw new ConfigError(`Cannot encode ${value} as ${field}: give ${wanted}`);
}

/**
 * Writes Bitcoin's consensus encoding, in which integers are little-endian. A number that does not
 * fit is refused with a `ConfigError` that names its `field`.
 */
export class Writer {
  #bytes = new Uint8Array(INITIAL_CAPACITY);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  /** Makes room for `length` more bytes and gives their offset. It may replace the buffer. */
  #reserve(length: number): number {
    const start = this.#length;
    this.#length = start + length;
    if (this.#length > this.#bytes.length) {
      const larger = new Uint8Array(2 * this.#length);
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return start;
  }

  /** Writes bytes as they are, without their length. */
  raw(bytes: ArrayLike<number>): this {
    const offset = this.#reserve(bytes.length);
    this.#bytes.set(bytes, offset);
    return this;
  }

  int32(value: number, field: string): this {
    const asInt32 = value | 0;
    if (value !== asInt32) refuseValue(field, value, "a signed 32-bit integer");
    const offset = this.#reserve(4);
    this.#view.setInt32(offset, value, true);
    return this;
  }

  uint32(value: number, field: string): this {
    const asUint32 = value >>> 0;
    if (value !== asUint32) refuseValue(field, value, "an unsigned 32-bit integer");
    const offset = this.#reserve(4);
    this.#view.setUint32(offset, value, true);
    return this;
  }

  int64(value: bigint, field: string): this {
    if (typeof value !== "bigint" || value !== BigInt.asIntN(64, value)) {
      refuseValue(field, value, "a bigint of 64 bits");
    }
    const offset = this.#reserve(8);
    this.#view.setBigInt64(offset, value, true);
    return this;
  }

  /** Writes a hash that is given as Core prints it. */
  hash(text: string): this {
    return this.raw(parseHash(text));
  }

  /** Writes a CompactSize in its shortest form. */
  count(count: number): this {
    if (count < COMPACT_SIZE_MARK.uint16) return this.raw([count]);
    if (count > MAX_UINT16) return this.raw([COMPACT_SIZE_MARK.uint32]).uint32(count, "length");
    const lowByte = count & 0xff;
    const highByte = count >> 8;
    return this.raw([COMPACT_SIZE_MARK.uint16, lowByte, highByte]);
  }

  /** Writes the length of `bytes`, and then the bytes. */
  data(bytes: Uint8Array): this {
    if (!(bytes instanceof Uint8Array)) {
      throw new ConfigError("Cannot encode a script or a witness: give a Uint8Array");
    }
    return this.count(bytes.length).raw(bytes);
  }

  /** Gives a copy of all that was written. */
  finish(): Uint8Array {
    return this.#bytes.slice(0, this.#length);
  }
}
