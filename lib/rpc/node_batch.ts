// A batch that a user has put together, on its way to a node.

import { amendError, BtcError, RpcError } from "../common/errors.ts";
import type { OpenCall, OpenCalls } from "../common/open_calls.ts";
import type { Batch, View } from "./backend.ts";
import { type BatchMember, type BatchSplitter, errorFor, settle } from "./batch_splitter.ts";
import { kindOfBatch } from "./call_kind.ts";
import { RpcErrorCode } from "./codes.ts";
import type { EncodedCall, Outcome, Params } from "./message.ts";
import { InFlightRequest } from "./request.ts";
import { untilStarted } from "./resend.ts";
import type { RequestSender } from "./sender.ts";

/** What a batch needs of its client. */
export interface BatchContext {
  readonly pending: OpenCalls;
  readonly sender: RequestSender;
  readonly splitter: BatchSplitter;
  readonly maxSize: number;
  encode(method: string, params: Params, asText: boolean): EncodedCall;
}

class Member implements BatchMember {
  /** `tried` means that a request for it has been made, which may or may not have left. */
  state: "new" | "tried" | "answered" | "failed" = "new";
  failure: unknown;
  readonly #resolve: (value: unknown) => void;
  readonly #reject: (reason: unknown) => void;

  constructor(
    readonly call: EncodedCall,
    resolve: (value: unknown) => void,
    reject: (reason: unknown) => void,
  ) {
    this.#resolve = resolve;
    this.#reject = reject;
  }

  get isOpen(): boolean {
    return this.state === "new" || this.state === "tried";
  }

  resolve(value: unknown): void {
    this.state = "answered";
    this.#resolve(value);
  }

  reject(reason: unknown): void {
    this.state = reason instanceof RpcError ? "answered" : "failed";
    this.failure = reason;
    this.#reject(reason);
  }
}

export class NodeBatch implements Batch {
  readonly #context: BatchContext;
  readonly #view: View;
  readonly #members: Member[] = [];

  constructor(context: BatchContext, view: View) {
    this.#context = context;
    this.#view = view;
  }

  add(method: string, params: Params, asText: boolean): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#members.push(new Member(this.#context.encode(method, params, asText), resolve, reject));
    });
  }

  async send(): Promise<void> {
    const members = this.#members;
    if (members.length === 0) return;
    const { wait, signal } = this.#view;
    const kind = kindOfBatch(members.map(({ call }) => call));
    const sendRest = (): Promise<unknown> =>
      this.#context.pending.add("a batch", this.#view, (caller) => {
        const rest = members.filter(({ isOpen }) => isOpen);
        const sending = kind.isRead ? this.#sendReads(rest, caller) : this.#sendOnce(rest, caller);
        sending.then(caller.resolve, caller.reject);
      });
    try {
      await (wait ? untilStarted(sendRest, kind, wait, signal) : sendRest());
    } catch (error) {
      return this.#failRest(error, kind.isRead);
    }
    // Reads that the server turned down at every size have failed as a whole.
    if (kind.isRead && members.every(({ state }) => state === "failed")) throw members[0].failure;
  }

  #sendReads(members: Member[], caller: OpenCall): Promise<void> {
    const mustBeBatch = this.#members.length === 1 && this.#context.splitter.learnedSize > 1;
    return this.#context.splitter.send(members, {
      maxSize: this.#context.maxSize,
      isolatesBarred: false,
      send: (part) => this.#sendPart(part, caller, mustBeBatch || part.length > 1),
    });
  }

  /** Sends calls that may change something: in order, and none of them twice. */
  async #sendOnce(members: Member[], caller: OpenCall): Promise<void> {
    const { maxSize } = this.#context;
    for (let start = 0; start < members.length; start += maxSize) {
      const part = members.slice(start, start + maxSize);
      const outcomes = await this.#sendPart(part, caller, true);
      part.forEach((member, index) => settle(member, outcomes[index]));
    }
  }

  async #sendPart(
    part: readonly Member[],
    caller: OpenCall,
    asBatch: boolean,
  ): Promise<Outcome[]> {
    if (!this.#context.pending.isOpen(caller)) throw new BtcError("The batch was given up");
    const calls = part.map(({ call }) => call);
    const request = new InFlightRequest(asBatch ? calls : calls[0], this.#view.wallet);
    request.carry([caller]);
    this.#view.onRequest?.(request);
    for (const member of part) member.state = "tried";
    const result = await this.#context.sender.send(request);
    return asBatch ? result as Outcome[] : [{ status: "fulfilled", value: result }];
  }

  /** Fails the members that are left, and the batch too unless that would hide what has run. */
  #failRest(error: unknown, isRead: boolean): void {
    const hasChangedSomething = !isRead && this.#members.some(({ isOpen }) => !isOpen);
    const unsent = error instanceof BtcError && hasChangedSomething
      ? amendError(error, { sent: false, message: `The call was not sent. ${error.message}` })
      : error;
    for (const member of this.#members.filter(({ isOpen }) => isOpen)) {
      member.reject(errorFor(member, member.state === "new" ? unsent : error));
    }
    // A node that is warming up has answered each member, so the request as a whole did not fail.
    const isWarmUp = error instanceof RpcError && error.code === RpcErrorCode.InWarmup;
    if (this.#view.signal?.aborted || !(isWarmUp || hasChangedSomething)) throw error;
  }
}
