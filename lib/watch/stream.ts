// What all streams share: their source, their end, and going on after a lost connection.

import { onAbort, sleep } from "../common/async.ts";
import {
  AuthError,
  ConfigError,
  ConnectionError,
  ForbiddenError,
  RpcError,
  TimeoutError,
} from "../common/errors.ts";
import type { IpcClient } from "../node/connect_ipc.ts";
import { RpcClient } from "../rpc/client.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { IpcSource } from "../sources/ipc_source.ts";
import { routesOf } from "../sources/registry.ts";
import { RpcSource } from "../sources/rpc_source.ts";
import type { Source } from "../sources/source.ts";

/** A client from `connect()` or from `connectIpc()`. */
export type Watchable = RpcClient | IpcClient;

/** What has happened to a stream's connection. */
export type WatchStatus =
  | {
    /** The node is out of reach. */
    type: "reconnecting";
    /** What failed. */
    error: Error;
    /** The count of failures in a row. */
    attempt: number;
    /** The milliseconds until the next try. */
    delay: number;
  }
  | {
    /** The node answers, but lacks what the stream needs next. */
    type: "behind";
    /** What the node lacks. */
    error: Error;
    /** The count of such reports in a row. */
    attempt: number;
    /** The milliseconds until the next try. */
    delay: number;
    /** The height of the node's tip. */
    tipHeight: number;
    /** The height that the stream waits for, if it knows one. */
    neededHeight?: number;
  }
  | {
    /** A request has had no reply for 30 seconds, and the stream still waits for it. */
    type: "stalled";
    /** Names the request. */
    error: Error;
    /** The count of such reports in a row. */
    attempt: number;
    /** Always 0. */
    delay: number;
  }
  | {
    /** The node answers again, and the stream goes on where it stopped. */
    type: "reconnected";
  };

/** Options of every stream. */
export interface WatchOptions {
  /** Ends the stream, which then throws the signal's reason. */
  signal?: AbortSignal;
  /** Is told of lost and regained connections. */
  onStatus?: (status: WatchStatus) => void;
}

/**
 * Events that are fetched only as fast as they are taken. `break`, `return()` or disposal ends it.
 */
export interface Stream<Event> extends AsyncIterableIterator<Event>, AsyncDisposable {
  /** Ends the stream at once, even while a `next()` is waiting. */
  return(): Promise<IteratorResult<Event>>;
}

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;

function isPassing(error: unknown): error is Error {
  if (error instanceof RpcError) {
    return error.code === RpcErrorCode.InWarmup || error.code === RpcErrorCode.ClientNotConnected;
  }
  // The cookie is missing or old for a moment while a node restarts.
  const isLogin = error instanceof AuthError && !(error instanceof ForbiddenError);
  return isLogin || error instanceof ConnectionError || error instanceof TimeoutError;
}

/** One run of a stream. */
export class Watch<S = Source> {
  readonly #onStatus: WatchOptions["onStatus"];
  readonly #pause: typeof sleep;
  #hasAnswered = false;
  #attempt = 0;

  constructor(
    readonly source: S,
    readonly signal: AbortSignal,
    onStatus: WatchOptions["onStatus"],
    pause: typeof sleep = sleep,
  ) {
    this.#onStatus = onStatus;
    this.#pause = pause;
  }

  /** Asks until the node answers. A node that has never answered is not waited for. */
  async ask<T>(question: (source: S) => Promise<T>): Promise<T> {
    for (;;) {
      let answer: T;
      try {
        this.signal.throwIfAborted();
        answer = await question(this.source);
      } catch (error) {
        await this.recover(error);
        continue;
      }
      this.#hasAnswered = true;
      if (this.#attempt > 0) this.#onStatus?.({ type: "reconnected" });
      this.#attempt = 0;
      return answer;
    }
  }

  /** Waits before the next try, or throws `error` if no try can cure it. */
  async recover(error: unknown): Promise<void> {
    this.signal.throwIfAborted();
    if (!this.#hasAnswered || !isPassing(error)) throw error;
    const delay = Math.min(FIRST_DELAY_MS * 2 ** this.#attempt, LONGEST_DELAY_MS);
    this.#attempt++;
    this.#onStatus?.({ type: "reconnecting", error, attempt: this.#attempt, delay });
    await this.#pause(delay, this.signal);
  }
}

function sourceOf(node: Watchable, signal: AbortSignal): Source {
  const client = node instanceof RpcClient ? node : node?.rpc;
  if (!(client instanceof RpcClient)) {
    throw new ConfigError("Cannot watch that: give a client from connect() or connectIpc()");
  }
  const { ipc } = routesOf(client);
  return ipc ? new IpcSource(client, ipc, signal) : new RpcSource(client, signal);
}

/** Runs `body` as a stream. It starts at the first `next()`. */
export function stream<Event>(
  node: Watchable,
  { signal, onStatus }: WatchOptions,
  body: (watch: Watch) => AsyncIterable<Event>,
): Stream<Event> {
  const controller = new AbortController();
  const RETURNED = new Error("The stream has ended");
  const events = (async function* (): AsyncGenerator<Event, void> {
    signal?.throwIfAborted();
    const stop = [signal, (node as RpcClient)?.signal].map((each) =>
      onAbort(each, () => controller.abort(each!.reason))
    );
    try {
      for await (
        const event of body(
          new Watch(sourceOf(node, controller.signal), controller.signal, onStatus),
        )
      ) {
        controller.signal.throwIfAborted();
        yield event;
      }
    } catch (error) {
      if (controller.signal.reason !== RETURNED) throw error;
    } finally {
      stop.forEach((each) => each());
      controller.abort(RETURNED);
    }
  })();
  const end = (): Promise<IteratorResult<Event>> => {
    controller.abort(RETURNED);
    return events.return();
  };
  const self: Stream<Event> = {
    next: () => events.next(),
    return: end,
    [Symbol.asyncIterator]: () => self,
    [Symbol.asyncDispose]: async () => void await end(),
  };
  return self;
}
