import type { Limits } from "../limits.ts";
import { malformed, tableSize } from "./reader.ts";

const readUint32 = (bytes: Uint8Array, at: number): number =>
  (bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24) >>> 0;

/** Cuts a stream of bytes into frames. One past a limit is refused as soon as its table is read. */
export class FrameDecoder {
  readonly #limits: Limits;
  /** The frame that is on its way, as far as its size is known. */
  #partial = new Uint8Array(0);
  #filled = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Whether the stream may end here. */
  get isBetweenFrames(): boolean {
    return this.#filled === 0;
  }

  /** Takes more bytes, of which it keeps no reference, and gives the frames that are now whole. */
  push(chunk: Uint8Array): Uint8Array[] {
    const frames: Uint8Array[] = [];
    for (let at = 0; at < chunk.length;) {
      if (this.#filled === 0) {
        const size = this.#sizeOf(chunk, at, chunk.length - at);
        if (at + size <= chunk.length) {
          frames.push(Uint8Array.prototype.slice.call(chunk, at, at += size));
          continue;
        }
        this.#partial = new Uint8Array(size);
      }
      const count = Math.min(this.#partial.length - this.#filled, chunk.length - at);
      this.#partial.set(chunk.subarray(at, at += count), this.#filled);
      if ((this.#filled += count) < this.#partial.length) break;
      const [head, size] = [this.#partial, this.#sizeOf(this.#partial, 0, this.#filled)];
      this.#partial = new Uint8Array(size > head.length ? size : 0);
      if (size > head.length) this.#partial.set(head);
      else {
        frames.push(head);
        this.#filled = 0;
      }
    }
    return frames;
  }

  /** The size of the frame at `start`, or the size that it takes to learn more. */
  #sizeOf(bytes: Uint8Array, start: number, available: number): number {
    if (available < 8) return 8;
    const { segments, messageSize } = this.#limits;
    const count = readUint32(bytes, start) + 1;
    if (count > segments) malformed(`it has over ${segments} segments`);
    let size = tableSize(count);
    if (available < size) return size;
    for (let at = 0; at < count; at++) size += readUint32(bytes, start + 4 + at * 4) * 8;
    if (size > messageSize) malformed(`it is over ${messageSize} bytes`);
    return size;
  }
}
