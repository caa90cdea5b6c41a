/** The place of an item in a {@linkcode Queue}, by which it can be taken out early. */
export interface QueueEntry<T> {
  readonly item: T;
  previous: QueueEntry<T> | undefined;
  next: QueueEntry<T> | undefined;
}

/** A first-in, first-out queue whose every step takes constant time, unlike `Array.shift`. */
export class Queue<T> {
  #first: QueueEntry<T> | undefined;
  #last: QueueEntry<T> | undefined;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  push(item: T): QueueEntry<T> {
    const entry = { item, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = entry;
    else this.#first = entry;
    this.#last = entry;
    this.#size++;
    return entry;
  }

  shift(): T | undefined {
    const first = this.#first;
    if (first) this.remove(first);
    return first?.item;
  }

  /** Takes an entry out of the queue. It does nothing if the entry has left already. */
  remove(entry: QueueEntry<T>): void {
    const { previous, next } = entry;
    if (previous === undefined && this.#first !== entry) return;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    entry.previous = undefined;
    entry.next = undefined;
    this.#size--;
  }
}
