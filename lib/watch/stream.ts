// What all streams share: how they start, and how they end.

import { onAbort } from "../common/async.ts";
import { BtcError, ConfigError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import type { IpcClient } from "../node/connect_ipc.ts";
import { RpcClient } from "../rpc/client.ts";
import type { WatchStatus } from "./status.ts";
import { Watch } from "./watch.ts";

/** A client from `connect()`, `connectIpc()` or `clientFrom()`. */
export type Watchable = RpcClient | IpcClient;

/** Options of every stream. */
export interface WatchOptions {
  /** Ends the stream, which then throws the signal's reason. */
  signal?: AbortSignal;
  /** Is told when the stream cannot advance, and when it can again. What it throws ends it. */
  onStatus?: (status: WatchStatus) => void;
}

export const WATCH_OPTIONS: OptionNames<WatchOptions> = { signal: true, onStatus: true };

/** Events that are fetched as they are taken. `break`, `return()` or disposal ends the stream. */
export interface Stream<Event> extends AsyncIterableIterator<Event>, AsyncDisposable {
  /** Ends the stream at once, even while a `next()` is waiting. */
  return(): Promise<IteratorResult<Event>>;
}

/** The JSON-RPC client behind what a user gives. */
export function clientOf(node: Watchable): RpcClient {
  const client = node instanceof RpcClient ? node : node?.rpc;
  if (client instanceof RpcClient) return client;
  throw new ConfigError("Cannot use that node: give a client from connect() or connectIpc()");
}

/** Runs `body` as a stream. It starts at the first `next()`. */
export function openStream<Event, Options extends WatchOptions>(
  node: Watchable,
  options: Options,
  names: OptionNames<Options>,
  body: (watch: Watch) => AsyncIterable<Event>,
): Stream<Event> {
  return openStreamWithWatch(node, options, names, body).stream;
}

/**
 * The same as `openStream`, for a stream with methods of its own. `startWatch` gives the watch that
 * `body` gets, also before the first `next()`.
 */
export function openStreamWithWatch<Event, Options extends WatchOptions>(
  node: Watchable,
  options: Options,
  names: OptionNames<Options>,
  body: (watch: Watch) => AsyncIterable<Event>,
): { stream: Stream<Event>; startWatch(): Watch } {
  const { signal, onStatus } = options;
  const controller = new AbortController();
  const ended = new BtcError("The stream has ended");
  let started: Watch | undefined;

  // A status may come from a timer, where nobody could catch what the handler throws.
  function report(status: WatchStatus): void {
    if (controller.signal.aborted) return;
    try {
      onStatus?.(status);
    } catch (error) {
      controller.abort(error);
    }
  }

  function startWatch(): Watch {
    controller.signal.throwIfAborted();
    if (started !== undefined) return started;
    checkOptionNames(options, names);
    const client = clientOf(node);
    const signals = [signal, client.signal];
    for (const each of signals) each?.throwIfAborted();
    started = new Watch(client, controller.signal, report);
    for (const each of signals) {
      const stopListening = onAbort(each, () => controller.abort(each?.reason));
      onAbort(controller.signal, stopListening);
    }
    return started;
  }

  async function* run(): AsyncGenerator<Event, void> {
    try {
      const watch = startWatch();
      for await (const event of body(watch)) {
        controller.signal.throwIfAborted();
        watch.markRunning();
        yield event;
      }
      controller.signal.throwIfAborted();
    } catch (error) {
      if (controller.signal.reason !== ended) throw error;
    } finally {
      controller.abort(ended);
    }
  }

  const events = run();
  const stream: Stream<Event> = {
    next: () => events.next(),
    return(): Promise<IteratorResult<Event>> {
      controller.abort(ended);
      return events.return();
    },
    [Symbol.asyncIterator]: () => stream,
    async [Symbol.asyncDispose](): Promise<void> {
      await stream.return();
    },
  };
  return { stream, startWatch };
}
