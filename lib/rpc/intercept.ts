// Passes each call through the user's interceptors, before it reaches another backend.

import { abortable } from "../common/async.ts";
import { BtcError, ConfigError } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { OpenCalls } from "../common/open_calls.ts";
import type { Backend, Batch, OtherCall, View } from "./backend.ts";
import { BatchGatherer } from "./batch_gatherer.ts";
import { checkWalletName } from "./client.ts";
import type { Params } from "./message.ts";
import { afterEarlierTry } from "./resend.ts";
import type { NodeStatus } from "./sender.ts";

/** One call, as an interceptor sees it. To change it, hand `next` a changed copy. */
export interface Call {
  /** The method. A stream's other calls have names such as `Mining.getTip` and `REST.block`. */
  readonly method: string;
  /** Its parameters. They may hold passphrases and keys. */
  readonly params: Params;
  /** The wallet that it goes to. */
  readonly wallet: string | undefined;
  /** The caller's signal. */
  readonly signal: AbortSignal | undefined;
}

/**
 * Stands between a caller and the node. It may look at the call, hand it on with `next`, changed or
 * not, refuse it by throwing, or answer it by returning a result of its own.
 *
 * Each use of `next` is a call of its own. An interceptor that uses it again after an error whose
 * `sent` is true may pay twice.
 */
export type Interceptor = (call: Call, next: (call: Call) => Promise<unknown>) => unknown;

/** Makes a call that has passed every interceptor. */
type Send = (call: Call, view: View) => Promise<unknown>;

const requests = new WeakMap<Call, { readonly route: string | undefined }>();

/** The way that a call took, once the last interceptor has handed it on. */
export function routeOf(call: Call): string | undefined {
  return requests.get(call)?.route;
}

/** The view of a call as the interceptors have left it. */
function viewOf(call: Call, view: View): View {
  if (typeof call?.method !== "string") {
    throw new ConfigError("Cannot hand that on: an interceptor must give next a call");
  }
  const wallet = call.wallet === undefined ? undefined : checkWalletName(call.wallet);
  // The caller's own signal holds whatever an interceptor does, so that an abort stops the send.
  const hasBoth = call.signal && view.signal && call.signal !== view.signal;
  const signal = hasBoth ? AbortSignal.any([call.signal, view.signal]) : call.signal ?? view.signal;
  const onRequest: View["onRequest"] = (request) => {
    requests.set(call, request);
    view.onRequest?.(request);
  };
  return { ...view, wallet, signal, onRequest };
}

export class InterceptedBackend implements Backend {
  readonly #inner: Backend;
  readonly #interceptors: readonly Interceptor[];
  /** The members of batches that wait for the others to pass the interceptors. */
  readonly #held = new OpenCalls();

  constructor(inner: Backend, interceptors: readonly Interceptor[]) {
    this.#inner = inner;
    this.#interceptors = interceptors;
  }

  get nodes(): readonly NodeStatus[] {
    return this.#inner.nodes;
  }

  call(method: string, params: Params, asText: boolean, view: View): Promise<unknown> {
    const send: Send = (call, view) => this.#inner.call(call.method, call.params, asText, view);
    return this.#run(method, params, asText, view, send);
  }

  callOther(method: string, params: Params, view: View, run: OtherCall): Promise<unknown> {
    return this.#run(method, params, false, view, (call, { signal, onRequest }) => {
      if (call.method !== method) {
        throw new ConfigError(`Cannot turn ${method} into another method`);
      }
      requests.set(call, { route: `ipc ${this.nodes[0].address}` });
      return run(call.params, signal, onRequest);
    });
  }

  batch(view: View): Batch {
    const gatherer = new BatchGatherer(this.#inner, this.#held, view);
    const starts: (() => Promise<void>)[] = [];
    const failures = new Set<unknown>();
    return {
      add: (method, params, asText) =>
        new Promise((resolve, reject) => {
          const slot = gatherer.reserve();
          const send: Send = (call, view) => slot.send(call.method, call.params, asText, view);
          const fail = (error: unknown): void => {
            failures.add(error);
            reject(error);
          };
          starts.push(() =>
            this.#run(method, params, asText, view, send).then(resolve, fail).finally(slot.release)
          );
        }),
      async send(): Promise<void> {
        await Promise.all(starts.map((start) => start()));
        view.signal?.throwIfAborted();
        // If the interceptors have made up for a request that failed, the batch has not failed.
        const failure = gatherer.failureAmong(failures);
        if (failure) throw failure.error;
      },
    };
  }

  close(): Promise<void> {
    this.#held.close();
    return this.#inner.close();
  }

  /** Interceptors always see values. The node's own text is kept unless they change the result. */
  async #run(
    method: string,
    params: Params,
    asText: boolean,
    view: View,
    send: Send,
  ): Promise<unknown> {
    const call = { method, params, wallet: view.wallet, signal: view.signal };
    if (!asText) return await this.#pass(call, view, send);
    let text: string | undefined;
    const result = await this.#pass(call, view, async (call, view) => {
      text = await send(call, view) as string;
      return JSON.parse(text);
    });
    const written = stringifyExact(result);
    return text !== undefined && written === stringifyExact(JSON.parse(text)) ? text : written;
  }

  async #pass(first: Call, view: View, send: Send): Promise<unknown> {
    view.signal?.throwIfAborted();
    // The sends that are open or may have run. An interceptor can make more than one.
    let mayHaveRun = 0;
    const sendCounted = async (call: Call): Promise<unknown> => {
      mayHaveRun++;
      try {
        return await send(call, viewOf(call, view));
      } catch (error) {
        if (error instanceof BtcError && !error.sent) mayHaveRun--;
        throw error;
      }
    };
    const step = async (index: number, call: Call): Promise<unknown> => {
      if (index === this.#interceptors.length) return await sendCounted(call);
      return await this.#interceptors[index](call, (next) => step(index + 1, next));
    };
    try {
      return await abortable(step(0, first), view.signal);
    } catch (error) {
      if (view.signal?.aborted && error === view.signal.reason) throw error;
      throw afterEarlierTry(error, mayHaveRun > 0);
    }
  }
}
