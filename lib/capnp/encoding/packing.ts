// Cap'n Proto's packing: each word becomes a byte that marks its non-zero bytes, and then those.

import { concat } from "../../common/bytes.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { malformed, tableSize } from "./reader.ts";

const MAX_RUN = 255;
const PIECE = 64 * 1024;

function countZeros(bytes: Uint8Array, word: number): number {
  let zeros = 0;
  for (let at = word; at < word + 8; at++) zeros += Number(bytes[at] === 0);
  return zeros;
}

/** Packs a message. */
export function pack(message: Uint8Array): Uint8Array {
  if (message.length % 8 !== 0) malformed("it is not a whole number of words");
  const out = new Uint8Array(message.length / 8 * 10);
  // C++ reads the first word, the rest of the table and the segments apart: no run may span them.
  const table = message.length &&
    tableSize(new DataView(message.buffer, message.byteOffset).getUint32(0, true) + 1);
  let end = 0;
  for (let at = 0; at < message.length;) {
    const tagAt = end++;
    for (let bit = 0; bit < 8; bit++, at++) {
      if (message[at] === 0) continue;
      out[tagAt] |= 1 << bit;
      out[end++] = message[at];
    }
    const tag = out[tagAt];
    if (tag !== 0 && tag !== 0xff) continue;
    const [start, limit] = [at, at <= table ? at : Math.min(message.length, at + MAX_RUN * 8)];
    while (
      at < limit && (tag === 0 ? countZeros(message, at) === 8 : countZeros(message, at) < 2)
    ) at += 8;
    out[end++] = (at - start) / 8;
    if (tag === 0) continue;
    out.set(message.subarray(start, at), end);
    end += at - start;
  }
  return out.subarray(0, end);
}

/** Unpacks a stream that comes in pieces of any size. */
export class Unpacker {
  /** The tag of the word that is being read, and its next bit; 8 when the word is whole. */
  #tag = 1;
  #bit = 8;
  #wantsCount = false;
  /** The bytes that follow as they are. */
  #raw = 0;
  readonly #out = new Uint8Array(PIECE + (MAX_RUN + 2) * 8);

  get isBetweenWords(): boolean {
    return this.#bit === 8 && !this.#wantsCount && this.#raw === 0;
  }

  /** Yields the unpacked bytes in bounded pieces. Each is overwritten by the next. */
  *push(chunk: Uint8Array): Generator<Uint8Array> {
    const out = this.#out;
    let end = 0;
    for (const byte of chunk) {
      if (this.#raw > 0) {
        out[end++] = byte;
        this.#raw--;
      } else if (this.#bit < 8) {
        out[end++] = byte;
        this.#bit++;
      } else if (this.#wantsCount) {
        this.#wantsCount = false;
        if (this.#tag === 0) out.fill(0, end, end += byte * 8);
        else this.#raw = byte * 8;
      } else {
        this.#tag = byte;
        this.#bit = 0;
        this.#wantsCount = byte === 0 || byte === 0xff;
      }
      for (; this.#bit < 8 && (this.#tag >> this.#bit & 1) === 0; this.#bit++) out[end++] = 0;
      if (end < PIECE) continue;
      yield out.subarray(0, end);
      end = 0;
    }
    yield out.subarray(0, end);
  }
}

/** Unpacks a message, which may be `limit` bytes long when unpacked: 64 MiB. */
export function unpack(packed: Uint8Array, limit: number = DEFAULT_LIMITS.messageSize): Uint8Array {
  const unpacker = new Unpacker();
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of unpacker.push(packed)) {
    if ((size += piece.length) > limit) malformed(`it is over ${limit} bytes`);
    pieces.push(piece.slice());
  }
  return unpacker.isBetweenWords ? concat(pieces) : malformed("it is cut off");
}
