// Writes a message of one segment, without a schema.

import { type Allocator, ownBytes } from "../../common/bytes.ts";
import {
  ELEMENT_BITS,
  ELEMENT_SIZE,
  LIST_POINTER,
  POINTER,
  POINTER_KIND,
  segmentSizeOffset,
  segmentTableSize,
  STRUCT_POINTER,
  WORD_BITS,
  WORD_BYTES,
} from "./layout.ts";
import type { ListReader, PointerReader, StructReader } from "./reader.ts";

/** The address of the root pointer, which follows the table of the one segment. */
export const ROOT_ADDRESS: number = segmentTableSize(1);

const INITIAL_BYTES = 256;
/** The room that is left over after growing, for the small parts that follow a large one. */
const SPARE_BYTES = 1024;

const textEncoder = new TextEncoder();
/** A short text is encoded here first, since a buffer of its own costs more than the encoding. */
const textScratch = new Uint8Array(16 * 1024);
const MAX_UTF8_BYTES_PER_UNIT = 3;

/** The UTF-8 of a text. The bytes are valid only until the next call. */
function encodeText(text: string): Uint8Array {
  if (text.length * MAX_UTF8_BYTES_PER_UNIT > textScratch.length) return textEncoder.encode(text);
  return textScratch.subarray(0, textEncoder.encodeInto(text, textScratch).written);
}

/** Takes the index of a capability in one message's table, and gives its index in another's. */
type Renumber = (index: number) => number;

const keepIndex: Renumber = (index) => index;

/**
 * Builds a frame. Each method adds an object at the end, and makes the pointer at the address `at`
 * lead to it. Addresses stay valid as the frame grows, but `bytes` and `view` are replaced, so read
 * them again after anything has been added.
 */
export class MessageBuilder {
  bytes: Uint8Array;
  view: DataView;
  readonly #allocator: Allocator;
  #end = ROOT_ADDRESS + WORD_BYTES;

  /** `allocate` supplies the builder's room. */
  constructor(allocate: Allocator = ownBytes) {
    this.#allocator = allocate;
    this.bytes = allocate(INITIAL_BYTES);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  /** Adds a struct, and gives its address. */
  struct(at: number, words: number, pointers: number): number {
    const start = this.#allocate(words + pointers);
    // A pointer to an empty struct leads to itself, since an offset of zero would read as null.
    const target = words + pointers === 0 ? at : start;
    this.#point(at, target, POINTER_KIND.struct, structHighHalf(words, pointers));
    return start;
  }

  /** Adds a list of scalars or of pointers, and gives the address of the first element. */
  list(at: number, elementSize: number, length: number): number {
    const start = this.#allocate(Math.ceil(length * ELEMENT_BITS[elementSize] / WORD_BITS));
    this.#point(at, start, POINTER_KIND.list, listHighHalf(elementSize, length));
    return start;
  }

  /** Adds a list of structs, and gives the address of the first element. */
  structList(at: number, length: number, words: number, pointers: number): number {
    const totalWords = length * (words + pointers);
    const tag = this.#allocate(1 + totalWords);
    this.#point(at, tag, POINTER_KIND.list, listHighHalf(ELEMENT_SIZE.composite, totalWords));
    this.#setWord(tag, length << POINTER.offsetShift, structHighHalf(words, pointers));
    return tag + WORD_BYTES;
  }

  data(at: number, bytes: Uint8Array): void {
    const start = this.list(at, ELEMENT_SIZE.byte, bytes.length);
    this.bytes.set(bytes, start);
  }

  text(at: number, text: string): void {
    const bytes = encodeText(text);
    // A text ends in one more byte, which is zero.
    const start = this.list(at, ELEMENT_SIZE.byte, bytes.length + 1);
    this.bytes.set(bytes, start);
  }

  capability(at: number, index: number): void {
    this.#setWord(at, POINTER_KIND.capability, index);
  }

  /**
   * Copies all that `from` leads to. Capabilities keep their indexes, unless `renumber` is given.
   */
  copy(at: number, from: PointerReader, renumber: Renumber = keepIndex): void {
    if (from.isNull) return;
    if (from.kind === POINTER_KIND.capability) {
      this.capability(at, renumber(from.capability()));
    } else if (from.kind === POINTER_KIND.struct) {
      const struct = from.struct();
      const start = this.struct(at, struct.dataBits / WORD_BITS, struct.pointers);
      this.#copyFields(start, struct, renumber);
    } else {
      this.#copyList(at, from.list(), renumber);
    }
  }

  /** Copies the structs and capabilities that `from` leads to, without any data or list. */
  copyOutline(at: number, from: PointerReader): void {
    if (from.isNull || from.kind === POINTER_KIND.list) return;
    if (from.kind === POINTER_KIND.capability) return this.capability(at, from.capability());
    const struct = from.struct();
    const start = this.struct(at, 0, struct.pointers);
    for (let index = 0; index < struct.pointers; index++) {
      this.copyOutline(start + index * WORD_BYTES, struct.pointer(index));
    }
  }

  /** Fills in the segment table, and gives the frame. */
  finish(): Uint8Array {
    const words = (this.#end - ROOT_ADDRESS) / WORD_BYTES;
    this.view.setUint32(segmentSizeOffset(0), words, true);
    return this.bytes.subarray(0, this.#end);
  }

  #copyList(at: number, list: ListReader, renumber: Renumber): void {
    const { first, length, elementSize } = list;
    const { dataBits, pointers } = first;
    if (elementSize < ELEMENT_SIZE.pointer) {
      const start = this.list(at, elementSize, length);
      const size = Math.ceil(length * dataBits / 8);
      this.bytes.set(first.message.bytes.subarray(first.start, first.start + size), start);
      return;
    }
    const start = elementSize === ELEMENT_SIZE.pointer
      ? this.list(at, elementSize, length)
      : this.structList(at, length, dataBits / WORD_BITS, pointers);
    const stride = dataBits / 8 + pointers * WORD_BYTES;
    for (let index = 0; index < length; index++) {
      this.#copyFields(start + index * stride, list.at(index), renumber);
    }
  }

  /** Fills the struct at `start`, which has the same size as `from`. */
  #copyFields(start: number, from: StructReader, renumber: Renumber): void {
    const dataSize = from.dataBits / 8;
    const source = from.message.bytes;
    // A data section is short, so a loop is faster than making a view of it.
    for (let index = 0; index < dataSize; index++) {
      this.bytes[start + index] = source[from.start + index];
    }
    for (let index = 0; index < from.pointers; index++) {
      this.copy(start + dataSize + index * WORD_BYTES, from.pointer(index), renumber);
    }
  }

  #point(at: number, target: number, kind: number, high: number): void {
    const offset = (target - at - WORD_BYTES) / WORD_BYTES;
    this.#setWord(at, (offset << POINTER.offsetShift) | kind, high);
  }

  #setWord(at: number, low: number, high: number): void {
    this.view.setInt32(at, low, true);
    this.view.setUint32(at + POINTER.highHalf, high, true);
  }

  /** Adds words that are zero, and gives the address of the first. */
  #allocate(words: number): number {
    const start = this.#end;
    this.#end += words * WORD_BYTES;
    if (this.#end > this.bytes.length) {
      const larger = this.#allocator(Math.max(this.#end + SPARE_BYTES, this.bytes.length * 2));
      larger.set(this.bytes.subarray(0, start));
      this.bytes = larger;
      this.view = new DataView(larger.buffer, larger.byteOffset, larger.length);
    }
    return start;
  }
}

function structHighHalf(words: number, pointers: number): number {
  return words | (pointers << STRUCT_POINTER.pointersShift);
}

function listHighHalf(elementSize: number, count: number): number {
  return elementSize | (count << LIST_POINTER.countShift);
}
