// The file of `--state`. docs/watch-command.md has its formats.

import { isHash } from "../../bitcoin/hash.ts";
import { BtcError, ConfigError, messageOf } from "../../common/errors.ts";
import { isRecord, tryParse } from "../../common/json.ts";
import { folderOf, within } from "../../common/path.ts";
import { fileFailure, readTextFile } from "../../common/text_file.ts";
import { readLink, rename, stat, writeFile } from "../../runtime/mod.ts";
import { UsageError } from "../command.ts";
import { warning } from "../output.ts";
import { isLockingUnsupported, takeLock } from "./lock.ts";

const VERSION = 1;
const LIMITS = { maxSize: 64 * 1024, mustBePlain: true };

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
  #saved: string | undefined;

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

  /** The saved cursor, if the file exists. */
  load(): string | undefined {
    const text = readTextFile(this.#path, LIMITS, (reason, cause) => this.#refuse(reason, cause));
    if (text === undefined) return undefined;
    const state = tryParse(text);
    if (isRecord(state) && typeof state.version === "number" && state.version > VERSION) {
      this.#refuse(`its format, version ${state.version}, needs a newer btc`);
    }
    if (!isRecord(state) || state.version !== VERSION || !isHash(state.cursor)) {
      this.#refuse("it is damaged, or no state file. Restore it, or remove it and give --from");
    }
    if (state.stream !== this.#stream) this.#refuse(`it belongs to "btc watch ${state.stream}"`);
    this.#saved = state.cursor;
    return state.cursor;
  }

  /** Replaces the file in one step. With `durable`, its content is on the disk first. */
  save(cursor: string, durable: boolean): void {
    if (cursor === this.#saved) return;
    const text = JSON.stringify({ version: VERSION, stream: this.#stream, cursor }) + "\n";
    try {
      writeFile(`${this.#path}.tmp`, text, { durable });
      rename(`${this.#path}.tmp`, this.#path);
    } catch (cause) {
      this.#failToWrite(cause);
    }
    this.#saved = cursor;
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
