// Reads a message in place, without a schema. Every step is checked against the bounds of the
// message and counts towards its limits. An address is an index into the bytes of the frame.

import { throwMalformed } from "../error.ts";
import type { Limits } from "../limits.ts";
import {
  ELEMENT_BITS,
  ELEMENT_SIZE,
  FAR_POINTER,
  LIST_POINTER,
  POINTER,
  POINTER_KIND,
  readSegmentCount,
  readSegmentSize,
  segmentTableSize,
  STRUCT_POINTER,
  WORD_BITS,
  WORD_BYTES,
} from "./layout.ts";

/**
 * Pointers that share a target let a small message stand for a huge value. Reading may therefore
 * visit only this many times the size of the message, plus `FREE_TRAVERSAL_BYTES`.
 */
const MAX_AMPLIFICATION = 64;
const FREE_TRAVERSAL_BYTES = 512 * 1024;

/** The address of a pointer that lies beyond the end of its struct, and so reads as null. */
const ABSENT = -1;

const textDecoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** One frame, which is a segment table and then its segments. */
export class MessageReader {
  readonly view: DataView;
  /** The address at which each segment starts, and then the one at which the last ends. */
  readonly bounds: number[];
  /** The number of bytes that have been visited since the budget was reset. */
  visitedBytes = 0;
  /** The number of bytes that one reading may visit. */
  #budget = 0;

  constructor(readonly bytes: Uint8Array, readonly limits: Limits) {
    const count = bytes.length < WORD_BYTES ? 1 : readSegmentCount(bytes, 0);
    if (count > limits.segments) throwMalformed(`it has over ${limits.segments} segments`);
    if (bytes.length > limits.messageSize) throwMalformed(`it is over ${limits.messageSize} bytes`);
    const tableSize = segmentTableSize(count);
    if (bytes.length < tableSize) throwMalformed("it is cut off");

    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.bounds = [tableSize];
    for (let segment = 0; segment < count; segment++) {
      this.bounds.push(this.bounds[segment] + readSegmentSize(bytes, 0, segment));
    }
    if (this.bounds[count] > bytes.length) throwMalformed("it is cut off");
    if (this.bounds[1] === this.bounds[0]) throwMalformed("it has no root");
    this.resetBudget();
  }

  get root(): PointerReader {
    return new PointerReader(this, 0, this.bounds[0], this.limits.nesting);
  }

  /** Forgets the bytes that have been visited. Call it before the message is read once more. */
  resetBudget(): void {
    const allowedBySize = this.bytes.length * MAX_AMPLIFICATION + FREE_TRAVERSAL_BYTES;
    this.#budget = Math.min(this.limits.traversal, allowedBySize);
    this.visitedBytes = 0;
  }

  /** Counts `size` bytes as visited. */
  charge(size: number): void {
    this.visitedBytes += size;
    if (this.visitedBytes > this.#budget) throwMalformed("reading it passes the traversal limit");
  }

  /** Throws unless the segment exists and has `size` bytes at `start`. */
  checkBounds(segment: number, start: number, size: number): void {
    const isInside = start >= this.bounds[segment] && start + size <= this.bounds[segment + 1];
    if (!isInside) throwMalformed("a pointer leads out of its segment");
  }
}

/** A pointer. A far pointer is followed at once, so its user never sees one. */
export class PointerReader {
  readonly isNull: boolean;
  /** The two halves of the word that describes the target. */
  #low = 0;
  #high = 0;
  /** The segment and the address of the target. */
  #segment: number;
  #target = 0;

  /** `depth` is the number of levels that may still be nested, this pointer's target included. */
  constructor(
    readonly message: MessageReader,
    segment: number,
    address: number,
    readonly depth: number,
  ) {
    this.#segment = segment;
    if (address !== ABSENT) this.#load(address);
    this.isNull = this.#low === 0 && this.#high === 0;
    if (this.kind === POINTER_KIND.far) this.#followFar();
  }

  /** One of `POINTER_KIND`. */
  get kind(): number {
    return this.#low & POINTER.kindMask;
  }

  /** Reads the target as a struct. Null reads as a struct whose fields are all zero. */
  struct(): StructReader {
    if (this.isNull) return this.#structAt(0, 0, 0);
    this.#expect(POINTER_KIND.struct, "a struct");
    const words = this.#high & STRUCT_POINTER.wordsMask;
    const pointers = this.#high >>> STRUCT_POINTER.pointersShift;
    this.#visit((words + pointers) * WORD_BYTES);
    return this.#structAt(this.#target, words * WORD_BITS, pointers);
  }

  /** Reads the target as a list. Null reads as an empty list. */
  list(): ListReader {
    if (this.isNull) return new ListReader(this.#structAt(0, 0, 0), 0, ELEMENT_SIZE.void);
    this.#expect(POINTER_KIND.list, "a list");
    const elementSize = this.#high & LIST_POINTER.elementSizeMask;
    const count = this.#high >>> LIST_POINTER.countShift;
    if (elementSize === ELEMENT_SIZE.composite) return this.#structList(count);

    this.#visit(Math.ceil(count * ELEMENT_BITS[elementSize] / 8));
    // Elements that take little or no room on the wire still take memory once they are values.
    if (elementSize === ELEMENT_SIZE.void) this.message.charge(count * WORD_BYTES);
    if (elementSize === ELEMENT_SIZE.bit) this.message.charge(count);
    const first = elementSize === ELEMENT_SIZE.pointer
      ? this.#structAt(this.#target, 0, 1)
      : this.#structAt(this.#target, ELEMENT_BITS[elementSize], 0);
    return new ListReader(first, count, elementSize);
  }

  /** Reads the target as Data. The result is a view of the message, and not a copy. */
  data(): Uint8Array {
    const { first, length, elementSize } = this.list();
    if (elementSize !== ELEMENT_SIZE.byte && !this.isNull) {
      throwMalformed("text or data is not a list of bytes");
    }
    return this.message.bytes.subarray(first.start, first.start + length);
  }

  text(): string {
    if (this.isNull) return "";
    const bytes = this.data();
    if (bytes[bytes.length - 1] !== 0) throwMalformed("a text does not end in a zero");
    return textDecoder.decode(bytes.subarray(0, -1));
  }

  /** Gives the index of the capability in the table that travels with the message. */
  capability(): number {
    if (this.#low !== POINTER_KIND.capability) throwMalformed("a capability was expected");
    return this.#high;
  }

  /** Takes the word at `address` as this pointer. */
  #load(address: number): void {
    const { view } = this.message;
    this.#low = view.getInt32(address, true);
    this.#high = view.getUint32(address + POINTER.highHalf, true);
    const offset = this.#low >> POINTER.offsetShift;
    this.#target = address + WORD_BYTES + offset * WORD_BYTES;
  }

  /**
   * A far pointer leads to a landing pad in another segment. A single pad is an ordinary pointer.
   * A double pad is a far pointer to the target itself, and then a word that describes the target.
   */
  #followFar(): void {
    const isDouble = (this.#low & FAR_POINTER.doubleFlag) !== 0;
    const pad = this.#enterFarSegment();
    this.message.checkBounds(this.#segment, pad, isDouble ? 2 * WORD_BYTES : WORD_BYTES);
    this.#load(pad);
    if (isDouble) {
      if (this.kind !== POINTER_KIND.far || (this.#low & FAR_POINTER.doubleFlag) !== 0) {
        throwMalformed("a double-far pointer has no far pointer");
      }
      const target = this.#enterFarSegment();
      this.#load(pad + WORD_BYTES);
      this.#target = target;
    }
    if (this.kind === POINTER_KIND.far) throwMalformed("a far pointer leads to another");
  }

  /**
   * Moves to the segment that the loaded far pointer names, and gives the address that it names.
   */
  #enterFarSegment(): number {
    this.#segment = this.#high;
    const words = this.#low >>> FAR_POINTER.landingPadShift;
    return this.message.bounds[this.#segment] + words * WORD_BYTES;
  }

  /** Reads a list of structs, whose elements take `totalWords` after the tag. */
  #structList(totalWords: number): ListReader {
    this.#visit(WORD_BYTES + totalWords * WORD_BYTES);
    const { view } = this.message;
    const tagLow = view.getUint32(this.#target, true);
    const tagHigh = view.getUint32(this.#target + POINTER.highHalf, true);
    const length = tagLow >>> POINTER.offsetShift;
    const words = tagHigh & STRUCT_POINTER.wordsMask;
    const pointers = tagHigh >>> STRUCT_POINTER.pointersShift;
    const isStructTag = (tagLow & POINTER.kindMask) === POINTER_KIND.struct;
    if (!isStructTag || length * (words + pointers) > totalWords) {
      throwMalformed("a list of structs does not fit its size");
    }
    if (words + pointers === 0) this.message.charge(length * WORD_BYTES);
    const first = this.#structAt(this.#target + WORD_BYTES, words * WORD_BITS, pointers);
    return new ListReader(first, length, ELEMENT_SIZE.composite);
  }

  #structAt(start: number, dataBits: number, pointers: number): StructReader {
    return new StructReader(this.message, this.#segment, start, dataBits, pointers, this.depth - 1);
  }

  #expect(kind: number, description: string): void {
    if (this.kind !== kind) throwMalformed(`${description} was expected`);
    if (this.depth <= 0) throwMalformed(`it is nested over ${this.message.limits.nesting} deep`);
  }

  /** Checks that the target has `size` bytes, and counts them as visited. */
  #visit(size: number): void {
    this.message.checkBounds(this.#segment, this.#target, size);
    this.message.charge(size);
  }
}

/**
 * A struct, which is a data section and then its pointers. A data field is named by its first bit.
 * A field that lies beyond the end of its section reads as zero, which is what lets schemas grow.
 */
export class StructReader {
  constructor(
    readonly message: MessageReader,
    readonly segment: number,
    readonly start: number,
    readonly dataBits: number,
    readonly pointers: number,
    readonly depth: number,
  ) {}

  bool(bit: number): boolean {
    return bit < this.dataBits && isBitSet(this.message.bytes, this.start, bit);
  }

  uint8(bit: number): number {
    if (bit + 8 > this.dataBits) return 0;
    return this.message.bytes[this.#addressOf(bit)];
  }

  uint16(bit: number): number {
    if (bit + 16 > this.dataBits) return 0;
    return this.message.view.getUint16(this.#addressOf(bit), true);
  }

  uint32(bit: number): number {
    if (bit + 32 > this.dataBits) return 0;
    return this.message.view.getUint32(this.#addressOf(bit), true);
  }

  uint64(bit: number): bigint {
    if (bit + 64 > this.dataBits) return 0n;
    return this.message.view.getBigUint64(this.#addressOf(bit), true);
  }

  pointer(index: number): PointerReader {
    const firstPointer = this.#addressOf(this.dataBits);
    const address = index < this.pointers ? firstPointer + index * WORD_BYTES : ABSENT;
    return new PointerReader(this.message, this.segment, address, this.depth);
  }

  #addressOf(bit: number): number {
    return this.start + (bit >> 3);
  }
}

/** A list. An element that is no struct is read as the first field of a struct. */
export class ListReader {
  constructor(
    readonly first: StructReader,
    readonly length: number,
    /** One of `ELEMENT_SIZE`. */
    readonly elementSize: number,
  ) {}

  at(index: number): StructReader {
    const { message, segment, start, dataBits, pointers, depth } = this.first;
    const stride = (dataBits >> 3) + pointers * WORD_BYTES;
    return new StructReader(message, segment, start + index * stride, dataBits, pointers, depth);
  }

  /** Reads an element of a list of bits, which `at` cannot reach. */
  bit(index: number): boolean {
    return isBitSet(this.first.message.bytes, this.first.start, index);
  }

  map<T>(read: (element: StructReader, index: number) => T): T[] {
    const values: T[] = [];
    for (let index = 0; index < this.length; index++) values.push(read(this.at(index), index));
    return values;
  }
}

/** Bits are counted from the lowest bit of the byte at `start`. */
function isBitSet(bytes: Uint8Array, start: number, bit: number): boolean {
  const byte = bytes[start + (bit >> 3)];
  return (byte & (1 << (bit & 7))) !== 0;
}
