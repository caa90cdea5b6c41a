// The dispatcher that puts several calls into one request: a user's batch, and quick reads that
// wait at the same moment. A command that makes one call does without it, and so starts sooner.

import type { OpenCall } from "../common/open_calls.ts";
import type { ClientSettings } from "../config/target.ts";
import type { Batch, View } from "./backend.ts";
import { BatchSplitter } from "./batch_splitter.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Joiner } from "./joiner.ts";
import { encodeCall, type EncodedCall } from "./message.ts";
import { type BatchContext, NodeBatch } from "./node_batch.ts";
import type { NodeSet } from "./sender.ts";

const DEFAULT_MAX_JOINED = 256;

export class BatchingDispatcher extends Dispatcher {
  readonly #joiner: Joiner | undefined;
  readonly #batchContext: BatchContext;

  constructor(nodes: NodeSet, settings: ClientSettings) {
    super(nodes, settings);
    const { join, maxBatch, requestId } = settings;
    const splitter = new BatchSplitter();
    const isWaiting = (caller: OpenCall): boolean => this.pending.isOpen(caller);
    // Calls that all have the same id could not be told apart in one request.
    if (join && requestId === undefined) {
      this.#joiner = new Joiner(this.sender, splitter, maxBatch ?? DEFAULT_MAX_JOINED, isWaiting);
    }
    this.#batchContext = {
      pending: this.pending,
      sender: this.sender,
      splitter,
      maxSize: maxBatch ?? Infinity,
      encode: (method, params, asText) => encodeCall(this.nextId(), method, params, asText),
    };
  }

  override batch(view: View): Batch {
    return new NodeBatch(this.#batchContext, view);
  }

  protected override send(call: EncodedCall, caller: OpenCall, view: View): void {
    if (this.#joiner?.takes(call)) this.#joiner.add(call, caller, view);
    else super.send(call, caller, view);
  }
}
