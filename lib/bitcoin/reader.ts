import { ProtocolError } from "../common/errors.ts";
import { formatHashAt } from "./hash.ts";

/** Reads Bitcoin's consensus encoding. It never reads past the end, nor allocates for a lie. */
export class Reader {
  readonly bytes: Uint8Array;
  offset = 0;
  readonly #view: DataView;
  readonly #subject: string;

  /** `subject` names the whole in errors, as in "a block". */
  constructor(bytes: Uint8Array, subject: string) {
    // A plain view, so that the parts of a Node Buffer are not Buffers.
    this.bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#subject = subject;
  }

  fail(reason: string): never {
    throw new ProtocolError(`Cannot decode ${this.#subject}: ${reason} (at byte ${this.offset})`);
  }

  /** Steps over `length` bytes and gives their offset. */
  skip(length: number): number {
    if (length > this.bytes.length - this.offset) this.fail("it ends too soon");
    this.offset += length;
    return this.offset - length;
  }

  uint8(): number {
    return this.bytes[this.skip(1)];
  }

  int32(): number {
    return this.#view.getInt32(this.skip(4), true);
  }

  uint32(): number {
    return this.#view.getUint32(this.skip(4), true);
  }

  int64(): bigint {
    return this.#view.getBigInt64(this.skip(8), true);
  }

  hash(): string {
    return formatHashAt(this.bytes, this.skip(32));
  }

  /** A CompactSize that counts items of at least a byte each. */
  count(): number {
    let count = this.uint8();
    if (count >= 0xfd) {
      if (count === 0xff) this.fail("a length is too large");
      const short = count === 0xfd;
      count = short ? this.#view.getUint16(this.skip(2), true) : this.uint32();
      if (count < (short ? 0xfd : 0x10000)) this.fail("a length is not in its shortest form");
    }
    if (count > this.bytes.length - this.offset) this.fail("it ends too soon");
    return count;
  }

  /** Bytes after their length, as a view. */
  data(): Uint8Array {
    return this.bytes.subarray(this.skip(this.count()), this.offset);
  }

  /** Items after their count. */
  list<T>(read: (reader: Reader) => T): T[] {
    const items: T[] = [];
    for (let left = this.count(); left > 0; left--) items.push(read(this));
    return items;
  }
}

/** Reads one value that must fill all of `bytes`. */
export function readWhole<T>(bytes: Uint8Array, subject: string, read: (reader: Reader) => T): T {
  const reader = new Reader(bytes, subject);
  const value = read(reader);
  if (reader.offset < bytes.length) reader.fail("more bytes follow its end");
  return value;
}
