// Sends a client's calls to the node, once, and gives the reply as text. A plain reply is never
// parsed, which keeps a block of many megabytes from holding up the other clients.

import { onAbort } from "../common/async.ts";
import { BtcError, ProtocolError, RpcError } from "../common/errors.ts";
import { OpenCalls } from "../common/open_calls.ts";
import { kindOfBatch } from "../rpc/call_kind.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { decodeBatch, decodeReply, type EncodedCall, type Outcome } from "../rpc/message.ts";
import { InFlightRequest } from "../rpc/request.ts";
import { afterEarlierTry } from "../rpc/resend.ts";
import type { NodeSet } from "../rpc/sender.ts";
import type { Reply, RpcTransport } from "../rpc/transport.ts";
import { Refusal } from "./refusal.ts";

/** The largest reply. With its envelope it fits a Cap'n Proto message of the usual limit. */
export const MAX_REPLY_BYTES = 48 * 2 ** 20;
/** A read that meets this much silence is taken to be on a dead connection. */
const READ_PATIENCE_MS = 120_000;
const RESULT_AT_START = /^\s*(\[\s*)?\{[^]{0,200}?"result"/;
const ERROR_MEMBER = /"error"\s*:\s*[{"]/;
/** How the HTTP and the IPC transport say that a reply is too large. */
const OVER_LIMIT = /over (the|Core.s) limit/;

/** The node's answer to some calls. */
export interface Answer {
  /** The JSON-RPC reply to each, with commas between them and no brackets around them. */
  readonly text: string;
  /** The error of each call that has one. */
  readonly errors?: ReadonlyMap<EncodedCall, unknown>;
}

export function replyTooLarge(cause?: unknown): Refusal {
  const message = `The reply is over the gateway's limit of ${MAX_REPLY_BYTES / 2 ** 20} MiB`;
  return new Refusal("tooLarge", message, { cause, sent: true });
}

/** The JSON-RPC reply that gives a call's result, which is JSON text. */
export function writeResult({ id }: EncodedCall, result: unknown): string {
  return `{"jsonrpc":"2.0","result":${result},"id":${JSON.stringify(id)}}`;
}

/** The reply for an outcome. There is none if JSON-RPC cannot say it without changing `sent`. */
export function writeOutcome(call: EncodedCall, outcome: Outcome): string | undefined {
  if (outcome.status === "fulfilled") return writeResult(call, outcome.value);
  if (!(outcome.reason instanceof RpcError)) return undefined;
  const { code, message, sent } = outcome.reason;
  if (code === RpcErrorCode.InWarmup && sent) return undefined;
  return JSON.stringify({ jsonrpc: "2.0", error: { code, message }, id: call.id });
}

/** Reads a reply that has errors, and writes it anew with any secret in them masked. */
function rewriteAnswer(reply: Reply, calls: readonly EncodedCall[], isBatch: boolean): Answer {
  if (!isBatch) return { text: writeResult(calls[0], decodeReply(reply, calls[0])) };
  const errors = new Map<EncodedCall, unknown>();
  const texts = decodeBatch(reply, calls).flatMap((outcome, index) => {
    if (outcome.status === "rejected") errors.set(calls[index], outcome.reason);
    return writeOutcome(calls[index], outcome) ?? [];
  });
  return { text: texts.join(","), errors };
}

function answerOf(reply: Reply, calls: readonly EncodedCall[], isBatch: boolean): Answer {
  const text = reply.text.trim();
  if (text.length > MAX_REPLY_BYTES) throw replyTooLarge();
  const hasRightShape = text.at(0) === (isBatch ? "[" : "{") && RESULT_AT_START.test(text);
  const isPlain = reply.status === undefined && hasRightShape && !ERROR_MEMBER.test(text);
  if (!isPlain) return rewriteAnswer(reply, calls, isBatch);
  return { text: isBatch ? text.slice(1, -1) : text };
}

/** A request whose tries give an {@linkcode Answer}. */
export class ForwardedRequest extends InFlightRequest {
  readonly #calls: readonly EncodedCall[];
  readonly #isBatch: boolean;

  constructor(calls: readonly EncodedCall[], isBatch: boolean, wallet: string | undefined) {
    const areAllQuick = calls.every(({ kind }) => kind.queue === "quick");
    const kind = areAllQuick || !isBatch ? calls[0].kind : kindOfBatch(calls);
    super(isBatch ? calls : calls[0], wallet, kind);
    this.#calls = calls;
    this.#isBatch = isBatch;
    if (kind.isRead) this.patience = READ_PATIENCE_MS;
  }

  override async tryOn(transport: RpcTransport): Promise<Answer> {
    let wasSent = this.sent;
    try {
      const reply = await transport.send(this);
      wasSent ||= reply.wasSentBefore ?? false;
      return answerOf(reply, this.#calls, this.#isBatch);
    } catch (error) {
      if (!(error instanceof BtcError)) throw error;
      this.sent = wasSent || error.sent;
      throw afterEarlierTry(error, wasSent);
    }
  }
}

/** The JSON-RPC side of the gateway's node. It repeats nothing: that is for each client to decide. */
export class NodeRpc {
  readonly #nodes: NodeSet;
  readonly #timeout: number;
  readonly #open = new OpenCalls();

  /** `timeout` is the milliseconds that a request may take, or 0 for no limit. */
  constructor(nodes: NodeSet, timeout: number) {
    this.#nodes = nodes;
    this.#timeout = timeout;
  }

  /**
   * Sends a request. `signal` withdraws it only while it is unsent. Hanging up would not stop the
   * node, so after that this waits for the reply, and the request keeps its place meanwhile.
   */
  async send(request: ForwardedRequest, signal: AbortSignal): Promise<Answer> {
    const withdrawn = new AbortController();
    const stop = onAbort(signal, () => {
      if (!request.sent) withdrawn.abort(signal.reason);
    });
    try {
      const limits = { timeout: this.#timeout, signal: withdrawn.signal };
      return await this.#open.add("a client's request", limits, (caller) => {
        request.carry([caller]);
        this.#nodes.send(request).then(caller.resolve, caller.reject);
      }) as Answer;
    } catch (error) {
      const isTooLarge = error instanceof ProtocolError && OVER_LIMIT.test(error.message);
      throw isTooLarge ? replyTooLarge(error) : error;
    } finally {
      stop();
    }
  }

  /** Fails the requests that are open. */
  close(): void {
    this.#open.close();
  }
}
