// Writes output without blocking, so that the handler of a signal can run at a full pipe.

import { abortable, onAbort, sleep } from "../common/async.ts";
import { later, stdout } from "../runtime/mod.ts";
import type { OutputStream } from "../runtime/types.ts";
import { OutputClosed } from "./errors.ts";
import { isReaderGone, RETRY_MS } from "./output.ts";

/** How long a reader has after Ctrl-C or SIGTERM to take what is still unwritten. */
const GRACE_MS = 1000;

/** So many characters may wait in the background before a command has to wait too. */
const MAX_BACKLOG = 16 * 1024;

const encoder = new TextEncoder();

async function writeWithoutBlocking(stream: OutputStream, bytes: Uint8Array): Promise<void> {
  let written = 0;
  while (written < bytes.length) {
    const count = await stream.write(bytes.subarray(written));
    if (count === 0) await sleep(RETRY_MS);
    written += count;
  }
}

/** Text that waits to be written. */
interface PendingText {
  readonly stream: OutputStream;
  text: string;
}

/** Writes to both streams in the order of the calls, while the program runs on. */
export class BackgroundWriter {
  /** Aborts when the command should end: it was interrupted, or standard output has failed. */
  readonly #ending = new AbortController();
  /** Aborts when the reader has had its time after an interruption. */
  readonly #giveUp = new AbortController();
  #lastWrite = Promise.resolve();
  /** The last text in line, until its write begins. More text for its stream joins it. */
  #last: PendingText | undefined;
  #backlog = 0;
  /** Why standard output takes nothing more. */
  #failure: unknown;

  constructor(interruption: AbortSignal) {
    onAbort(interruption, () => {
      this.#ending.abort(interruption.reason);
      later(GRACE_MS, () => this.#giveUp.abort(interruption.reason));
    });
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** Whether so much is unwritten that the command should wait. */
  get isFull(): boolean {
    return this.#backlog > MAX_BACKLOG;
  }

  add(stream: OutputStream, text: string): void {
    this.#backlog += text.length;
    if (this.#last?.stream === stream) {
      this.#last.text += text;
      return;
    }
    const pending = { stream, text };
    this.#last = pending;
    this.#lastWrite = this.#lastWrite.then(() => this.#write(pending));
  }

  async written(): Promise<void> {
    await abortable(this.#lastWrite, this.#giveUp.signal);
    if (this.#failure) throw this.#failure;
  }

  async #write(pending: PendingText): Promise<void> {
    if (this.#last === pending) this.#last = undefined;
    const { stream, text } = pending;
    try {
      if (stream === stdout && this.#failure) return;
      await writeWithoutBlocking(stream, encoder.encode(text));
    } catch (error) {
      // A failure of standard error has nowhere to be reported.
      if (stream !== stdout) return;
      this.#failure = isReaderGone(error) ? new OutputClosed() : error;
      this.#ending.abort(this.#failure);
    } finally {
      this.#backlog -= text.length;
    }
  }
}
