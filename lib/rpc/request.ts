import { BtcError } from "../common/errors.ts";
import type { Carrier, OpenCall } from "../common/open_calls.ts";
import { type CallKind, kindOfBatch } from "./call_kind.ts";
import { decodeBatch, decodeReply, encodeBatch, type EncodedCall } from "./message.ts";
import { afterEarlierTry } from "./resend.ts";
import type { Exchange, RpcTransport } from "./transport.ts";

/** Nobody sees this reason, so one error serves every request, and none pays for a stack trace. */
const ABANDONED = new Error("Nobody waits for the reply any more");

/** One request, from its first try to its last. It is given up when all its callers have left. */
export class InFlightRequest implements Exchange, Carrier {
  readonly body: string;
  readonly kind: CallKind;
  readonly signal: AbortSignal;
  wallet: string | undefined;
  deadline = Infinity;
  patience = Infinity;
  hasStandby = false;
  sent = false;
  route: string | undefined;
  lastError: unknown;
  readonly #calls: EncodedCall | readonly EncodedCall[];
  readonly #controller = new AbortController();
  #callers = 1;

  /** An array of calls goes as a batch, even if it has one member. `kind` overrules theirs. */
  constructor(
    calls: EncodedCall | readonly EncodedCall[],
    wallet: string | undefined,
    kind?: CallKind,
  ) {
    this.#calls = calls;
    this.body = "text" in calls ? calls.text : encodeBatch(calls);
    this.kind = kind ?? ("text" in calls ? calls.kind : kindOfBatch(calls));
    this.signal = this.#controller.signal;
    this.wallet = wallet;
  }

  get methods(): string[] {
    return [...new Set([this.#calls].flat().map(({ method }) => method))];
  }

  /** Whether it is a batch of reads, which may be sent in smaller ones if a server refuses it. */
  get isDivisible(): boolean {
    return this.kind.isRead && Array.isArray(this.#calls) && this.#calls.length > 1;
  }

  /** Makes this the request that `callers` wait for. */
  carry(callers: readonly OpenCall[]): void {
    this.#callers = callers.length;
    this.deadline = 0;
    for (const caller of callers) {
      this.deadline = Math.max(this.deadline, caller.deadline);
      // A read that was in a larger batch before may have run there.
      this.sent ||= this.kind.isRead && caller.carrier?.sent === true;
      caller.carrier = this;
    }
  }

  abandon(): void {
    this.#callers--;
    if (this.#callers === 0) this.#controller.abort(ABANDONED);
  }

  /** Makes one try, and gives the result of a single call, or the outcomes of a batch. */
  async tryOn(transport: RpcTransport): Promise<unknown> {
    const calls = this.#calls;
    let wasSent = this.sent;
    try {
      const reply = await transport.send(this);
      wasSent ||= reply.wasSentBefore ?? false;
      return "text" in calls ? decodeReply(reply, calls) : decodeBatch(reply, calls);
    } catch (error) {
      if (!(error instanceof BtcError)) throw error;
      this.sent = wasSent || error.sent;
      this.lastError = afterEarlierTry(error, wasSent);
      throw this.lastError;
    }
  }
}
