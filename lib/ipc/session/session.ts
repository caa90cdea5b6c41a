// One connection to a node, and the rules that keep the node alive:
//
// - A call that has been sent is never canceled, and its thread is not used again until it returns.
// - Closing waits for every such call. A 30.x node aborts if its client leaves in mid-call.
// - After the first sign that the node is stopping, no new call is sent.

import { Connection } from "../../capnp/connection.ts";
import { CapnpError } from "../../capnp/error.ts";
import type { Transport } from "../../capnp/transport.ts";
import { type CallOptions, checkTimeout, sleep } from "../../common/async.ts";
import {
  amendError,
  ConnectionError,
  ProtocolError,
  UnsupportedError,
} from "../../common/errors.ts";
import { DEFAULT_TIMEOUT, type OpenCall, OpenCalls } from "../../common/open_calls.ts";
import { Init } from "../../generated/ipc/init.ts";
import type { ContextInit } from "../../generated/ipc/proxy.ts";
import { later } from "../../runtime/mod.ts";
import { isRefusedByReader, isRefusedBySender, ReplyTooLargeError } from "./reply_too_large.ts";
import { createThreadMap, type ThreadClass, ThreadPool } from "./threads.ts";
import { SLICE_MS } from "./waits.ts";

/** How long closing waits for the node to answer the calls that it has been sent. */
const DRAIN_MS = 5000;

/** The reasons for which a session takes no more calls, as messages give them. */
const END_REASONS = {
  closed: "the client is closed",
  lost: "the connection was lost",
  stopping: "the node is stopping",
};

/** How a peer says that it found no method to run. A method that did run may also be unfinished. */
const NO_SUCH_METHOD = /(Method|Requested interface) not implemented/;

/** One call to the node. */
export interface Task<T> {
  /** The method, for messages. */
  label: string;
  /** @default {"quick"} */
  threadClass?: ThreadClass;
  /** Sends the call. `context` names the node's thread that is to run it. */
  start(context: ContextInit): Promise<T>;
  /** Wakes the node's thread, when nobody waits for the result any more. */
  interrupt?(): void;
  /** Frees a result that nobody waits for. */
  discard?(result: T): void;
  /** Whether the call may never return, so that closing must not wait for it. */
  isEndless?: boolean;
}

/** An Init on a connection that is open already, such as a gateway's. */
export interface OpenPeer {
  readonly connection: Connection;
  readonly init: Init;
  /** Gives the error that an exception of this peer stands for, if it is one of its own. */
  translate(error: CapnpError, label: string): Error | undefined;
}

/** Turns the failure of a call into the error that its caller gets. */
function translateError(error: unknown, { label, threadClass }: Task<unknown>): unknown {
  // Only a reply can fail to decode, so the call has run.
  if (error instanceof ProtocolError) return amendError(error, { sent: true });
  if (!(error instanceof CapnpError)) return error;
  // A message that we refuse to read ends every open call. It cannot have been that of a wait.
  const isTooLarge = isRefusedBySender(error) ||
    (isRefusedByReader(error) && threadClass !== "wait");
  if (isTooLarge) return new ReplyTooLargeError(label, { cause: error });
  if (error.kind === "unimplemented") {
    const sent = error.sent && !NO_SUCH_METHOD.test(error.message);
    return new UnsupportedError(`This node does not have ${label}`, { cause: error, sent });
  }
  if (error.kind !== "disconnected") return error;
  const outcome = error.sent ? "the outcome is unknown" : "the call was not sent";
  return new ConnectionError(
    `The connection to the node ended during ${label}, and ${outcome}. ${error.message}`,
    { cause: error, sent: error.sent },
  );
}

export class Session {
  readonly init: Init;
  /** Settles when the peer has answered the first call. */
  readonly greeted: Promise<unknown>;
  /** Settles when the socket has closed. */
  readonly disconnected: Promise<unknown>;
  /** Settles when the socket has closed, or when `close` has given up waiting for the node. */
  readonly closed: Promise<unknown>;
  /** What must be undone at the node before the socket closes. */
  readonly cleanups: Set<() => Promise<unknown>> = new Set();
  /** Whether the node aborts if the socket closes during a call. */
  isFragile = false;
  readonly #connection: Connection;
  readonly #transport: Transport | undefined;
  readonly #translate: OpenPeer["translate"] | undefined;
  readonly #timeout: number;
  readonly #threads: ThreadPool;
  readonly #calls = new OpenCalls();
  readonly #waits = new OpenCalls();
  readonly #unanswered = new Set<Promise<unknown>>();
  #endReason: keyof typeof END_REASONS | undefined;
  #closing: Promise<void> | undefined;
  /** Whether the socket stays open after `close`, for a fragile node that has yet to answer. */
  #isLingering = false;
  #settleClosed: (value?: unknown) => void = () => {};

  constructor(peer: Transport | OpenPeer, timeout: number = DEFAULT_TIMEOUT) {
    this.#timeout = timeout;
    if ("init" in peer) {
      this.#connection = peer.connection;
      this.#translate = peer.translate;
      this.init = peer.init;
    } else {
      this.#transport = peer;
      this.#connection = new Connection({
        send: (messages) => peer.send(messages),
        receive: () => peer.receive(),
        close: () => peer.close(),
        keepAlive: (alive) => peer.keepAlive?.(alive && !this.#isLingering),
      }, { keepAlive: false });
      this.init = this.#connection.bootstrap(Init);
    }
    this.closed = new Promise((resolve) => {
      this.#settleClosed = resolve;
    });
    this.disconnected = this.#connection.closed.then(() => {
      this.#endReason ??= "lost";
      this.#settleClosed();
    });

    // A peer that held a capability of ours would keep the process alive, and only a node needs one.
    const constructed = this.init.construct(this.#transport && { threadMap: createThreadMap() });
    const { threadMap } = constructed.pipeline;
    this.greeted = this.track(constructed);
    this.#threads = new ThreadPool(() => {
      return this.track(threadMap.makeThread({ name: "btc" })).pipeline.result;
    });
  }

  /** Whether it still takes calls. */
  get isOpen(): boolean {
    return this.#endReason === undefined;
  }

  /** Whether it ended on a sign that the node is stopping. */
  get isStopping(): boolean {
    return this.#endReason === "stopping";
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
      if (!this.isOpen) throw this.#endedError(task.label, false);
      const callers = task.threadClass === "wait" ? this.#waits : this.#calls;
      const limits = { signal, timeout: checkTimeout(timeout ?? this.#defaultTimeout(task)) };
      const start = (pending: OpenCall): Promise<void> => this.#send(task, pending, callers);
      return await callers.add(task.label, limits, start) as T;
    } catch (error) {
      // A failure that nobody handles ends the process. While closing, that would leave the node
      // in mid-call, so the failure waits until closing is done.
      if (this.#closing && !signal?.aborted) {
        await this.#closing;
        await sleep(0);
      }
      throw error;
    }
  }

  /** Runs a call that belongs to a cleanup. No other call may be sent while closing. */
  async runCleanup(start: Task<unknown>["start"]): Promise<void> {
    const thread = this.#threads.take();
    try {
      await this.track(start({ thread }));
    } finally {
      this.#threads.giveBack(thread);
    }
  }

  /**
   * Takes the answer to `label` as the sign that the node is stopping: closes, and then throws.
   * `sent` may be false only if that call merely prepared for the caller's own.
   */
  async failAsStopping(label: string, { sent = true }: { sent?: boolean } = {}): Promise<never> {
    this.#endReason ??= "stopping";
    await this.close();
    throw this.#endedError(label, sent);
  }

  /** Ends the waits, gives the other open calls some time to return, and disconnects. */
  close(): Promise<void> {
    this.#endReason ??= "closed";
    this.#closing ??= this.#drainAndClose();
    return this.#closing;
  }

  /** The client's timeout is for a node that does not answer, so a wait gets its slice on top. */
  #defaultTimeout({ threadClass }: Task<unknown>): number {
    if (this.#timeout === 0) return 0;
    return threadClass === "wait" ? this.#timeout + SLICE_MS : this.#timeout;
  }

  #endedError(label: string, sent: boolean): ConnectionError {
    const reason = END_REASONS[this.#endReason ?? "closed"];
    return new ConnectionError(`Cannot call ${label}: ${reason}`, { sent });
  }

  /** Sends the call once a thread is free, and settles `pending` with its outcome. */
  async #send<T>(task: Task<T>, pending: OpenCall, callers: OpenCalls): Promise<void> {
    const quota = this.#threads.quotas[task.threadClass ?? "quick"];
    const abandoned = new AbortController();
    pending.carrier = { sent: false, abandon: () => abandoned.abort() };
    try {
      const turn = quota.acquire(abandoned.signal);
      if (turn) await turn;
    } catch {
      return; // The caller has given up, and has been told so.
    }
    if (!this.isOpen) pending.reject(this.#endedError(task.label, false));
    if (!callers.isOpen(pending)) {
      quota.release();
      return;
    }
    const thread = this.#threads.take();
    pending.carrier = { sent: true, abandon: () => task.interrupt?.() };
    try {
      const call = task.start({ thread });
      const result = await (task.isEndless ? call : this.track(call));
      if (callers.isOpen(pending)) pending.resolve(result);
      else task.discard?.(result);
    } catch (error) {
      if (error instanceof CapnpError && error.kind === "disconnected") this.#endReason ??= "lost";
      const peersOwn = error instanceof CapnpError
        ? this.#translate?.(error, task.label)
        : undefined;
      pending.reject(peersOwn ?? translateError(error, task));
    } finally {
      this.#threads.giveBack(thread);
      quota.release();
    }
  }

  /** Runs the cleanups, and waits until the node has answered all that it has been sent. */
  async #drain(): Promise<void> {
    const cleanups = [...this.cleanups].map((cleanup) => cleanup());
    this.#waits.close();
    await Promise.allSettled(cleanups);
    while (this.#unanswered.size > 0) await Promise.all(this.#unanswered);
  }

  async #drainAndClose(): Promise<void> {
    const drained = this.#drain();
    const isDrained = await new Promise<boolean>((resolve) => {
      drained.then(() => resolve(true));
      later(DRAIN_MS, () => resolve(false));
    });
    this.#calls.close();
    if (isDrained || !this.isFragile) return await this.#connection.close();

    // The node may only be paused, and would abort on finding its client gone. So the socket stays
    // open until it has answered, but holds up neither the caller nor the end of the process.
    this.#isLingering = true;
    this.#transport?.keepAlive?.(false);
    this.#settleClosed();
    drained.then(() => this.#connection.close());
  }
}
