// What the streams of one client have in common, so that its work follows the chain and not the
// number of streams.

import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { abortable, onAbort, sleep } from "../../common/async.ts";
import { Semaphore } from "../../common/semaphore.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { routesOf } from "../registry.ts";
import type { SourceContext } from "../source.ts";
import { SharedFacts } from "./facts.ts";
import { SharedQuestions } from "./questions.ts";
import { Shortcuts } from "./shortcuts.ts";

/** A lone stream keeps only what it may ask for again, when its set of scripts has grown. */
const KEPT_FOR_ONE_STREAM = 16 * 2 ** 20;
/** A stream that is further behind the others than this fetches its blocks for itself. */
const KEPT_FOR_SEVERAL_STREAMS = 64 * 2 ** 20;

/** The requests that may take a while which a client has open at once, unless it is told. */
const DEFAULT_CONCURRENCY = 4;

/** After computing for so long, streams let the program's other work have a turn. */
const SLICE_MS = 2;

const workByClient = new WeakMap<object, SharedWork>();

/** The shared state of one client's streams. */
export class SharedWork {
  readonly facts: SharedFacts = new SharedFacts();
  readonly #questions = new SharedQuestions();
  readonly shortcuts: Shortcuts;
  /** The scripts that each stream has last asked about, or is about to. */
  readonly scriptSets: Map<SourceContext, ScriptSet> = new Map();
  readonly #streams = new Set<SourceContext>();
  readonly #places: Semaphore;
  #lastTask: Promise<unknown> = Promise.resolve();
  #computedMs = 0;

  private constructor(root: RpcClient) {
    const { concurrency = DEFAULT_CONCURRENCY } = routesOf(root);
    this.#places = new Semaphore(Math.max(1, concurrency - 1));
    this.shortcuts = new Shortcuts(root);
  }

  /** The state of a client, which is the same for all its views. */
  static of({ root }: RpcClient): SharedWork {
    const work = workByClient.get(root) ?? new SharedWork(root);
    workByClient.set(root, work);
    return work;
  }

  /** Whether there is anybody to share with. */
  get hasSeveralStreams(): boolean {
    return this.#streams.size > 1;
  }

  /** Counts a stream in, until it ends. */
  join(stream: SourceContext): void {
    if (stream.signal.aborted) return;
    this.#streams.add(stream);
    this.#resize();
    onAbort(stream.signal, () => {
      this.#streams.delete(stream);
      this.scriptSets.delete(stream);
      this.#resize();
    });
  }

  /** Tries once a question that other streams may have too. `keyOf` names it. */
  ask<T>(
    stream: SourceContext,
    keyOf: () => string,
    signal: AbortSignal,
    send: () => Promise<T>,
  ): Promise<T> {
    // A stream's first request follows its client's `wait`, and ends the stream if it fails.
    const canShare = this.hasSeveralStreams && stream.hasAnswered;
    return canShare ? this.#questions.ask(keyOf(), signal, send) : send();
  }

  /**
   * Sends a request that may take a while. Streams queue here and not in the client, where they
   * leave one place free, so that a payment never waits behind them.
   */
  async send<T>(signal: AbortSignal, request: () => Promise<T>): Promise<T> {
    const turn = this.#places.acquire(signal);
    if (turn) await turn;
    try {
      return await abortable(request(), signal);
    } finally {
      this.#places.release();
    }
  }

  /**
   * Runs a task that takes milliseconds, such as matching a block. When a block comes, every stream
   * has one, and without pauses between them no other reply would be read until all were done.
   */
  compute<T>(signal: AbortSignal, task: () => T): T | Promise<T> {
    if (!this.hasSeveralStreams) return task();
    const result = this.#lastTask.then(() => this.#runTask(signal, task));
    this.#lastTask = result.then(() => {}, () => {});
    return result;
  }

  async #runTask<T>(signal: AbortSignal, task: () => T): Promise<T> {
    signal.throwIfAborted();
    if (this.#computedMs > SLICE_MS) {
      await sleep(0, signal);
      this.#computedMs = 0;
    }
    const start = performance.now();
    const result = task();
    this.#computedMs += performance.now() - start;
    return result;
  }

  #resize(): void {
    if (this.hasSeveralStreams) this.facts.resize(KEPT_FOR_SEVERAL_STREAMS);
    else this.facts.resize(this.#streams.size * KEPT_FOR_ONE_STREAM);
  }
}
