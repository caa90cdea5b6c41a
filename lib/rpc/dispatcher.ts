// The backend of a client of real nodes. It gives each call an id and a deadline, and sends it as a
// request of its own. ./batching_dispatcher.ts builds on it, to put several calls into one request.

import { type OpenCall, OpenCalls } from "../common/open_calls.ts";
import type { ClientSettings } from "../config/target.ts";
import type { Backend, Batch, View } from "./backend.ts";
import { encodeCall, type EncodedCall, type Params } from "./message.ts";
import { InFlightRequest } from "./request.ts";
import { untilStarted } from "./resend.ts";
import { type NodeSet, type NodeStatus, RequestSender } from "./sender.ts";

const MAX_ID = 2 ** 31 - 1;

/** A batch whose members are called one after another, as they would run in a node. */
export function batchInTurn(backend: Backend, view: View): Batch {
  const members: (() => Promise<void>)[] = [];
  return {
    add: (method, params, asText) =>
      new Promise((resolve, reject) => {
        const call = async (): Promise<unknown> => await backend.call(method, params, asText, view);
        members.push(() => call().then(resolve, reject));
      }),
    async send(): Promise<void> {
      for (const run of members) await run();
      view.signal?.throwIfAborted();
    },
  };
}

export class Dispatcher implements Backend {
  protected readonly pending = new OpenCalls();
  protected readonly sender: RequestSender;
  readonly #requestId: string | undefined;
  #lastId = 0;

  constructor(nodes: NodeSet, settings: Pick<ClientSettings, "retries" | "requestId">) {
    this.sender = new RequestSender(nodes, settings.retries);
    this.#requestId = settings.requestId;
  }

  get nodes(): readonly NodeStatus[] {
    return this.sender.nodes.status;
  }

  call(method: string, params: Params, asText: boolean, view: View): Promise<unknown> {
    const call = encodeCall(this.#requestId ?? this.nextId(), method, params, asText);
    if (!view.wait) return this.#try(call, view);
    return untilStarted(() => this.#try(call, view), call.kind, view.wait, view.signal);
  }

  batch(view: View): Batch {
    return batchInTurn(this, view);
  }

  close(): Promise<void> {
    this.pending.close();
    return this.sender.nodes.close();
  }

  protected nextId(): number | string {
    this.#lastId = this.#lastId % MAX_ID + 1;
    return this.#requestId === undefined ? this.#lastId : `${this.#requestId}-${this.#lastId}`;
  }

  /** Sends a call, and settles its caller. */
  protected send(call: EncodedCall, caller: OpenCall, view: View): void {
    const request = new InFlightRequest(call, view.wallet);
    request.carry([caller]);
    view.onRequest?.(request);
    this.sender.send(request).then(caller.resolve, caller.reject);
  }

  #try(call: EncodedCall, view: View): Promise<unknown> {
    return this.pending.add(call.method, view, (caller) => this.send(call, caller, view));
  }
}
