// One JSON-RPC request of a client, from its text to its reply and its entries in the log.

import { RpcError } from "../common/errors.ts";
import type { Failure } from "../generated/ipc/gateway.ts";
import type { EncodedCall } from "../rpc/message.ts";
import type { ActiveGrant } from "./active_grant.ts";
import { type CallOutcome, entriesOf, outcomeOf, SUCCESS } from "./log.ts";
import {
  type Answer,
  ForwardedRequest,
  MAX_REPLY_BYTES,
  replyTooLarge,
  writeOutcome,
  writeResult,
} from "./node_rpc.ts";
import { isWait, partsOf } from "./parts.ts";
import { checkRequestSize } from "./policy.ts";
import { toFailure } from "./refusal.ts";
import { type ClientCall, readRequest } from "./request.ts";
import { asChange, type Shared } from "./shared.ts";

/** What stands in the log for a request that was refused before its calls were known. */
const UNREAD_REQUEST = [{ method: "Gateway.execute" }];

export class RpcRun {
  readonly #grant: ActiveGrant;
  readonly #shared: Shared;
  #calls: readonly ClientCall[] = [];
  #isBatch = false;
  /** The replies to the parts that have been answered. */
  readonly #replies: string[] = [];
  readonly #errors = new Map<EncodedCall, unknown>();
  #answeredCount = 0;
  #replyLength = 0;
  /** The request of the part that is at the node, or was there last. */
  #request: ForwardedRequest | undefined;

  constructor(grant: ActiveGrant, shared: Shared) {
    this.#grant = grant;
    this.#shared = shared;
  }

  /** Runs the request. It never throws. */
  async execute(
    text: string,
    meantWallet: string | undefined,
    cancel: AbortSignal,
  ): Promise<{ reply: string } | { failure: Failure }> {
    const startedAt = performance.now();
    let failure: Failure | undefined;
    let outcomeOfRest = SUCCESS;
    try {
      await this.#checkAndRun(text, meantWallet, cancel);
    } catch (error) {
      const sent = this.#answeredCount > 0 || (this.#request?.sent ?? false);
      failure = toFailure(error, sent);
      outcomeOfRest = cancel.aborted ? { outcome: "canceled", sent } : outcomeOf(error, failure);
    }
    // The changes that have been made must be told, even if the rest of their batch has failed.
    const hasChanged = this.#calls.slice(0, this.#answeredCount).some(({ kind }) => !kind.isRead);
    const results = failure && !hasChanged ? { failure } : { reply: this.#reply() };
    await this.#log(outcomeOfRest, startedAt);
    if (!failure && !hasChanged) await this.#grant.gatherReplies();
    return results;
  }

  #reply(): string {
    const text = this.#replies.filter((reply) => reply !== "").join(",");
    return this.#isBatch ? `[${text}]` : text;
  }

  #log(outcomeOfRest: CallOutcome, startedAt: number): void | Promise<void> {
    const outcomeAt = (index: number): CallOutcome => {
      if (index >= this.#answeredCount) return outcomeOfRest;
      const error = this.#errors.get(this.#calls[index]);
      return error === undefined ? SUCCESS : outcomeOf(error, toFailure(error, false));
    };
    const calls = this.#calls.length > 0 ? this.#calls : UNREAD_REQUEST;
    return this.#shared.log(entriesOf(this.#grant.grant.name, calls, outcomeAt, startedAt));
  }

  async #checkAndRun(
    text: string,
    meantWallet: string | undefined,
    cancel: AbortSignal,
  ): Promise<void> {
    const grant = this.#grant;
    // These checks come before the request is read, so that a flood costs little to refuse.
    this.#shared.stopping.throwIfAborted();
    grant.checkAlive();
    grant.calls.check();
    grant.checkPace();
    const size = text.length + (meantWallet?.length ?? 0);
    grant.chargeBytes(size);
    checkRequestSize(size);

    const { calls, isBatch } = readRequest(text);
    this.#calls = calls;
    this.#isBatch = isBatch;
    grant.policy.check(calls, meantWallet);
    const cap = calls.some(isWait) ? grant.waits : grant.calls;
    const running = grant.run(cap, cancel, (signal) => this.#runParts(signal));
    await (calls.every(({ kind }) => kind.isRead) ? running : asChange(this.#shared, running));
  }

  async #runParts(signal: AbortSignal): Promise<void> {
    const grant = this.#grant;
    for (const part of partsOf(this.#calls, grant.grant.limits.rate || Infinity)) {
      await grant.pace(part.length, signal);
      const { text, errors } = isWait(part[0])
        ? await this.#wait(part[0], signal)
        : await this.#forward(part, signal);
      grant.chargeBytes(text.length);
      signal.throwIfAborted();
      this.#replyLength += text.length;
      if (this.#replyLength > MAX_REPLY_BYTES) throw replyTooLarge();
      this.#replies.push(text);
      errors?.forEach((error, call) => this.#errors.set(call, error));
      this.#answeredCount += part.length;
    }
  }

  #forward(calls: readonly ClientCall[], signal: AbortSignal): Promise<Answer> {
    const grant = this.#grant;
    const request = new ForwardedRequest(calls, this.#isBatch, grant.policy.walletFor(calls));
    this.#request = request;
    return grant.atNode(request.kind.isRead, signal, () => this.#shared.rpc.send(request, signal));
  }

  async #wait(call: ClientCall, signal: AbortSignal): Promise<Answer> {
    const { tips } = this.#shared;
    try {
      if (call.method !== "getblocktemplate") {
        return { text: writeResult(call, await tips.answer(call, signal)) };
      }
      return await this.#forward([await tips.endLongPoll(call, signal)], signal);
    } catch (reason) {
      // In a batch, the error of one call does not stop the others.
      if (!this.#isBatch || !(reason instanceof RpcError)) throw reason;
      const text = writeOutcome(call, { status: "rejected", reason }) ?? "";
      return { text, errors: new Map([[call, reason]]) };
    }
  }
}
