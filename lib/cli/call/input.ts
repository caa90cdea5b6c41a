import { abortable } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import { Queue } from "../../common/queue.ts";
import { encodingOf } from "../../common/text.ts";
import { stderr, stdin } from "../../runtime/mod.ts";
import { Interrupted } from "../interrupt.ts";
import { write } from "../output.ts";

/** No request may be larger, so no line can be of use. */
const MAX_LINE = 32 * 2 ** 20;

/** The lines of standard input, as any shell writes them: CRLF, a BOM and UTF-16 are fine. */
export class Input {
  readonly #lines = new Queue<string>();
  readonly #buffer = new Uint8Array(64 * 1024);
  #decoder: TextDecoder | undefined;
  #partial = "";
  #ended = false;

  /** Whether `next` has a line without waiting for one. */
  get ready(): boolean {
    return this.#lines.size > 0;
  }

  /** The next line, or `undefined` at the end. */
  async next(signal?: AbortSignal): Promise<string | undefined> {
    while (!this.ready && !this.#ended) await abortable(this.#read(), signal);
    return this.#lines.shift();
  }

  /** The next line. A terminal shows `prompt`, and not what is typed. */
  async secret(prompt: string): Promise<string | undefined> {
    if (!stdin.isTerminal()) return await this.next();
    stdin.setRaw(true);
    write(stderr, prompt);
    try {
      const typed: string[] = [];
      for (let text; (text = await this.#readText()) !== undefined;) {
        for (const char of text) {
          if (char === "\x03") throw new Interrupted(130);
          if (char === "\x04") return undefined;
          if (char === "\r" || char === "\n") return typed.join("");
          if (char === "\x7f" || char === "\b") typed.pop();
          else typed.push(char);
        }
      }
    } finally {
      stdin.setRaw(false);
      write(stderr, "\n");
    }
  }

  async #readText(): Promise<string | undefined> {
    const count = await stdin.read(this.#buffer);
    const bytes = this.#buffer.subarray(0, count ?? 0);
    this.#decoder ??= new TextDecoder(encodingOf(bytes), { fatal: true });
    try {
      const text = this.#decoder.decode(bytes, { stream: count !== null });
      return count === null ? undefined : text;
    } catch (cause) {
      throw new ConfigError("Cannot read standard input: it is not UTF-8", { cause });
    }
  }

  async #read(): Promise<void> {
    const text = await this.#readText();
    this.#ended = text === undefined;
    const lines = (text ?? (this.#partial && "\n")).split("\n");
    lines[0] = this.#partial + lines[0];
    if (lines[0].length > MAX_LINE) {
      throw new ConfigError("Cannot read standard input: a line is over 32 MiB");
    }
    this.#partial = lines.pop()!;
    for (const line of lines) this.#lines.push(line.endsWith("\r") ? line.slice(0, -1) : line);
  }
}
