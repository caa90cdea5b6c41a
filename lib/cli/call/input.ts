// Standard input as text, as any shell writes it: CRLF, a byte order mark and UTF-16 are fine.

import { abortable } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import { encodingOf } from "../../common/text.ts";
import { stderr, stdin } from "../../runtime/mod.ts";
import { Interrupted } from "../errors.ts";
import { write } from "../output.ts";

/** The end of a line of `--batch`: LF, CRLF or CR. A file that was converted twice has CRCRLF. */
export const LINE_END: RegExp = /\r{0,2}\n|\r/;

/** No request may be larger, so no longer line can be of use. */
const MAX_LINE_LENGTH = 32 * 2 ** 20;
const CHUNK_SIZE = 64 * 1024;

const CTRL_C = "\x03";
const CTRL_D = "\x04";
const DELETE = "\x7f";
const BACKSPACE = "\b";
const CTRL_C_EXIT_CODE = 130;

/** Standard input cannot be read any further. All the text before the fault has been given. */
export class InputError extends ConfigError {
  constructor(readonly reason: string) {
    super(`Cannot read standard input: ${reason}`);
  }
}

/** Throws if a line of this length is too long to be sent. */
export function checkLineLength(length: number): void {
  if (length > MAX_LINE_LENGTH) throw new InputError("a line is over 32 MiB");
}

/** Decodes chunks of bytes up to the first byte that is not valid. */
class StrictDecoder {
  /** Set once a byte has been invalid. */
  error: InputError | undefined;
  readonly #decoder: TextDecoder;
  /** A decoder that fails forgets the whole chunk, so this one tries each chunk first. */
  readonly #probe: TextDecoder;

  constructor(encoding: string) {
    this.#decoder = new TextDecoder(encoding, { fatal: true });
    this.#probe = new TextDecoder(encoding, { fatal: true });
  }

  decode(bytes: Uint8Array, isLast: boolean): string {
    try {
      this.#probe.decode(bytes, { stream: !isLast });
    } catch {
      const encoding = this.#decoder.encoding === "utf-8" ? "UTF-8" : "UTF-16";
      this.error = new InputError(`it is not ${encoding}`);
      return this.#decodeValidStart(bytes);
    }
    return this.#decoder.decode(bytes, { stream: !isLast });
  }

  #decodeValidStart(bytes: Uint8Array): string {
    let text = "";
    try {
      for (const byte of bytes) text += this.#decoder.decode(Uint8Array.of(byte), { stream: true });
    } catch {
      // This is the invalid byte.
    }
    return text;
  }
}

/** Reads standard input, by the line or by the chunk. */
export class Input {
  readonly #buffer = new Uint8Array(CHUNK_SIZE);
  readonly #lineEnd: RegExp;
  #decoder: StrictDecoder | undefined;
  /** Text that was read with an earlier line, and has not been given yet. */
  #unread = "";
  #hasEnded = false;

  /** Outside `--batch`, a CR that no LF follows is a part of its line, as in bitcoin-cli. */
  constructor({ isBatch }: { isBatch: boolean }) {
    this.#lineEnd = isBatch ? LINE_END : /\n/;
  }

  /** The next chunk of text, or `undefined` at the end. */
  async readChunk(signal?: AbortSignal): Promise<string | undefined> {
    while (this.#unread === "") {
      if (this.#decoder?.error) throw this.#decoder.error;
      if (this.#hasEnded) return undefined;
      const count = await abortable(stdin.read(this.#buffer), signal);
      const bytes = this.#buffer.subarray(0, count ?? 0);
      this.#hasEnded = count === null;
      this.#decoder ??= new StrictDecoder(encodingOf(bytes));
      this.#unread = this.#decoder.decode(bytes, this.#hasEnded);
    }
    const chunk = this.#unread;
    this.#unread = "";
    return chunk;
  }

  /** The next line, without its line end, or `undefined` at the end. */
  async readLine(): Promise<string | undefined> {
    let line: string | undefined;
    while (true) {
      const chunk = await this.readChunk();
      if (chunk === undefined) break;
      const lineEnd = this.#lineEnd.exec(chunk);
      line = (line ?? "") + chunk.slice(0, lineEnd?.index);
      checkLineLength(line.length);
      if (lineEnd === null) continue;
      this.#unread = chunk.slice(lineEnd.index + lineEnd[0].length);
      break;
    }
    return line?.endsWith("\r") ? line.slice(0, -1) : line;
  }

  /** The next line. A terminal shows `prompt`, and does not show what is typed. */
  async readSecret(prompt: string): Promise<string | undefined> {
    if (!stdin.isTerminal()) return await this.readLine();
    stdin.setRaw(true);
    write(stderr, prompt);
    try {
      return await this.#readKeys();
    } finally {
      stdin.setRaw(false);
      write(stderr, "\n");
    }
  }

  /** Reads a line from a terminal in raw mode, which leaves the editing keys to us. */
  async #readKeys(): Promise<string | undefined> {
    const typed: string[] = [];
    while (true) {
      const keys = await this.readChunk();
      if (keys === undefined) return undefined;
      for (const key of keys) {
        if (key === CTRL_C) throw new Interrupted(CTRL_C_EXIT_CODE);
        if (key === CTRL_D) return undefined;
        if (key === "\r" || key === "\n") return typed.join("");
        if (key === DELETE || key === BACKSPACE) typed.pop();
        else typed.push(key);
      }
    }
  }
}
