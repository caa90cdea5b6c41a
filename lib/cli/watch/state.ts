// The file of `--state`. It is replaced in one step, and only while we hold its lock.

import { BtcError, ConfigError, messageOf } from "../../common/errors.ts";
import { folderOf, within } from "../../common/path.ts";
import { fileFailure, readTextFile } from "../../common/text_file.ts";
import { readLink, rename, stat, writeFile } from "../../runtime/mod.ts";
import { UsageError } from "../command.ts";
import { warning } from "../output.ts";
import { isLockingUnsupported, takeLock } from "./lock.ts";
import { formatState, MAX_STATE_SIZE, parseState, type Position } from "./state_format.ts";

const LIMITS = { maxSize: MAX_STATE_SIZE, mustBePlain: true };

/** The path that `path` leads to through symbolic links. No file needs to be there yet. */
function followLinks(path: string): string {
  const target = readLink(path);
  return target === undefined ? path : followLinks(within(folderOf(path), target));
}

/** A state file, which this process alone uses until it is disposed of. */
export class StateFile implements Disposable {
  /** The path as the user gave it, for messages. */
  readonly #name: string;
  readonly #stream: string;
  /** The path of the file itself. Renaming over a link would replace the link. */
  #path: string;
  #lock: Disposable | undefined;
  #savedCursor: string | undefined;

  private constructor(name: string, stream: string) {
    this.#name = name;
    this.#path = name;
    this.#stream = stream;
  }

  /** Takes the lock. `stream` names what is watched, so that no other stream resumes from here. */
  static async open(path: string, stream: string): Promise<StateFile> {
    if (path === "") throw new UsageError("--state takes the path of a file");
    const file = new StateFile(path, stream);
    file.#locate();
    await file.#takeLock();
    return file;
  }

  /** The saved position, if the file exists. `continues` allows the file of another stream. */
  load(continues?: (stream: string) => boolean): Position | undefined {
    const refuse = (reason: string, cause?: unknown): never => this.#refuse(reason, cause);
    const text = readTextFile(this.#path, LIMITS, refuse);
    if (text === undefined) return undefined;
    const isOurs = (stream: string): boolean => stream === this.#stream || !!continues?.(stream);
    const position = parseState(text, isOurs, refuse);
    this.#savedCursor = position.cursor;
    return position;
  }

  /** Replaces the file if the cursor has moved. With `durable`, the text is on the disk first. */
  save(position: Position, durable: boolean): void {
    if (position.cursor === this.#savedCursor) return;
    const text = formatState(this.#stream, position);
    try {
      writeFile(`${this.#path}.tmp`, text, { durable });
      rename(`${this.#path}.tmp`, this.#path);
    } catch (cause) {
      this.#failToWrite(cause);
    }
    this.#savedCursor = position.cursor;
  }

  /** Releases the lock. */
  [Symbol.dispose](): void {
    this.#lock?.[Symbol.dispose]();
    this.#lock = undefined;
  }

  #locate(): void {
    try {
      // This fails on a circle of links, which `followLinks` would follow for ever.
      const kind = stat(this.#name)?.kind ?? "file";
      if (kind === "directory") this.#refuse("it is a folder");
      if (kind !== "file") this.#refuse("it is not a plain file");
      this.#path = followLinks(this.#name);
    } catch (cause) {
      if (cause instanceof BtcError) throw cause;
      this.#refuse(fileFailure(cause), cause);
    }
  }

  async #takeLock(): Promise<void> {
    try {
      this.#lock = await takeLock(`${this.#path}.lock`);
    } catch (cause) {
      if (!isLockingUnsupported(cause)) this.#failToWrite(cause);
      warning(`The state file ${this.#name} is used without a lock: ${messageOf(cause)}`);
      return;
    }
    if (this.#lock === undefined) this.#refuse("another btc watch is using it");
  }

  #refuse(reason: string, cause?: unknown): never {
    throw new ConfigError(`Cannot use the state file ${this.#name}: ${reason}`, { cause });
  }

  #failToWrite(cause: unknown): never {
    if (cause instanceof BtcError) throw cause;
    const message = `Cannot write the state file ${this.#name}: ${fileFailure(cause)}`;
    throw new ConfigError(message, { cause });
  }
}
