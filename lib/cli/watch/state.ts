// The file of `--state`: {"version":1,"stream":"blocks","cursor":"…"}. docs/watching.md has the format.

import { isHash } from "../../bitcoin/hash.ts";
import { BtcError, ConfigError, errnoOf } from "../../common/errors.ts";
import { isRecord, tryParse } from "../../common/json.ts";
import { readFile, realPath, rename, stat, writeFile } from "../../common/runtime.ts";
import { decodeText } from "../../common/text.ts";

const VERSION = 1;
const MAX_SIZE = 64 * 1024;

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
    const info = this.#guard("read", () => stat(this.#path));
    if (info === undefined) return undefined;
    const isReadable = info.kind === "file" && info.size <= MAX_SIZE;
    const state = isReadable &&
      tryParse(decodeText(this.#guard("read", () => readFile(this.#path))));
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
    this.#guard("write", () => {
      const path = stat(this.#path) ? realPath(this.#path) : this.#path;
      writeFile(
        `${path}.tmp`,
        JSON.stringify({ version: VERSION, stream: this.#stream, cursor }) + "\n",
        { durable },
      );
      rename(`${path}.tmp`, path);
    });
    this.#saved = cursor;
  }

  #refuse(reason: string): never {
    throw new ConfigError(`Cannot use the state file ${this.#path}: ${reason}`);
  }

  #guard<T>(verb: string, action: () => T): T {
    try {
      return action();
    } catch (cause) {
      if (cause instanceof BtcError) throw cause;
      const code = errnoOf(cause);
      const reason = code === "ENOENT"
        ? "its folder does not exist"
        : code === "EACCES"
        ? "permission denied"
        : code;
      throw new ConfigError(`Cannot ${verb} the state file ${this.#path}: ${reason}`, { cause });
    }
  }
}
