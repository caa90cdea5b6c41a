/** At least so many changes are kept, and at most twice as many. */
const KEPT_CHANGES = 20_000;

/**
 * The txids of the latest changes. Each reader keeps its own place, so a slow one holds up nobody
 * and makes nothing grow. One that has fallen too far behind compares the whole state instead.
 */
export class ChangeLog {
  #txids: string[] = [];
  #dropped = 0;

  /** The place after the last change. */
  get end(): number {
    return this.#dropped + this.#txids.length;
  }

  push(txid: string): void {
    if (this.#txids.length === 2 * KEPT_CHANGES) {
      this.#txids = this.#txids.slice(KEPT_CHANGES);
      this.#dropped += KEPT_CHANGES;
    }
    this.#txids.push(txid);
  }

  /** What has changed since `place`, or `undefined` if the log does not reach back so far. */
  since(place: number | undefined): string[] | undefined {
    if (place === undefined || place < this.#dropped) return undefined;
    return this.#txids.slice(place - this.#dropped);
  }
}
