import { type CallOptions, checkTimeout } from "../common/async.ts";
import { ConfigError } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { type CallLimits, DEFAULT_TIMEOUT, type PendingCall } from "../common/pending_calls.ts";
import { Dispatcher, settleEach } from "./dispatcher.ts";
import { encodeRequest, type Params, type RpcRequest } from "./message.ts";
import { isStarting } from "./refusals.ts";
import { untilStarted } from "./startup.ts";
import type { Transport } from "./transport.ts";

/** How a client calls. */
export interface ClientOptions {
  /** The wallet that calls go to. Without it the node uses its only loaded wallet. */
  wallet?: string;
  /** The milliseconds that a call may take, its time in the queue included: 900,000; 0 is none. */
  timeout?: number;
  /** Waits for a node that is down or warming up: so many milliseconds, or `true` for ever. */
  wait?: number | boolean;
  /** Set to `false` to send each call as a request of its own, never joined with others. */
  join?: boolean;
}

/** What {@linkcode RpcClient.with} can change. */
export interface ViewOptions extends CallOptions, Pick<ClientOptions, "wait"> {}

/** Collects the calls of a batch. A generated client takes it as its host. */
export interface BatchHost {
  /** Adds a call, which settles when the batch has been answered. */
  call(method: string, params?: Params): Promise<unknown>;
  /** Adds a call whose result is wanted as JSON text. */
  callText(method: string, params?: Params): Promise<string>;
}

/** The outcome of each member of a batch, with its type. */
export type BatchResults<Calls extends readonly unknown[]> = {
  -readonly [Index in keyof Calls]: PromiseSettledResult<Awaited<Calls[Index]>>;
};

interface View extends CallLimits {
  readonly wallet: string | undefined;
  readonly wait: number | boolean;
}

const dispatchers = new WeakMap<Transport, Dispatcher>();

function checkWallet(name: string): string {
  if (typeof name !== "string") throw new ConfigError("Cannot use a wallet name that is no string");
  stringifyExact(name);
  return name;
}

function narrow(view: View, { signal, timeout, wait = view.wait }: ViewOptions): View {
  if (typeof wait !== "boolean") checkTimeout(wait);
  return {
    wallet: view.wallet,
    wait,
    timeout: timeout === undefined ? view.timeout : checkTimeout(timeout),
    signal: signal && view.signal ? AbortSignal.any([signal, view.signal]) : signal ?? view.signal,
  };
}

/** A JSON-RPC client of one node. Get one from `connect()`. */
export class RpcClient implements AsyncDisposable {
  /** @internal What carries the calls. It is not part of the public interface. */
  readonly transport: Transport;
  readonly #dispatcher: Dispatcher;
  #view: View;
  #root: RpcClient = this;

  /** @internal Use `connect()`. */
  constructor(transport: Transport, { wallet, timeout, wait, join = true }: ClientOptions = {}) {
    this.transport = transport;
    this.#dispatcher = dispatchers.get(transport) ?? new Dispatcher(transport, join);
    dispatchers.set(transport, this.#dispatcher);
    this.#view = narrow({
      wallet: wallet === undefined ? undefined : checkWallet(wallet),
      timeout: DEFAULT_TIMEOUT,
      wait: false,
      signal: undefined,
    }, { timeout, wait });
  }

  /** @internal The client that this view was made from, or this client if it is no view. */
  get root(): RpcClient {
    return this.#root;
  }

  /**
   * @internal Passes a call that is not JSON-RPC, such as `Mining.getTip`, through the
   * interceptors. `run` makes the call, with the parameters and the signal that they leave it.
   */
  callWith<Args extends readonly unknown[], Result>(
    _method: string,
    params: Args,
    run: (params: Args, signal: AbortSignal | undefined) => Promise<Result>,
  ): Promise<Result> {
    return run(params, this.signal);
  }

  /** The signal that `with` gave this view. It ends the view's streams too. */
  get signal(): AbortSignal | undefined {
    return this.#view.signal;
  }

  /**
   * Calls a method, with its parameters by position (an array) or by name (an object). Any number
   * of calls may be open at once. One that the node may have run is never sent again.
   */
  call(method: string, params: Params = [], options?: CallOptions): Promise<unknown> {
    return this.#call(method, params, false, options);
  }

  /** Calls a method and gives its result as JSON text, with numbers as the node spelt them. */
  callText(method: string, params: Params = [], options?: CallOptions): Promise<string> {
    return this.#call(method, params, true, options) as Promise<string>;
  }

  /**
   * Sends the calls that `build` makes as one request, and gives the outcome of each that it
   * returns. The node runs them in order and does not stop at a failure. The batch itself rejects
   * only if the request as a whole fails.
   */
  async batch<const Calls extends readonly unknown[]>(
    build: (host: BatchHost) => Calls,
    options: CallOptions = {},
  ): Promise<BatchResults<Calls>> {
    const view = narrow(this.#view, options);
    const requests: RpcRequest[] = [];
    const members: Pick<PendingCall, "resolve" | "reject">[] = [];
    let open = true;
    const add = (method: string, params: Params, raw: boolean): Promise<unknown> =>
      new Promise((resolve, reject) => {
        if (!open) throw new ConfigError(`Cannot add ${method} to a batch that has been sent`);
        requests.push(encodeRequest(this.#dispatcher.nextId(), method, params, raw));
        members.push({ resolve, reject });
      });
    const calls = build({
      call: (method, params = []) => add(method, params, false),
      callText: (method, params = []) => add(method, params, true) as Promise<string>,
    });
    open = false;
    if (!Array.isArray(calls)) {
      throw new ConfigError("Cannot send the batch: return an array of calls, without awaiting");
    }
    const settled = Promise.allSettled(calls);
    try {
      if (requests.length > 0) settleEach(members, await this.#sendBatch(requests, view));
    } catch (error) {
      for (const { reject } of members) reject(error);
      throw error;
    }
    return await settled as BatchResults<Calls>;
  }

  /** A view whose calls go to the wallet `name`. It shares this client's connections. */
  wallet(name: string): RpcClient {
    return this.#derive({ ...this.#view, wallet: checkWallet(name) });
  }

  /** A view whose calls all take `options`. It shares this client's connections. */
  with(options: ViewOptions): RpcClient {
    return this.#derive(narrow(this.#view, options));
  }

  /** Closes the connections, and fails the calls that are open. On a view it does nothing. */
  async close(): Promise<void> {
    if (this.#root === this) await this.#dispatcher.close();
  }

  /** The same as {@linkcode RpcClient.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #derive(view: View): RpcClient {
    const client = new RpcClient(this.transport);
    client.#view = view;
    client.#root = this.#root;
    return client;
  }

  #call(method: string, params: Params, raw: boolean, options?: CallOptions): Promise<unknown> {
    try {
      const view = options ? narrow(this.#view, options) : this.#view;
      const request = encodeRequest(this.#dispatcher.nextId(), method, params, raw);
      const send = (): Promise<unknown> => this.#dispatcher.call(request, view.wallet, view);
      return view.wait ? untilStarted(send, view.wait, view.signal) : send();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #sendBatch(requests: RpcRequest[], view: View): Promise<PromiseSettledResult<unknown>[]> {
    if (!view.wait) return this.#dispatcher.batch(requests, view.wallet, view);
    const send = async (): Promise<PromiseSettledResult<unknown>[]> => {
      const outcomes = await this.#dispatcher.batch(requests, view.wallet, view);
      const reasons = outcomes.map((outcome) => outcome.status === "rejected" && outcome.reason);
      if (reasons.every(isStarting)) throw reasons[0];
      return outcomes;
    };
    return untilStarted(send, view.wait, view.signal);
  }
}
