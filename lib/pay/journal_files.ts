// The files of a journal's folder, and the order of writes that survives a power loss.
//
//     format.json             the version of this layout
//     lock                    locked by whoever writes
//     payments/ab/abcd….json  one entry, named by a hash of its id
//     coins/ab/abcd….json     the holder of one coin, named by a hash of the coin
//     incoming/               files that are still being written
//
// A file gets its name only when its bytes are on the disk, so no crash leaves half of one.

import { errnoOf } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";
import { folderOf, within } from "../common/path.ts";
import * as runtime from "../runtime/mod.ts";

const FORMAT = "btc payment journal";
const VERSION = 1;

/** The files are spread over 256 folders, by so many digits of their names. */
const SHARD_DIGITS = 2;

/** Only files whose names end like this are ever cleared away. */
const STAGED_SUFFIX = ".btc-staged";

/** The two kinds of record. */
export type Table = "payments" | "coins";

const TABLES: readonly Table[] = ["payments", "coins"];

/** JSON spells half of a surrogate pair as an escape, so no two strings get the same bytes. */
function digestOf(value: unknown): string {
  return encodeHex(runtime.sha256(new TextEncoder().encode(JSON.stringify(value))));
}

function damaged(path: string, reason: string): Error {
  return new Error(`${path} is damaged: ${reason}`);
}

/** Gives `undefined` only if nothing at all is at `path`. */
function readObject(path: string): Record<string, unknown> | undefined {
  let bytes: Uint8Array;
  try {
    bytes = runtime.readFile(path);
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw error;
    for (const each of [path, folderOf(path).slice(0, -1)]) {
      const isBrokenLink = runtime.readLink(each) !== undefined && !runtime.stat(each);
      if (isBrokenLink) throw damaged(each, "it is a link that leads nowhere");
    }
    return undefined;
  }
  try {
    return { ...JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes)) };
  } catch {
    throw damaged(path, "it is not JSON");
  }
}

function checkVersion(path: string, version: unknown): void {
  if (version === VERSION) return;
  if (!Number.isInteger(version)) throw damaged(path, "it names no version");
  throw new Error(`${path} has version ${version} of the format, and this btc reads ${VERSION}`);
}

/** Puts the name of a folder on the disk, and the names of those above it that we may read. */
function syncAncestors(path: string): void {
  let folder = runtime.realPath(path);
  while (true) {
    const parent = folderOf(folder.replace(/(?<=.)[\\/]$/, ""));
    if (parent === folder || parent === "." || !runtime.isPermitted("read", parent)) return;
    try {
      runtime.syncFolder(parent);
    } catch (error) {
      // We cannot have made a folder that is closed to us, or is on a disk that takes no writes.
      if (["EACCES", "EPERM", "EROFS", "EINVAL"].includes(errnoOf(error) ?? "")) return;
      throw error;
    }
    folder = parent;
  }
}

/** The records in one folder. Only the holder of the lock may call the methods that write. */
export class JournalFiles {
  readonly folder: string;
  readonly lockPath: string;
  readonly #formatPath: string;
  readonly #incoming: string;
  #hasSeenFormat = false;

  constructor(folder: string) {
    this.folder = folder;
    this.lockPath = within(folder, "lock");
    this.#formatPath = within(folder, "format.json");
    this.#incoming = within(folder, "incoming");
  }

  /** Whether the folder is a journal yet. It throws if it is one that cannot be trusted. */
  isSetUp(): boolean {
    const header = readObject(this.#formatPath);
    if (header === undefined) {
      if (this.#hasSeenFormat) throw damaged(this.#formatPath, "it has vanished");
      return false;
    }
    if (header.format !== FORMAT) throw damaged(this.#formatPath, "it names another format");
    checkVersion(this.#formatPath, header.version);
    for (const table of TABLES) {
      const path = within(this.folder, table);
      if (runtime.stat(path)?.kind !== "directory") throw damaged(path, "the folder is missing");
    }
    this.#hasSeenFormat = true;
    return true;
  }

  /** Makes the folder itself, which has to be there before it can be locked. */
  makeFolder(): void {
    if (runtime.stat(this.folder) !== undefined) return;
    runtime.makeDir(this.folder);
    if (runtime.platform() !== "windows") runtime.makePrivate(this.folder);
  }

  /** Makes an empty journal. The format file comes last, so a crash on the way does no harm. */
  setUp(): void {
    for (const table of TABLES) {
      const path = within(this.folder, table);
      runtime.makeDir(path);
      if (runtime.readDir(path).length > 0) throw damaged(this.#formatPath, "it is missing");
    }
    runtime.syncFolder(this.folder);
    syncAncestors(this.folder);
    runtime.rename(this.#stage({ format: FORMAT, version: VERSION }), this.#formatPath);
    runtime.syncFolder(this.folder);
    this.#hasSeenFormat = true;
  }

  /** Removes what a writer has left that was killed. */
  removeLeftovers(): void {
    runtime.makeDir(this.#incoming);
    for (const name of runtime.readDir(this.#incoming)) {
      if (name.endsWith(STAGED_SUFFIX)) runtime.remove(within(this.#incoming, name));
    }
  }

  /** The value of a record, or `undefined` if there is none. */
  read(table: Table, key: string): unknown {
    const path = this.#pathOf(table, key);
    const record = readObject(path);
    if (record === undefined) return undefined;
    checkVersion(path, record.version);
    if (record.value === undefined || record.sha256 !== digestOf([key, record.value])) {
      throw damaged(path, "its checksum is wrong");
    }
    return record.value;
  }

  /**
   * Writes a record that must not exist. The system refuses a name that is taken, so this holds
   * even where the lock does not.
   */
  create(table: Table, key: string, value: unknown): void {
    const staged = this.#stageRecord(table, key, value);
    runtime.link(staged, this.#pathOf(table, key));
    runtime.remove(staged);
  }

  /** Writes a record in the place of any other. */
  replace(table: Table, key: string, value: unknown): void {
    runtime.rename(this.#stageRecord(table, key, value), this.#pathOf(table, key));
  }

  remove(table: Table, key: string): void {
    runtime.remove(this.#pathOf(table, key));
  }

  /** Puts on the disk every name that leads to these records. */
  sync(table: Table, keys: readonly string[]): void {
    const shards = new Set(keys.map((key) => folderOf(this.#pathOf(table, key))));
    for (const folder of [...shards, within(this.folder, table), this.folder]) {
      runtime.syncFolder(folder);
    }
  }

  /** A hash is short, and means the same on a file system that ignores case. */
  #pathOf(table: Table, key: string): string {
    const name = digestOf(key);
    const shard = within(within(this.folder, table), name.slice(0, SHARD_DIGITS));
    return within(shard, `${name}.json`);
  }

  #stageRecord(table: Table, key: string, value: unknown): string {
    runtime.makeDir(folderOf(this.#pathOf(table, key)));
    return this.#stage({ version: VERSION, sha256: digestOf([key, value]), value });
  }

  /** Writes a file under a passing name, waits for the disk, and gives that name. */
  #stage(content: object): string {
    const path = within(this.#incoming, crypto.randomUUID() + STAGED_SUFFIX);
    runtime.writeFile(path, `${JSON.stringify(content, null, 2)}\n`, { durable: true });
    return path;
  }
}
