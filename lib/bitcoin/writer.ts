import { ConfigError } from "../common/errors.ts";
import { parseHash } from "./hash.ts";

/** Writes Bitcoin's consensus encoding. A number that does not fit its field is refused. */
export class Writer {
  #bytes = new Uint8Array(256);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  #reserve(length: number): number {
    if (this.#length + length > this.#bytes.length) {
      const larger = new Uint8Array(2 * (this.#length + length));
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    this.#length += length;
    return this.#length - length;
  }

  raw(bytes: ArrayLike<number>): this {
    const offset = this.#reserve(bytes.length);
    this.#bytes.set(bytes, offset);
    return this;
  }

  int32(value: number, field: string): this {
    if (value !== (value | 0)) throw misfit(field, value, "a signed 32-bit integer");
    return this.uint32(value >>> 0, field);
  }

  uint32(value: number, field: string): this {
    if (value !== value >>> 0) throw misfit(field, value, "an unsigned 32-bit integer");
    const offset = this.#reserve(4);
    this.#view.setUint32(offset, value, true);
    return this;
  }

  int64(value: bigint, field: string): this {
    if (typeof value !== "bigint" || value !== BigInt.asIntN(64, value)) {
      throw misfit(field, value, "a bigint of 64 bits");
    }
    const offset = this.#reserve(8);
    this.#view.setBigInt64(offset, value, true);
    return this;
  }

  hash(text: string): this {
    return this.raw(parseHash(text));
  }

  /** A CompactSize. */
  count(count: number): this {
    if (count < 0xfd) return this.raw([count]);
    if (count <= 0xffff) return this.raw([0xfd, count & 0xff, count >> 8]);
    return this.raw([0xfe]).uint32(count, "length");
  }

  /** Bytes after their length. */
  data(bytes: Uint8Array): this {
    if (!(bytes instanceof Uint8Array)) {
      throw new ConfigError("Cannot encode a script or a witness: give a Uint8Array");
    }
    return this.count(bytes.length).raw(bytes);
  }

  finish(): Uint8Array {
    return this.#bytes.slice(0, this.#length);
  }
}

function misfit(field: string, value: unknown, wanted: string): ConfigError {
  return new ConfigError(`Cannot encode ${value} as ${field}: give ${wanted}`);
}
