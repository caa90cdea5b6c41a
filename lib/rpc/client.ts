import { type CallOptions, checkTimeout } from "../common/async.ts";
import { ConfigError, RpcError } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { DEFAULT_TIMEOUT } from "../common/open_calls.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import type { ClientOptions } from "../config/options.ts";
import type { Backend, OtherCall, View } from "./backend.ts";
import type { Params } from "./message.ts";
import type { NodeStatus } from "./sender.ts";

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

const VIEW_OPTIONS: OptionNames<ViewOptions> = { signal: true, timeout: true, wait: true };

/** Gives a wallet's name back if it can be sent. */
export function checkWalletName(name: string): string {
  if (typeof name !== "string") throw new ConfigError("Cannot use a wallet name that is no string");
  // This refuses half of a surrogate pair, which no URL can hold.
  stringifyExact(name);
  return name;
}

/** The view that `options` make of another. Both signals end its calls. */
function applyOptions(view: View, options: ViewOptions): View {
  checkOptionNames(options, VIEW_OPTIONS);
  const { signal, timeout, wait = view.wait } = options;
  if (typeof wait !== "boolean") checkTimeout(wait);
  return {
    wallet: view.wallet,
    onRequest: view.onRequest,
    wait,
    timeout: timeout === undefined ? view.timeout : checkTimeout(timeout),
    signal: signal && view.signal ? AbortSignal.any([signal, view.signal]) : signal ?? view.signal,
  };
}

/**
 * A JSON-RPC client. Get one from `connect()`, or from `clientFrom()`.
 *
 * @example
 * ```ts needs-node
 * import { connect } from "@btc-toolkit/btc";
 * await using node = await connect();
 * console.log(await node.wallet("hot").with({ timeout: 5000 }).call("getbalance"));
 * ```
 */
export class RpcClient implements AsyncDisposable {
  readonly #backend: Backend;
  #view: View;
  #root: RpcClient = this;

  /** @internal Use `connect()`. */
  constructor(
    backend: Backend,
    { wallet, timeout = DEFAULT_TIMEOUT, wait = false }: ClientOptions = {},
  ) {
    this.#backend = backend;
    if (wallet !== undefined) checkWalletName(wallet);
    this.#view = { wallet, timeout, wait, signal: undefined };
  }

  /** The signal that `with` gave this view. It ends the view's streams too. */
  get signal(): AbortSignal | undefined {
    return this.#view.signal;
  }

  /** The client's nodes in order, with the one that is in use, and why others are passed over. */
  get nodes(): readonly NodeStatus[] {
    return this.#backend.nodes;
  }

  /** @internal The client that this view was made from, or this client if it is no view. */
  get root(): RpcClient {
    return this.#root;
  }

  /**
   * Calls a method, with its parameters by position (an array) or by name (an object). Any number
   * of calls may be open at once. One that may have changed something is never sent again.
   */
  call(method: string, params: Params = [], options?: CallOptions): Promise<unknown> {
    return this.#call(method, params, false, options);
  }

  /** Calls a method and gives its result as JSON text, with numbers as the node spelt them. */
  callText(method: string, params: Params = [], options?: CallOptions): Promise<string> {
    return this.#call(method, params, true, options) as Promise<string>;
  }

  /**
   * @internal Passes a call that is not JSON-RPC, such as `Mining.getTip`, through the
   * interceptors. `run` makes the call, with the parameters and the signal that they leave it.
   */
  callWith<Args extends readonly unknown[], Result>(
    method: string,
    params: Args,
    run: (
      params: Args,
      signal: AbortSignal | undefined,
      onRequest: View["onRequest"],
    ) => Promise<Result>,
  ): Promise<Result> {
    const intercepted = this.#backend.callOther?.(method, params, this.#view, run as OtherCall);
    return intercepted as Promise<Result> | undefined ??
      run(params, this.signal, this.#view.onRequest);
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
    const batch = this.#backend.batch(applyOptions(this.#view, options));
    let isOpen = true;
    const add = (method: string, params: Params, asText: boolean): Promise<unknown> =>
      isOpen
        ? batch.add(method, params, asText)
        : Promise.reject(new ConfigError(`Cannot add ${method} to a batch that has been sent`));
    const calls = build({
      call: (method, params = []) => add(method, params, false),
      callText: (method, params = []) => add(method, params, true) as Promise<string>,
    });
    isOpen = false;
    if (!Array.isArray(calls)) {
      throw new ConfigError("Cannot send the batch: return an array of calls, without awaiting");
    }
    const outcomes = Promise.allSettled(calls);
    await batch.send();
    return await outcomes as BatchResults<Calls>;
  }

  /** A view whose calls go to the wallet `name`. It shares this client's connections. */
  wallet(name: string): RpcClient {
    return this.#withView({ ...this.#view, wallet: checkWalletName(name) });
  }

  /** A view whose calls all take `options`. It shares this client's connections. */
  with(options: ViewOptions): RpcClient {
    return this.#withView(applyOptions(this.#view, options));
  }

  /** @internal A view that shows `onRequest` each request that carries one of its calls. */
  observed(onRequest: View["onRequest"]): RpcClient {
    return this.#withView({ ...this.#view, onRequest });
  }

  /** Closes the connections, and fails the calls that are open. On a view it does nothing. */
  async close(): Promise<void> {
    if (this.#root === this) await this.#backend.close();
  }

  /** The same as {@linkcode RpcClient.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #withView(view: View): RpcClient {
    const client = new RpcClient(this.#backend);
    client.#view = view;
    client.#root = this.#root;
    return client;
  }

  async #call(
    method: string,
    params: Params,
    asText: boolean,
    options: CallOptions | undefined,
  ): Promise<unknown> {
    try {
      const view = options ? applyOptions(this.#view, options) : this.#view;
      return await this.#backend.call(method, params, asText, view);
    } catch (error) {
      // The error was made where the reply was read. From here, the stack shows who awaits it.
      if (error instanceof RpcError && Object.isExtensible(error)) Error.captureStackTrace(error);
      throw error;
    }
  }
}
