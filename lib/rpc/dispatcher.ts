// The backend of a client of real nodes. It gives each call an id and a deadline, and hands it to
// the joiner or straight to the sender.

import { type PendingCall, PendingCalls } from "../common/pending_calls.ts";
import type { ClientSettings } from "../config/target.ts";
import type { Backend, Batch, View } from "./backend.ts";
import { BatchSplitter } from "./batch_splitter.ts";
import { Joiner } from "./joiner.ts";
import { encodeCall, type EncodedCall, type Params } from "./message.ts";
import { type BatchContext, NodeBatch } from "./node_batch.ts";
import { InFlightRequest } from "./request.ts";
import { untilStarted } from "./resend.ts";
import { type NodeSet, type NodeStatus, RequestSender } from "./sender.ts";

const DEFAULT_MAX_JOINED = 256;
const MAX_ID = 2 ** 31 - 1;

export type DispatcherSettings = Pick<
  ClientSettings,
  "join" | "retries" | "maxBatch" | "requestId"
>;

export class Dispatcher implements Backend {
  readonly #pending = new PendingCalls();
  readonly #sender: RequestSender;
  readonly #joiner: Joiner | undefined;
  readonly #batchContext: BatchContext;
  readonly #requestId: string | undefined;
  #lastId = 0;

  constructor(nodes: NodeSet, { join, retries, maxBatch, requestId }: DispatcherSettings) {
    const splitter = new BatchSplitter();
    const isWaiting = (caller: PendingCall): boolean => this.#pending.isOpen(caller);
    this.#sender = new RequestSender(nodes, retries);
    this.#requestId = requestId;
    // Calls that all have the same id could not be told apart in one request.
    if (join && requestId === undefined) {
      this.#joiner = new Joiner(this.#sender, splitter, maxBatch ?? DEFAULT_MAX_JOINED, isWaiting);
    }
    this.#batchContext = {
      pending: this.#pending,
      sender: this.#sender,
      splitter,
      maxSize: maxBatch ?? Infinity,
      encode: (method, params, asText) => encodeCall(this.#nextId(), method, params, asText),
    };
  }

  get nodes(): readonly NodeStatus[] {
    return this.#sender.nodes.status;
  }

  call(method: string, params: Params, asText: boolean, view: View): Promise<unknown> {
    const call = encodeCall(this.#requestId ?? this.#nextId(), method, params, asText);
    if (!view.wait) return this.#send(call, view);
    return untilStarted(() => this.#send(call, view), call.kind, view.wait, view.signal);
  }

  batch(view: View): Batch {
    return new NodeBatch(this.#batchContext, view);
  }

  close(): Promise<void> {
    this.#pending.close();
    return this.#sender.nodes.close();
  }

  #nextId(): number | string {
    this.#lastId = this.#lastId % MAX_ID + 1;
    return this.#requestId === undefined ? this.#lastId : `${this.#requestId}-${this.#lastId}`;
  }

  #send(call: EncodedCall, view: View): Promise<unknown> {
    return this.#pending.add(call.method, view, (caller) => {
      if (this.#joiner?.takes(call)) return this.#joiner.add(call, caller, view);
      const request = new InFlightRequest(call, view.wallet);
      request.carry([caller]);
      view.onRequest?.(request);
      this.#sender.send(request).then(caller.resolve, caller.reject);
    });
  }
}
