// One connection to a node, and the rules that keep the node alive:
//
// - A call that has been sent is never canceled, and its thread is not used again until it returns.
// - Closing waits for every such call. A 30.x node aborts if its client leaves in mid-call.
// - After the first sign that the node is stopping, no new call is sent.

import { Connection } from "../../capnp/connection.ts";
import { CapnpError } from "../../capnp/error.ts";
import type { Transport } from "../../capnp/transport.ts";
import { type CallOptions, checkTimeout, sleep } from "../../common/async.ts";
import { ConnectionError, UnsupportedError } from "../../common/errors.ts";
import { DEFAULT_TIMEOUT, type PendingCall, PendingCalls } from "../../common/pending_calls.ts";
import { Init } from "../../generated/ipc/init.ts";
import type { ContextInit, ThreadMap, ThreadMapServer } from "../../generated/ipc/proxy.ts";
import { later } from "../../runtime/mod.ts";
import { type ThreadClass, ThreadPool } from "./threads.ts";
import { SLICE_MS } from "./waits.ts";

/** How long closing waits for the node to answer the calls that it has been sent. */
const DRAIN_MS = 5000;
const STOPPING = "the node is stopping";

/** One call to the node. */
export interface Task<T> {
  /** The method, for messages. */
  label: string;
  threadClass?: ThreadClass;
  start(context: ContextInit): Promise<T>;
  /** Wakes the node's thread, when nobody waits for the result any more. */
  interrupt?(): void;
  /** Frees a result that nobody waits for. */
  discard?(result: T): void;
  /** Whether closing need not wait for it. */
  isEndless?: boolean;
}

/** The node asks for a thread to name in its callbacks. We have only one, so any will do. */
export const THREAD_MAP: ThreadMapServer = {
  makeThread: ({ name }) => ({ result: { getName: () => ({ result: name }) } }),
  makePool: () => {},
};

export class Session {
  readonly init: Init;
  /** Settles when the peer has answered the first call. */
  readonly greeted: Promise<unknown>;
  /** Settles when the connection has ended. */
  readonly closed: Promise<unknown>;
  /** What must be undone at the node before the socket closes. */
  readonly cleanups: Set<() => Promise<unknown>> = new Set();
  readonly #connection: Connection;
  readonly #timeout: number;
  readonly #threads: ThreadPool;
  readonly #calls = new PendingCalls();
  readonly #waits = new PendingCalls();
  readonly #unanswered = new Set<Promise<unknown>>();
  /** Why no more calls are taken. */
  #ended: string | undefined;
  #closing: Promise<void> | undefined;

  constructor(transport: Transport, timeout: number = DEFAULT_TIMEOUT) {
    this.#timeout = timeout;
    this.#connection = new Connection(transport, { keepAlive: false });
    this.closed = this.#connection.closed.then(() => this.#ended ??= "the connection was lost");
    this.init = this.#connection.bootstrap(Init);
    const constructed = this.init.construct({ threadMap: { ...THREAD_MAP } });
    const map: ThreadMap = constructed.pipeline.threadMap;
    this.greeted = this.track(constructed);
    this.#threads = new ThreadPool(() =>
      this.track(map.makeThread({ name: "btc" })).pipeline.result
    );
  }

  get isOpen(): boolean {
    return this.#ended === undefined;
  }

  get isStopping(): boolean {
    return this.#ended === STOPPING;
  }

  /** Makes closing wait for a call. Its failure is left to whoever awaits it. */
  track<P extends Promise<unknown>>(call: P): P {
    const forget = (): boolean => this.#unanswered.delete(settled);
    const settled = call.then(forget, forget);
    this.#unanswered.add(settled);
    return call;
  }

  /** Runs a call on a thread of its own. A timeout or an abort ends only the caller's wait. */
  async run<T>(task: Task<T>, { signal, timeout }: CallOptions = {}): Promise<T> {
    try {
      signal?.throwIfAborted();
      if (this.#ended) throw this.#refusal(task.label);
      const tickets = task.threadClass === "wait" ? this.#waits : this.#calls;
      // The client's own timeout is for a node that does not answer, so a slice of a wait comes on
      // top.
      const usual = this.#timeout && this.#timeout + (task.threadClass === "wait" ? SLICE_MS : 0);
      const limits = { signal, timeout: checkTimeout(timeout ?? usual) };
      return await tickets.add(
        task.label,
        limits,
        (ticket) => this.#carry(task, ticket, tickets),
      ) as T;
    } catch (error) {
      // A failure could end the process, so while closing it is told only when that is safe.
      if (this.#closing && !signal?.aborted) await this.#closing.then(() => sleep(0));
      throw error;
    }
  }

  /** Runs a call of a cleanup, which alone may be sent while closing. */
  async runLast(start: (context: ContextInit) => Promise<unknown>): Promise<void> {
    const thread = this.#threads.take();
    await this.track(start({ thread })).finally(() => this.#threads.give(thread));
  }

  /** Takes a sign that the node is stopping, closes, and fails the call that saw it. */
  async stopping(label: string): Promise<never> {
    this.#ended ??= STOPPING;
    await this.close();
    throw this.#refusal(label);
  }

  close(): Promise<void> {
    this.#ended ??= "the client is closed";
    return this.#closing ??= this.#drainAndClose();
  }

  #refusal(label: string): ConnectionError {
    return new ConnectionError(`Cannot call ${label}: ${this.#ended}`);
  }

  #translate(error: unknown, label: string): unknown {
    if (!(error instanceof CapnpError)) return error;
    if (error.kind === "unimplemented") {
      return new UnsupportedError(`This node does not have ${label}`, { cause: error });
    }
    if (error.kind !== "disconnected") return error;
    this.#ended ??= "the connection was lost";
    const fate = error.sent ? "the outcome is unknown" : "the call was not sent";
    const message =
      `The connection to the node ended during ${label}, and ${fate}. ${error.message}`;
    return new ConnectionError(message, { cause: error, sent: error.sent });
  }

  async #carry<T>(task: Task<T>, ticket: PendingCall, tickets: PendingCalls): Promise<void> {
    const lane = this.#threads.lanes[task.threadClass ?? "quick"];
    const turn = lane.acquire();
    if (turn) await turn;
    if (this.#ended) ticket.reject(this.#refusal(task.label));
    if (!tickets.isOpen(ticket)) return lane.release();
    const thread = this.#threads.take();
    ticket.carrier = { sent: true, abandon: () => task.interrupt?.() };
    try {
      const call = task.start({ thread });
      const result = await (task.isEndless ? call : this.track(call));
      if (tickets.isOpen(ticket)) ticket.resolve(result);
      else task.discard?.(result);
    } catch (error) {
      ticket.reject(this.#translate(error, task.label));
    } finally {
      this.#threads.give(thread);
      lane.release();
    }
  }

  async #drain(): Promise<void> {
    const cleanups = [...this.cleanups].map((cleanup) => cleanup());
    this.#waits.close();
    await Promise.allSettled(cleanups);
    while (this.#unanswered.size > 0) await Promise.all(this.#unanswered);
  }

  async #drainAndClose(): Promise<void> {
    await Promise.race([this.#drain(), new Promise<void>((resolve) => later(DRAIN_MS, resolve))]);
    this.#calls.close();
    await this.#connection.close();
  }
}
