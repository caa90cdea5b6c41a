// The file of `--state`. docs/watching.md has its format.

import { isHash } from "../../bitcoin/hash.ts";
import { BtcError, ConfigError } from "../../common/errors.ts";
import { isRecord, tryParse } from "../../common/json.ts";
import { fileFailure, readTextFile } from "../../common/text_file.ts";
import { realPath, rename, stat, writeFile } from "../../runtime/mod.ts";

const VERSION = 1;
const LIMITS = { maxSize: 64 * 1024, mustBePlain: true };

export class StateFile {
  readonly #path: string;
  readonly #stream: string;
  #saved: string | undefined;

  /** `stream` names what is watched, so that no other stream resumes from this position. */
  constructor(path: string, stream: string) {
    this.#path = path;
    this.#stream = stream;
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
    return this.#saved = state.cursor;
  }

  /** Replaces the file in one step. With `durable`, its content is on the disk first. */
  save(cursor: string, durable: boolean): void {
    if (cursor === this.#saved) return;
    const text = JSON.stringify({ version: VERSION, stream: this.#stream, cursor }) + "\n";
    try {
      const path = stat(this.#path) ? realPath(this.#path) : this.#path;
      writeFile(`${path}.tmp`, text, { durable });
      rename(`${path}.tmp`, path);
    } catch (cause) {
      if (cause instanceof BtcError) throw cause;
      const message = `Cannot write the state file ${this.#path}: ${fileFailure(cause)}`;
      throw new ConfigError(message, { cause });
    }
    this.#saved = cursor;
  }

  #refuse(reason: string, cause?: unknown): never {
    throw new ConfigError(`Cannot use the state file ${this.#path}: ${reason}`, { cause });
  }
}
