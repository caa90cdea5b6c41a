// Reads the pointers of a message in place. Every step is checked against the message's bounds,
// and counts towards its limits.

import { ProtocolError } from "../../common/errors.ts";
import type { Limits } from "../limits.ts";

export enum Kind {
  Struct,
  List,
  Far,
  Capability,
}

/** The bits of an element, by the size code of a list pointer. */
export const ELEMENT_BITS = [0, 1, 8, 16, 32, 64, 64];
export const BYTES = 2;
export const POINTERS = 6;
export const COMPOSITE = 7;

/** A small message may not stand for a huge value, as pointers that share a target would let it. */
const AMPLIFICATION = 64;
const FREE_TRAVERSAL = 2 ** 19;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export function malformed(reason: string): never {
  throw new ProtocolError(`Cannot read the Cap'n Proto message: ${reason}`);
}

/** The bytes of a frame's segment table. */
export const tableSize = (segments: number): number => (segments + 2 >>> 1) * 8;

/** One frame: its segment table, then its segments. */
export class Message {
  readonly view: DataView;
  /** Where each segment starts, and where the last ends. */
  readonly bounds: number[];
  #budget = 0;

  constructor(readonly bytes: Uint8Array, readonly limits: Limits) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const count = bytes.length < 8 ? 1 : this.view.getUint32(0, true) + 1;
    if (count > limits.segments) malformed(`it has over ${limits.segments} segments`);
    if (bytes.length > limits.messageSize) malformed(`it is over ${limits.messageSize} bytes`);
    if (bytes.length < tableSize(count)) malformed("it is cut off");
    this.bounds = [tableSize(count)];
    for (let at = 0; at < count; at++) {
      this.bounds.push(this.bounds[at] + this.view.getUint32(4 + at * 4, true) * 8);
    }
    if (this.bounds[count] > bytes.length) malformed("it is cut off");
    if (this.bounds[1] === this.bounds[0]) malformed("it has no root");
    this.renew();
  }

  get root(): Pointer {
    return new Pointer(this, 0, this.bounds[0], this.limits.nesting);
  }

  /** Starts the count of visited bytes again, before the message is read once more. */
  renew(): void {
    const fair = this.bytes.length * AMPLIFICATION + FREE_TRAVERSAL;
    this.#budget = Math.min(this.limits.traversal, fair);
  }

  charge(bytes: number): void {
    if ((this.#budget -= bytes) < 0) malformed("reading it passes the traversal limit");
  }

  check(segment: number, start: number, bytes: number): void {
    if (!(start >= this.bounds[segment] && start + bytes <= this.bounds[segment + 1])) {
      malformed("a pointer leads out of its segment");
    }
  }
}

/** A pointer, with any far pointer followed. */
export class Pointer {
  /** The two halves of the word that describes the target. */
  readonly #low: number = 0;
  readonly #high: number = 0;
  readonly #segment: number;
  readonly #target: number = 0;
  readonly isNull: boolean = true;

  /** An `address` of -1 makes the null pointer that a field beyond a struct's end reads as. */
  constructor(readonly message: Message, segment: number, address: number, readonly depth: number) {
    this.#segment = segment;
    if (address < 0) return;
    const { view, bounds } = message;
    let [low, high] = [view.getInt32(address, true), view.getUint32(address + 4, true)];
    this.isNull = low === 0 && high === 0;
    let target = address + 8 + (low >> 2) * 8;
    if ((low & 3) === Kind.Far) {
      const [isDouble, pad] = [(low & 4) !== 0, bounds[high] + (low >>> 3) * 8];
      message.check(this.#segment = high, pad, isDouble ? 16 : 8);
      [low, high] = [view.getInt32(pad, true), view.getUint32(pad + 4, true)];
      target = pad + 8 + (low >> 2) * 8;
      if (isDouble) {
        if ((low & 7) !== Kind.Far) malformed("a double-far pointer has no far pointer");
        target = bounds[this.#segment = high] + (low >>> 3) * 8;
        [low, high] = [view.getInt32(pad + 8, true), view.getUint32(pad + 12, true)];
      }
      if ((low & 3) === Kind.Far) malformed("a far pointer leads to another");
    }
    this.#low = low;
    this.#high = high;
    this.#target = target;
  }

  get kind(): Kind {
    return this.#low & 3;
  }

  struct(): Struct {
    if (this.isNull) return new Struct(this.message, 0, 0, 0, 0, this.depth - 1);
    this.#expect(Kind.Struct, "a struct");
    const [words, pointers] = [this.#high & 0xffff, this.#high >>> 16];
    this.#visit(this.#target, (words + pointers) * 8);
    return new Struct(
      this.message,
      this.#segment,
      this.#target,
      words * 64,
      pointers,
      this.depth - 1,
    );
  }

  list(): List {
    const { message, depth } = this;
    if (this.isNull) return new List(new Struct(message, 0, 0, 0, 0, depth - 1), 0, 0);
    this.#expect(Kind.List, "a list");
    const [size, count] = [this.#high & 7, this.#high >>> 3];
    const first = (start: number, bits: number, pointers: number): Struct =>
      new Struct(message, this.#segment, start, bits, pointers, depth - 1);
    if (size !== COMPOSITE) {
      this.#visit(this.#target, Math.ceil(count * ELEMENT_BITS[size] / 8));
      // Elements that take little or no room still become values.
      if (size < BYTES) message.charge(size === 0 ? count * 8 : count);
      const [bits, pointers] = size === POINTERS ? [0, 1] : [ELEMENT_BITS[size], 0];
      return new List(first(this.#target, bits, pointers), count, size);
    }
    this.#visit(this.#target, 8 + count * 8);
    const tag = message.view.getUint32(this.#target, true);
    const words = message.view.getUint16(this.#target + 4, true);
    const pointers = message.view.getUint16(this.#target + 6, true);
    const length = tag >>> 2;
    if ((tag & 3) !== Kind.Struct || length * (words + pointers) > count) {
      malformed("a list of structs does not fit its size");
    }
    if (words + pointers === 0) message.charge(length * 8);
    return new List(first(this.#target + 8, words * 64, pointers), length, size);
  }

  /** The bytes themselves, not a copy. */
  data(): Uint8Array {
    const { first, length, size } = this.list();
    if (size !== BYTES && !this.isNull) malformed("text or data is not a list of bytes");
    return this.message.bytes.subarray(first.start, first.start + length);
  }

  text(): string {
    if (this.isNull) return "";
    const bytes = this.data();
    if (bytes[bytes.length - 1] !== 0) malformed("a text does not end in a zero");
    return decoder.decode(bytes.subarray(0, -1));
  }

  /** The index into the message's table of capabilities. */
  capability(): number {
    if (this.#low !== Kind.Capability) malformed("a capability was expected");
    return this.#high;
  }

  #expect(kind: Kind, name: string): void {
    if (this.kind !== kind) malformed(`${name} was expected`);
    if (this.depth <= 0) malformed(`it is nested over ${this.message.limits.nesting} deep`);
  }

  #visit(start: number, bytes: number): void {
    this.message.check(this.#segment, start, bytes);
    this.message.charge(bytes);
  }
}

/** A struct. What lies beyond its end reads as zero, so that schemas can grow. */
export class Struct {
  constructor(
    readonly message: Message,
    readonly segment: number,
    readonly start: number,
    readonly bits: number,
    readonly pointers: number,
    readonly depth: number,
  ) {}

  bool(bit: number): boolean {
    return bit < this.bits && (this.message.bytes[this.start + (bit >> 3)] >> (bit & 7) & 1) === 1;
  }

  uint8(bit: number): number {
    return bit + 8 > this.bits ? 0 : this.message.bytes[this.start + (bit >> 3)];
  }

  uint16(bit: number): number {
    return bit + 16 > this.bits ? 0 : this.message.view.getUint16(this.start + (bit >> 3), true);
  }

  uint32(bit: number): number {
    return bit + 32 > this.bits ? 0 : this.message.view.getUint32(this.start + (bit >> 3), true);
  }

  uint64(bit: number): bigint {
    return bit + 64 > this.bits
      ? 0n
      : this.message.view.getBigUint64(this.start + (bit >> 3), true);
  }

  pointer(index: number): Pointer {
    const address = index < this.pointers ? this.start + (this.bits >> 3) + index * 8 : -1;
    return new Pointer(this.message, this.segment, address, this.depth);
  }
}

/** A list. Each element can be read as a struct, whose first field it is. */
export class List {
  constructor(readonly first: Struct, readonly length: number, readonly size: number) {}

  at(index: number): Struct {
    const { message, segment, start, bits, pointers, depth } = this.first;
    const step = (bits >> 3) + pointers * 8;
    return new Struct(message, segment, start + index * step, bits, pointers, depth);
  }

  /** An element of a list of bits. */
  bit(index: number): boolean {
    return (this.first.message.bytes[this.first.start + (index >> 3)] >> (index & 7) & 1) === 1;
  }

  map<T>(read: (element: Struct, index: number) => T): T[] {
    const values: T[] = [];
    for (let index = 0; index < this.length; index++) values.push(read(this.at(index), index));
    return values;
  }
}
