import { throwMalformed } from "../error.ts";
import type { Limits } from "../limits.ts";
import { readSegmentCount, readSegmentSize, segmentTableSize, WORD_BYTES } from "./layout.ts";

const NO_BYTES = new Uint8Array(0);

/**
 * Cuts a stream of bytes into frames. A frame that is beyond a limit is refused as soon as its
 * segment table has been read, so no room is ever set aside for it.
 */
export class FrameDecoder {
  readonly #limits: Limits;
  /**
   * The frame that has arrived only in part. This buffer grows as we learn more: it has room for
   * the first word, then for the segment table, and then for the whole frame.
   */
  #partial = NO_BYTES;
  /** The number of bytes of `#partial` that have arrived. */
  #filled = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Whether the stream may end here. */
  get isBetweenFrames(): boolean {
    return this.#filled === 0;
  }

  /** Takes more bytes, and gives the frames that are now whole. The caller may reuse `chunk`. */
  push(chunk: Uint8Array): Uint8Array[] {
    const frames: Uint8Array[] = [];
    let at = 0;
    while (at < chunk.length) {
      const available = chunk.length - at;
      if (this.isBetweenFrames) {
        const size = this.#sizeNeeded(chunk, at, available);
        if (size <= available) {
          // The chunk may be a Node `Buffer`, whose own `slice` does not copy.
          frames.push(Uint8Array.prototype.slice.call(chunk, at, at + size));
          at += size;
          continue;
        }
        this.#partial = new Uint8Array(size);
      }
      const count = Math.min(this.#partial.length - this.#filled, available);
      this.#partial.set(chunk.subarray(at, at + count), this.#filled);
      this.#filled += count;
      at += count;
      if (this.#filled === this.#partial.length) this.#finishOrGrow(frames);
    }
    return frames;
  }

  /** Adds the full buffer to `frames` if it holds a whole frame, and otherwise makes it larger. */
  #finishOrGrow(frames: Uint8Array[]): void {
    const arrived = this.#partial;
    const size = this.#sizeNeeded(arrived, 0, arrived.length);
    if (size > arrived.length) {
      this.#partial = new Uint8Array(size);
      this.#partial.set(arrived);
    } else {
      frames.push(arrived);
      this.#partial = NO_BYTES;
      this.#filled = 0;
    }
  }

  /**
   * Gives the size of the frame at `start`. If too little of it is available to tell, this gives
   * the number of bytes that it takes to learn more.
   */
  #sizeNeeded(bytes: Uint8Array, start: number, available: number): number {
    if (available < WORD_BYTES) return WORD_BYTES;
    const { segments, messageSize } = this.#limits;
    const count = readSegmentCount(bytes, start);
    if (count > segments) throwMalformed(`it has over ${segments} segments`);
    let size = segmentTableSize(count);
    if (available < size) return size;
    for (let segment = 0; segment < count; segment++) {
      size += readSegmentSize(bytes, start, segment);
    }
    if (size > messageSize) throwMalformed(`it is over ${messageSize} bytes`);
    return size;
  }
}
