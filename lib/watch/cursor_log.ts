// A set of entries that a cursor carries in its LIST. The list is a log: an entry adds itself, and
// `x.N` takes back the one that was added as number N, counted from 0. So a change takes the same
// time however many entries there are.

import { CursorList, damagedCursor } from "./cursor.ts";

const REMOVAL = /^x\.(\d{1,9})$/;

/** The log is written anew once it is so many times as long as the entries that stand. */
const MAX_OVERHEAD = 1.25;

/** Each entry is words that full stops join. The first word tells its kind. */
export class CursorLog {
  /** The entries that stand, oldest first, with their numbers in the log. */
  readonly #numbers = new Map<string, number>();
  #list = new CursorList();
  #additions = 0;
  /** The length that the list would have if it held only the entries that stand. */
  #standingLength = 0;

  /** Replays the entries of a cursor. */
  constructor(entries: readonly string[] = []) {
    const added: string[] = [];
    for (const entry of entries) {
      const removal = REMOVAL.exec(entry);
      if (removal === null) {
        added.push(entry);
        this.add(entry);
      } else if (!this.delete(added[Number(removal[1])])) {
        throw damagedCursor();
      }
    }
  }

  get list(): CursorList {
    return this.#list;
  }

  /** The entries of these kinds, oldest first. */
  ofKind(...kinds: string[]): string[] {
    const prefixes = kinds.map((kind) => `${kind}.`);
    return [...this.#numbers.keys()].filter((entry) =>
      prefixes.some((prefix) => entry.startsWith(prefix))
    );
  }

  add(entry: string): void {
    if (this.#numbers.has(entry)) return;
    this.#numbers.set(entry, this.#additions);
    this.#additions++;
    this.#standingLength += entry.length + 1;
    this.#list.append(entry);
  }

  /** Gives `false` if the entry does not stand. */
  delete(entry: string): boolean {
    const number = this.#numbers.get(entry);
    if (number === undefined) return false;
    this.#numbers.delete(entry);
    this.#standingLength -= entry.length + 1;
    this.#list.append(`x.${number}`);
    if (this.#list.text.length > MAX_OVERHEAD * this.#standingLength) this.#rewrite();
    return true;
  }

  /** Puts `entry` in the place of `old`, which need not stand. */
  replace(old: string, entry: string): void {
    if (old !== entry) this.delete(old);
    this.add(entry);
  }

  #rewrite(): void {
    const entries = [...this.#numbers.keys()];
    this.#numbers.clear();
    this.#list = new CursorList();
    this.#additions = 0;
    this.#standingLength = 0;
    for (const entry of entries) this.add(entry);
  }
}

/** The groups that `pattern` finds in an entry. An entry that does not fit it is damage. */
export function parseEntry(pattern: RegExp, entry: string): string[] {
  const match = pattern.exec(entry);
  if (match === null) throw damagedCursor();
  return match.slice(1);
}
