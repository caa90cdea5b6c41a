// Fetches once for all the streams of a client what can never change, such as the bytes of a block.
//
// A request belongs to the stream that made it. Others wait for it and get its failure too, so each
// can tell its own user. If that stream gives up, one of the others makes the request anew.

import { abortable } from "../../common/async.ts";

/** About what an entry takes beside its value. */
const ENTRY_BYTES = 400;

type Outcome<T> = PromiseSettledResult<T>;

/** What a stream wants to know. */
export interface FactQuery<T> {
  /** The name of each fact. */
  readonly keys: readonly string[];
  /** The way by which `fetch` asks. That another way has failed says nothing of this one. */
  readonly way: string;
  /** Tries once to get the facts at these indexes of `keys`. */
  fetch(indexes: number[]): Promise<Outcome<T>[]>;
  /** The bytes that a value takes. It is `undefined` for one that may change, such as "missing". */
  sizeOf(value: T, index: number): number | undefined;
  /** Whether a value that was fetched for another stream, or earlier, will do. */
  accepts?(value: T): boolean;
}

interface Answer {
  readonly outcome: Outcome<unknown>;
  readonly isLasting: boolean;
}

/** One fact of a request that is under way. */
interface OpenFact {
  readonly answers: Promise<Answer[]>;
  readonly position: number;
  readonly query: object & { way: string };
  readonly signal: AbortSignal;
}

/** The name of a block's bytes, by whatever way they come. */
export function rawBlockKey(hash: string): string {
  return `block ${hash}`;
}

/** Gives the value of each outcome, or throws the first failure. */
export function valuesOf<T>(outcomes: readonly Outcome<T>[]): T[] {
  return outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

/** The facts that are being fetched, and those that were used last, up to a limit on memory. */
export class SharedFacts {
  readonly #open = new Map<string, OpenFact>();
  /** The least recently used comes first. */
  readonly #kept = new Map<string, { value: unknown; bytes: number }>();
  #bytes = 0;
  #maxBytes = 0;

  /** Sets the limit, and forgets what no longer fits. */
  resize(maxBytes: number): void {
    this.#maxBytes = maxBytes;
    this.#trim();
  }

  forget(key: string): void {
    this.#bytes -= this.#kept.get(key)?.bytes ?? 0;
    this.#kept.delete(key);
  }

  /** Gives the outcome for each key. The values are shared, so nobody may change them. */
  async get<T>(query: FactQuery<T>, signal: AbortSignal): Promise<Outcome<T>[]> {
    const outcomes: Outcome<T>[] = [];
    let lacking = [...query.keys.keys()];
    while (lacking.length > 0) {
      signal.throwIfAborted();
      lacking = lacking.filter((index) => !this.#takeKept(query, index, outcomes));
      const unasked = lacking.filter((index) => this.#isUnasked(query.keys[index]));
      if (unasked.length > 0) this.#start(query, unasked, signal);
      const awaited = lacking.map((index) => ({ index, fact: this.#open.get(query.keys[index])! }));
      lacking = [];
      for (const { index, fact } of awaited) {
        const answer = (await abortable(fact.answers, signal))[fact.position];
        if (willDo(query, fact, answer)) outcomes[index] = answer.outcome as Outcome<T>;
        else lacking.push(index);
      }
    }
    return outcomes;
  }

  /** The same as `get`, but it throws the first failure. */
  async getAll<T>(query: FactQuery<T>, signal: AbortSignal): Promise<T[]> {
    return valuesOf(await this.get(query, signal));
  }

  #isUnasked(key: string): boolean {
    return this.#open.get(key)?.signal.aborted ?? true;
  }

  #takeKept<T>(query: FactQuery<T>, index: number, outcomes: Outcome<T>[]): boolean {
    const key = query.keys[index];
    const entry = this.#kept.get(key);
    if (entry === undefined || query.accepts?.(entry.value as T) === false) return false;
    this.#kept.delete(key);
    this.#kept.set(key, entry);
    outcomes[index] = { status: "fulfilled", value: entry.value as T };
    return true;
  }

  #start<T>(query: FactQuery<T>, indexes: number[], signal: AbortSignal): void {
    const failAll = (reason: unknown): Outcome<T>[] =>
      indexes.map(() => ({ status: "rejected", reason }));
    const settle = (outcome: Outcome<T>, position: number): Answer => {
      const index = indexes[position];
      const key = query.keys[index];
      if (this.#open.get(key)?.answers === answers) this.#open.delete(key);
      if (outcome.status === "rejected") return { outcome, isLasting: false };
      const bytes = query.sizeOf(outcome.value, index);
      if (bytes !== undefined) this.#keep(key, outcome.value, bytes + ENTRY_BYTES);
      return { outcome, isLasting: bytes !== undefined };
    };
    const answers: Promise<Answer[]> = abortable(query.fetch(indexes), signal)
      .catch(failAll)
      .then((outcomes) => outcomes.map(settle));
    for (const [position, index] of indexes.entries()) {
      this.#open.set(query.keys[index], { answers, position, query, signal });
    }
  }

  #keep(key: string, value: unknown, bytes: number): void {
    this.forget(key);
    this.#kept.set(key, { value, bytes });
    this.#bytes += bytes;
    this.#trim();
  }

  #trim(): void {
    if (this.#bytes <= this.#maxBytes) return;
    for (const key of this.#kept.keys()) {
      this.forget(key);
      if (this.#bytes <= this.#maxBytes) return;
    }
  }
}

/** Whether the answer to a request, which may be another stream's, answers `query`. */
function willDo<T>(query: FactQuery<T>, fact: OpenFact, { outcome, isLasting }: Answer): boolean {
  if (fact.query === query) return true;
  if (isLasting && outcome.status === "fulfilled") {
    return query.accepts?.(outcome.value as T) ?? true;
  }
  return fact.query.way === query.way && !fact.signal.aborted;
}
