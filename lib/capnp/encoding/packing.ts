// Packing is Cap'n Proto's way to leave out zeros. Each word becomes a tag byte, which has a bit
// set for each byte of the word that is not zero, followed by those bytes. After two of the tags
// comes a count of further words:
//
// - After `ALL_ZERO`, that many words are zero, and take no room.
// - After `NONE_ZERO`, that many words follow as they are.

import { concat } from "../../common/bytes.ts";
import { throwMalformed } from "../error.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { readSegmentCount, segmentTableSize } from "./layout.ts";

/** layout.ts has this too, but the loops here are a sixth slower with an imported constant. */
const WORD_BYTES = 8;
const ALL_ZERO = 0x00;
const NONE_ZERO = 0xff;
/** The most words that one count can stand for. */
const MAX_RUN_WORDS = 255;
/** At worst, a word becomes a tag, its own bytes and a count. */
const MAX_PACKED_WORD_BYTES = 1 + WORD_BYTES + 1;
/** The unpacker hands on its output once it has this much. */
const PIECE_BYTES = 64 * 1024;

/**
 * Packs a message.
 *
 * @example A word becomes one byte that marks its nonzero bytes, and then those bytes
 * ```ts
 * import { pack } from "@btc-toolkit/btc/capnp";
 *
 * console.log(pack(Uint8Array.of(8, 0, 0, 0, 3, 0, 2, 0))); // Uint8Array(4) [ 81, 8, 3, 2 ]
 * ```
 */
export function pack(message: Uint8Array): Uint8Array {
  if (message.length % WORD_BYTES !== 0) throwMalformed("it is not a whole number of words");
  const packed = new Uint8Array(message.length / WORD_BYTES * MAX_PACKED_WORD_BYTES);
  const tableEnd = segmentTableSize(readSegmentCount(message, 0));
  let end = 0;
  let at = 0;
  while (at < message.length) {
    const tagAt = end++;
    let tag = 0;
    for (let index = 0; index < WORD_BYTES; index++) {
      const byte = message[at + index];
      if (byte === 0) continue;
      tag |= 1 << index;
      packed[end++] = byte;
    }
    packed[tagAt] = tag;
    at += WORD_BYTES;
    if (tag !== ALL_ZERO && tag !== NONE_ZERO) continue;

    // The C++ library reads the first word, the rest of the table and the segments separately, and
    // fails on a run that spans two of them. So no run starts in the table.
    const runWords = at <= tableEnd ? 0 : measureRun(message, at, tag);
    const runEnd = at + runWords * WORD_BYTES;
    packed[end++] = runWords;
    if (tag === NONE_ZERO) {
      packed.set(message.subarray(at, runEnd), end);
      end += runEnd - at;
    }
    at = runEnd;
  }
  return packed.subarray(0, end);
}

/** Counts the words from `start` on that can join the run after `tag`. */
function measureRun(message: Uint8Array, start: number, tag: number): number {
  const maxWords = Math.min(MAX_RUN_WORDS, (message.length - start) / WORD_BYTES);
  for (let words = 0; words < maxWords; words++) {
    const zeros = countZeros(message, start + words * WORD_BYTES);
    // Packing makes a word shorter only if it has at least two zeros.
    const joinsRun = tag === ALL_ZERO ? zeros === WORD_BYTES : zeros < 2;
    if (!joinsRun) return words;
  }
  return maxWords;
}

function countZeros(bytes: Uint8Array, wordStart: number): number {
  let zeros = 0;
  for (let at = wordStart; at < wordStart + WORD_BYTES; at++) {
    if (bytes[at] === 0) zeros++;
  }
  return zeros;
}

/** Unpacks a stream that comes in chunks of any size. */
export class Unpacker {
  /** The tag of the word that is being unpacked. */
  #tag = 0;
  /** The number of bytes of that word that are done. */
  #bytesDone = WORD_BYTES;
  /** Whether a count follows that word. */
  #expectsCount = false;
  /** The number of bytes that still follow as they are. */
  #verbatimBytes = 0;
  /** One byte of input can add a whole run, so there is room for one beyond a full piece. */
  readonly #output = new Uint8Array(PIECE_BYTES + (MAX_RUN_WORDS + 2) * WORD_BYTES);

  /** Whether the stream may end here. */
  get isBetweenWords(): boolean {
    return this.#bytesDone === WORD_BYTES && !this.#expectsCount && this.#verbatimBytes === 0;
  }

  /**
   * Yields the unpacked bytes in one or more pieces of bounded size, so that a small chunk cannot
   * fill the memory. Each piece is overwritten by the next.
   */
  *push(chunk: Uint8Array): Generator<Uint8Array> {
    const output = this.#output;
    let end = 0;
    for (const byte of chunk) {
      if (this.#verbatimBytes > 0) {
        output[end++] = byte;
        this.#verbatimBytes--;
      } else if (this.#bytesDone < WORD_BYTES) {
        output[end++] = byte;
        this.#bytesDone++;
      } else if (this.#expectsCount) {
        this.#expectsCount = false;
        const runBytes = byte * WORD_BYTES;
        if (this.#tag === ALL_ZERO) {
          output.fill(0, end, end + runBytes);
          end += runBytes;
        } else {
          this.#verbatimBytes = runBytes;
        }
      } else {
        this.#tag = byte;
        this.#bytesDone = 0;
        this.#expectsCount = byte === ALL_ZERO || byte === NONE_ZERO;
      }
      // The zeros that the tag stands for need no input, so they are written at once.
      while (this.#bytesDone < WORD_BYTES && (this.#tag & (1 << this.#bytesDone)) === 0) {
        output[end++] = 0;
        this.#bytesDone++;
      }
      if (end >= PIECE_BYTES) {
        yield output.subarray(0, end);
        end = 0;
      }
    }
    yield output.subarray(0, end);
  }
}

/**
 * Unpacks a message.
 *
 * @param packed The packed bytes.
 * @param limit The most bytes that the message may have once it is unpacked. The default is 64 MiB.
 *
 * @example
 * ```ts
 * import { unpack } from "@btc-toolkit/btc/capnp";
 *
 * console.log(unpack(Uint8Array.of(81, 8, 3, 2)).join(" ")); // 8 0 0 0 3 0 2 0
 * ```
 */
export function unpack(packed: Uint8Array, limit: number = DEFAULT_LIMITS.messageSize): Uint8Array {
  const unpacker = new Unpacker();
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of unpacker.push(packed)) {
    size += piece.length;
    if (size > limit) throwMalformed(`it is over ${limit} bytes`);
    pieces.push(piece.slice());
  }
  if (!unpacker.isBetweenWords) throwMalformed("it is cut off");
  return concat(pieces);
}
