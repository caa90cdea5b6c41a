import { type Allocator, ownBytes } from "../../common/bytes.ts";
import {
  BYTES,
  COMPOSITE,
  ELEMENT_BITS,
  Kind,
  type Pointer,
  POINTERS,
  type Struct,
} from "./reader.ts";

/** The address of the root pointer, after the table of the one segment. */
export const ROOT = 8;

const encoder = new TextEncoder();

/** Builds a frame of one segment. Addresses are offsets into `bytes`, which moves as it grows. */
export class Builder {
  bytes: Uint8Array;
  view: DataView;
  #end = ROOT + 8;

  /** `allocate` gives the room that it starts with. */
  constructor(allocate: Allocator = ownBytes) {
    this.bytes = allocate(256);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  /** Makes a struct for the pointer at `at`, and gives its address. */
  struct(at: number, words: number, pointers: number): number {
    const start = this.#allocate((words + pointers) * 8);
    // An empty struct points just before itself, since an offset of zero would read as null.
    this.#point(at, words + pointers === 0 ? at : start, Kind.Struct, words | pointers << 16);
    return start;
  }

  /** Makes a list of plain values or of pointers, and gives the address of the first. */
  list(at: number, size: number, length: number): number {
    const start = this.#allocate(Math.ceil(length * ELEMENT_BITS[size] / 64) * 8);
    this.#point(at, start, Kind.List, size + length * 8);
    return start;
  }

  /** Makes a list of structs, and gives the address of the first. */
  structList(at: number, length: number, words: number, pointers: number): number {
    const total = length * (words + pointers);
    const tag = this.#allocate(8 + total * 8);
    this.#point(at, tag, Kind.List, COMPOSITE + total * 8);
    this.view.setUint32(tag, length * 4, true);
    this.view.setUint32(tag + 4, words | pointers << 16, true);
    return tag + 8;
  }

  data(at: number, bytes: Uint8Array): void {
    const start = this.list(at, BYTES, bytes.length);
    this.bytes.set(bytes, start);
  }

  text(at: number, text: string): void {
    const bytes = encoder.encode(text);
    const start = this.list(at, BYTES, bytes.length + 1);
    this.bytes.set(bytes, start);
  }

  capability(at: number, index: number): void {
    this.view.setUint32(at, Kind.Capability, true);
    this.view.setUint32(at + 4, index, true);
  }

  /** Copies all that `from` leads to. `renumber` gives each capability's index in this message. */
  copy(at: number, from: Pointer, renumber: (index: number) => number): void {
    if (from.isNull) return;
    if (from.kind === Kind.Capability) return this.capability(at, renumber(from.capability()));
    if (from.kind === Kind.Struct) {
      const struct = from.struct();
      return this.#copyStruct(this.struct(at, struct.bits / 64, struct.pointers), struct, renumber);
    }
    const list = from.list();
    const { first: { bits, pointers, start, message }, length, size } = list;
    if (size < POINTERS) {
      const to = this.list(at, size, length);
      return this.bytes.set(
        message.bytes.subarray(start, start + Math.ceil(length * bits / 8)),
        to,
      );
    }
    const to = size === POINTERS
      ? this.list(at, size, length)
      : this.structList(at, length, bits / 64, pointers);
    for (let index = 0; index < length; index++) {
      this.#copyStruct(to + index * (bits / 8 + pointers * 8), list.at(index), renumber);
    }
  }

  finish(): Uint8Array {
    this.view.setUint32(4, (this.#end - ROOT) / 8, true);
    return this.bytes.subarray(0, this.#end);
  }

  #copyStruct(to: number, from: Struct, renumber: (index: number) => number): void {
    const [size, source] = [from.bits / 8, from.message.bytes];
    for (let at = 0; at < size; at++) this.bytes[to + at] = source[from.start + at];
    for (let at = 0; at < from.pointers; at++) {
      this.copy(to + size + at * 8, from.pointer(at), renumber);
    }
  }

  #point(at: number, target: number, kind: Kind, high: number): void {
    this.view.setInt32(at, (target - at - 8) / 8 << 2 | kind, true);
    this.view.setUint32(at + 4, high, true);
  }

  #allocate(size: number): number {
    const start = this.#end;
    this.#end += size;
    if (this.#end > this.bytes.length) {
      const larger = new Uint8Array(Math.max(this.#end + 1024, this.bytes.length * 2));
      larger.set(this.bytes.subarray(0, start));
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    return start;
  }
}
