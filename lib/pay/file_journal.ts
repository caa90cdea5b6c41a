import { sleep } from "../common/async.ts";
import { ConfigError, errnoOf, messageOf } from "../common/errors.ts";
import { isAbsolute, within } from "../common/path.ts";
import { cwd, isPermitted, tryLock } from "../runtime/mod.ts";
import type { FileLock } from "../runtime/types.ts";
import { type Journal, type JournalEntry, JournalError } from "./journal.ts";
import { JournalFiles } from "./journal_files.ts";

/** A writer holds the lock for milliseconds. One that has it for this long has been suspended. */
const LOCK_TIMEOUT_MS = 60_000;
const LONGEST_LOCK_PAUSE_MS = 20;

class FileJournal implements Journal {
  readonly #files: JournalFiles;

  constructor(folder: string) {
    this.#files = new JournalFiles(folder);
  }

  get(id: string): Promise<JournalEntry | undefined> {
    return this.#lookUp(() => this.#read(id));
  }

  holderOf(coin: string): Promise<JournalEntry | undefined> {
    return this.#lookUp(() => this.#holderOf(coin));
  }

  add(entry: JournalEntry, { signal }: { signal?: AbortSignal } = {}): Promise<JournalEntry> {
    return this.#explainFailure(() => this.#underLock(signal, () => this.#add(entry)), signal);
  }

  release(id: string, { signal }: { signal?: AbortSignal } = {}): Promise<void> {
    return this.#explainFailure(() => this.#underLock(signal, () => this.#release(id)), signal);
  }

  #lookUp(read: () => JournalEntry | undefined): Promise<JournalEntry | undefined> {
    return this.#explainFailure(async () => {
      // Only under the lock can a journal that is being made be told from one that is damaged.
      if (!this.#files.isSetUp()) await this.#underLock(undefined, () => {});
      return read();
    });
  }

  #read(id: string): JournalEntry | undefined {
    const entry = this.#files.read("payments", id) as JournalEntry | undefined;
    // Its writer may have been killed before the entry's name was on the disk.
    if (entry !== undefined) this.#files.sync("payments", [id]);
    return entry;
  }

  /**
   * A coin's record counts only if the entry that it names exists, with that transaction. Any other
   * was left by a writer that was killed before it stored the entry.
   */
  #holderOf(coin: string): JournalEntry | undefined {
    const holder = this.#files.read("coins", coin) as { id: string; txid: string } | undefined;
    if (holder === undefined) return undefined;
    const entry = this.#read(holder.id);
    return entry?.txid === holder.txid ? entry : undefined;
  }

  /** The entry is written last, so its one step makes the whole change take effect. */
  #add(entry: JournalEntry): JournalEntry {
    const { id, txid, coins } = entry;
    const existing = this.#read(id);
    if (existing !== undefined) return existing;
    for (const coin of coins) {
      const holder = this.#holderOf(coin);
      if (holder !== undefined) return holder;
    }
    for (const coin of coins) this.#files.replace("coins", coin, { id, txid });
    this.#files.sync("coins", coins);
    try {
      this.#files.create("payments", id, entry);
    } catch (error) {
      if (errnoOf(error) !== "EEXIST") throw error;
    }
    const stored = this.#read(id);
    if (stored === undefined) throw new Error("the entry has vanished");
    return stored;
  }

  /** This need not be durable. A hold that comes back after a power loss is released again. */
  #release(id: string): void {
    for (const coin of this.#read(id)?.coins ?? []) {
      if (this.#holderOf(coin)?.id === id) this.#files.remove("coins", coin);
    }
  }

  /** `action` must not wait for anything, so that the lock is never held across a call to a node. */
  async #underLock<T>(signal: AbortSignal | undefined, action: () => T): Promise<T> {
    if (!this.#files.isSetUp()) this.#files.makeFolder();
    const lock = await this.#lock(signal);
    try {
      signal?.throwIfAborted();
      this.#files.removeLeftovers();
      if (!this.#files.isSetUp()) this.#files.setUp();
      return action();
    } finally {
      lock.release();
    }
  }

  async #lock(signal: AbortSignal | undefined): Promise<FileLock> {
    const deadline = performance.now() + LOCK_TIMEOUT_MS;
    while (performance.now() < deadline) {
      const lock = await tryLock(this.#files.lockPath);
      if (lock?.isAtPath()) return lock;
      lock?.release();
      await sleep(Math.random() * LONGEST_LOCK_PAUSE_MS, signal);
    }
    throw new Error(`another process has held its lock for ${LOCK_TIMEOUT_MS} ms`);
  }

  async #explainFailure<T>(action: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    try {
      return await action();
    } catch (cause) {
      signal?.throwIfAborted();
      const message = `Cannot use the journal in ${this.#files.folder}: ${messageOf(cause)}`;
      throw new JournalError(message, { cause, sent: true });
    }
  }
}

/**
 * A journal in a folder of a local disk, which is made at the first use. Any number of processes
 * may share it, and it survives `kill -9` and a power loss. Back it up with the wallet: a journal
 * that is lost, or is restored from an old copy, no longer knows that an id has been paid.
 *
 * @example Look up a payment that `pay` may have stored
 * ```ts
 * import { fileJournal } from "@btc-toolkit/btc";
 *
 * const journal = fileJournal("payments");
 * const entry = await journal.get("withdrawal-17");
 * console.log(entry?.txid ?? "not paid"); // not paid
 * ```
 */
export function fileJournal(folder: string): Journal {
  if (typeof folder !== "string" || folder === "") {
    throw new ConfigError("Cannot make a journal: give the path of a folder");
  }
  // A later change of the working folder must not lead to another, empty journal.
  const mayResolve = !isAbsolute(folder) && isPermitted("read", ".");
  return new FileJournal(mayResolve ? within(cwd(), folder) : folder);
}
