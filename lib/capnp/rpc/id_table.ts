/** A table whose ids are chosen on our side. A freed id is used again, so that ids stay small. */
export class IdTable<T> {
  readonly #entries = new Map<number, T>();
  readonly #freeIds: number[] = [];

  get size(): number {
    return this.#entries.size;
  }

  get(id: number): T | undefined {
    return this.#entries.get(id);
  }

  values(): Iterable<T> {
    return this.#entries.values();
  }

  /** Chooses an id, and stores and gives the entry that `makeEntry` makes for it. */
  add(makeEntry: (id: number) => T): T {
    // When no id is free, the ids in use are exactly those below the size.
    const id = this.#freeIds.pop() ?? this.#entries.size;
    const entry = makeEntry(id);
    this.#entries.set(id, entry);
    return entry;
  }

  remove(id: number): void {
    if (this.#entries.delete(id)) this.#freeIds.push(id);
  }
}
