import { ProtocolError } from "../common/errors.ts";
import { formatHashIn, HASH_BYTES } from "./hash.ts";

/**
 * A CompactSize is Bitcoin's encoding of a count. A small count takes one byte. A larger one takes
 * one of these marks, and then an integer of the size that the mark names.
 */
export const COMPACT_SIZE_MARK = { uint16: 0xfd, uint32: 0xfe, uint64: 0xff } as const;
export const MAX_UINT16 = 0xffff;

/**
 * Reads Bitcoin's consensus encoding, in which integers are little-endian. It never reads past the
 * end, and it checks a count against the bytes that are left before anything is allocated for it.
 */
export class Reader {
  /**
   * When a garbage collection finds no reader, V8 drops all code that it has optimised for readers.
   * This one keeps the next block from being decoded by slow code.
   */
  static readonly keptAlive: Reader = new Reader(new Uint8Array(0), "nothing");

  readonly bytes: Uint8Array;
  /** The index of the next byte to read. */
  offset = 0;
  readonly #buffer: ArrayBufferLike;
  readonly #byteOffset: number;
  readonly #view: DataView;
  readonly #subject: string;

  /** `subject` says in errors what is being read, as in "a block". */
  constructor(bytes: Uint8Array, subject: string) {
    // If `bytes` is a Node Buffer, this plain view keeps its parts from being Buffers too.
    this.bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#buffer = bytes.buffer;
    this.#byteOffset = bytes.byteOffset;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#subject = subject;
  }

  /** Throws a `ProtocolError` that gives the reason and the current offset. */
  fail(reason: string): never {
    throw new ProtocolError(`Cannot decode ${this.#subject}: ${reason} (at byte ${this.offset})`);
  }

  /** Steps over `length` bytes, and gives the offset of the first. */
  skip(length: number): number {
    const start = this.offset;
    if (length > this.bytes.length - start) this.fail("it ends too soon");
    this.offset = start + length;
    return start;
  }

  /** Reads `length` bytes, as a view and not a copy. */
  raw(length: number): Uint8Array {
    return this.since(this.skip(length));
  }

  /** A view of all that was read from `start` on. */
  since(start: number): Uint8Array {
    // This takes half the time of `subarray`.
    return new Uint8Array(this.#buffer, this.#byteOffset + start, this.offset - start);
  }

  uint8(): number {
    return this.bytes[this.skip(1)];
  }

  uint16(): number {
    return this.#view.getUint16(this.skip(2), true);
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

  /** Reads a 64-bit integer that was stepped over before. */
  int64At(offset: number): bigint {
    return this.#view.getBigInt64(offset, true);
  }

  /** Reads a hash, and gives it as Core prints it. */
  hash(): string {
    return formatHashIn(this.#view, this.skip(HASH_BYTES));
  }

  /** Reads a CompactSize that counts the items after it, each of which takes a byte or more. */
  count(): number {
    const first = this.uint8();
    const count = first < COMPACT_SIZE_MARK.uint16 ? first : this.#countAfter(first);
    if (count > this.bytes.length - this.offset) this.fail("it ends too soon");
    return count;
  }

  /** Reads the rest of a CompactSize. Like Core, it refuses one that could have been shorter. */
  #countAfter(mark: number): number {
    if (mark === COMPACT_SIZE_MARK.uint64) this.fail("a length is too large");
    const isUint16 = mark === COMPACT_SIZE_MARK.uint16;
    const count = isUint16 ? this.uint16() : this.uint32();
    const lowest = isUint16 ? COMPACT_SIZE_MARK.uint16 : MAX_UINT16 + 1;
    if (count < lowest) this.fail("a length is not in its shortest form");
    return count;
  }

  /** Reads a length and then that many bytes, as a view and not a copy. */
  data(): Uint8Array {
    return this.raw(this.count());
  }

  /** Reads a count and then that many items. */
  list<T>(readItem: (reader: Reader) => T): T[] {
    const count = this.count();
    // Most lists have one or two items, and a first `push` would make room for seventeen.
    const items = new Array<T>(count);
    for (let index = 0; index < count; index++) items[index] = readItem(this);
    return items;
  }

  /** Refuses any bytes that are left. */
  expectEnd(): void {
    if (this.offset < this.bytes.length) this.fail("more bytes follow its end");
  }
}

/** Reads one value that must fill all of `bytes`. */
export function readWhole<T>(bytes: Uint8Array, subject: string, read: (reader: Reader) => T): T {
  const reader = new Reader(bytes, subject);
  const value = read(reader);
  reader.expectEnd();
  return value;
}
