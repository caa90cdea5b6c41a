// A client whose calls a function answers.

import { ConfigError } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { OpenCalls } from "../common/open_calls.ts";
import type { Backend, Batch, View } from "./backend.ts";
import { RpcClient } from "./client.ts";
import { batchInTurn } from "./dispatcher.ts";
import { encodeCall, type Params } from "./message.ts";
import { untilStarted } from "./resend.ts";

/** What answers the calls of {@linkcode clientFrom}. */
export interface CallHandler {
  /**
   * Gives the result of a call, or a promise of it. To refuse the call as a node would, throw an
   * `RpcError`. The signal aborts when the caller stops waiting.
   */
  call(
    method: string,
    params: Params,
    context: { wallet: string | undefined; signal: AbortSignal },
  ): unknown;
}

class HandlerBackend implements Backend {
  readonly nodes = [];
  readonly #handler: CallHandler;
  readonly #pending = new OpenCalls();

  constructor(handler: CallHandler) {
    this.#handler = handler;
  }

  async call(method: string, params: Params, asText: boolean, view: View): Promise<unknown> {
    // What could not be sent to a node is refused here too, so that tests find it.
    const { kind } = encodeCall(0, method, params, asText);
    const ask = (): Promise<unknown> => this.#ask(method, params ?? [], view);
    const result = await (view.wait ? untilStarted(ask, kind, view.wait, view.signal) : ask());
    return asText ? stringifyExact(result) : result ?? null;
  }

  batch(view: View): Batch {
    return batchInTurn(this, view);
  }

  close(): Promise<void> {
    this.#pending.close();
    return Promise.resolve();
  }

  #ask(method: string, params: Params, view: View): Promise<unknown> {
    return this.#pending.add(method, view, async (caller) => {
      const controller = new AbortController();
      caller.carrier = { sent: true, abandon: () => controller.abort() };
      try {
        const context = { wallet: view.wallet, signal: controller.signal };
        caller.resolve(await this.#handler.call(method, params, context));
      } catch (error) {
        caller.reject(error);
      }
    });
  }
}

/**
 * Makes a whole client from one function. Generated clients, batches, wallet views and streams all
 * work on it, so code that takes a client can be tested without a node.
 *
 * @example
 * ```ts
 * import { clientFrom, RpcError, RpcErrorCode } from "@btc-toolkit/btc";
 *
 * const node = clientFrom({
 *   call(method) {
 *     if (method === "getblockcount") return 900_000;
 *     throw new RpcError(method, { code: RpcErrorCode.MethodNotFound, message: "Not found" });
 *   },
 * });
 * console.log(await node.call("getblockcount")); // 900000
 * ```
 */
export function clientFrom(handler: CallHandler): RpcClient {
  if (typeof handler?.call !== "function" || typeof handler === "function") {
    throw new ConfigError("Cannot make a client from that: give { call(method, params) { … } }");
  }
  return new RpcClient(new HandlerBackend(handler));
}
