// Passes the body of a local request on to the gateway, once, and makes the HTTP response.
//
// Clients take some answers of Core as proof that a call did not run, and then repeat it: 401, 403,
// 503, and the error "warming up". Those are given only if the failure says `sent: false`. When the
// outcome is unknown the status is 502 or 504, with no JSON-RPC error that could pass for a refusal.

import { onAbort } from "../../common/async.ts";
import {
  BtcError,
  ConfigError,
  ForbiddenError,
  messageOf,
  RevokedError,
  RpcError,
  TimeoutError,
} from "../../common/errors.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import type { Outcome } from "../../rpc/message.ts";
import { InFlightRequest } from "../../rpc/request.ts";
import type { RpcTransport } from "../../rpc/transport.ts";
import { Refusal } from "../refusal.ts";
import { writeCall } from "../request.ts";
import {
  type Envelope,
  type Fault,
  isNotification,
  type LocalCall,
  type LocalRequest,
  NO_ENVELOPE,
  readLocalRequest,
  statusOf,
  writeReply,
} from "./envelope.ts";
import { type HttpResponse, textResponse } from "./http.ts";

/** For this long, a request is offered again to a gateway that says that it is busy. */
const BUSY_WAIT_MS = 10_000;

/** Core's own refusals, to the letter. */
const CORE_HEADERS = { "Content-Type": "text/html; charset=ISO-8859-1" };
const NOT_ALLOWED: HttpResponse = { status: 403, headers: CORE_HEADERS };
const BUSY: HttpResponse = {
  status: 503,
  headers: CORE_HEADERS,
  body: "Work queue depth exceeded",
};
const NO_CONTENT: HttpResponse = { status: 204 };

export interface ForwardOptions {
  readonly transport: RpcTransport;
  /** The wallet that the request's path names. */
  readonly wallet: string | undefined;
  /** Ends a wait: when the client has closed its side of the connection, or when we stop. */
  readonly stopWaiting: AbortSignal;
  /** Is told the cause of each failure that is not the node's own answer. */
  readonly warn: (message: string) => void;
}

function jsonResponse(status: number, json: string): HttpResponse {
  return { status, headers: { "Content-Type": "application/json" }, body: `${json}\n` };
}

function faultResponse(envelope: Envelope, fault: Fault): HttpResponse {
  return jsonResponse(statusOf(fault), writeReply(envelope, fault));
}

/** Whether `error` is an answer of the node that a client may be given as it is. */
function isNodeFault(error: unknown): error is RpcError {
  return error instanceof RpcError && !(error.code === RpcErrorCode.InWarmup && error.sent);
}

/** Answers a request. It never throws. */
export async function forward(body: Uint8Array, options: ForwardOptions): Promise<HttpResponse> {
  let request: LocalRequest;
  try {
    request = readLocalRequest(
      new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(body),
    );
  } catch (error) {
    const reason = error instanceof Refusal ? error.message : "The request is not UTF-8";
    options.warn(reason);
    if (error instanceof Refusal && error.kind === "tooLarge") return textResponse(413, reason);
    return faultResponse(NO_ENVELOPE, { code: RpcErrorCode.ParseError, message: "Parse error" });
  }
  const calls = request.members.filter((member) => "method" in member);
  try {
    const outcomes = calls.length > 0 ? await send(calls, request.isBatch, options) : [];
    return answer(request, outcomes);
  } catch (error) {
    if (error instanceof BtcError || !options.stopWaiting.aborted) options.warn(messageOf(error));
    return failureResponse(error, request.isBatch ? NO_ENVELOPE : calls[0]);
  }
}

/** Gives the result, as JSON, or the error of each call. It throws if all have failed as one. */
async function send(
  calls: readonly LocalCall[],
  isBatch: boolean,
  { transport, wallet, stopWaiting }: ForwardOptions,
): Promise<(string | Fault)[]> {
  // A client's ids may repeat or be missing, so the gateway gets ids of our own.
  const written = calls.map(({ method, params }, index) => writeCall(index, method, params));
  const request = new InFlightRequest(isBatch ? written : written[0], wallet);
  request.deadline = performance.now() + BUSY_WAIT_MS;
  // A wait that nobody wants would keep its place for ever. Any other call runs on, as in Core.
  const isOnlyWaiting = request.kind.queue === "wait" && request.kind.isRead;
  const stopListening = onAbort(isOnlyWaiting ? stopWaiting : undefined, () => request.abandon());
  try {
    const answer = await request.tryOn(transport);
    return isBatch ? (answer as Outcome[]).map(memberOutcome) : [answer as string];
  } catch (error) {
    if (request.signal.aborted) throw stopWaiting.reason;
    // The error of a whole batch holds for each member only if none of them has run.
    if (isNodeFault(error) && !(isBatch && error.sent)) return calls.map(() => error);
    throw error;
  } finally {
    stopListening();
  }
}

/** The other members of a batch have replies, so a member that has none needs an error. */
function memberOutcome(outcome: Outcome): string | Fault {
  if (outcome.status === "fulfilled") return outcome.value as string;
  if (isNodeFault(outcome.reason)) return outcome.reason;
  const message = "The gateway gave no reply to this call, so its outcome is unknown";
  return { code: RpcErrorCode.InternalError, message };
}

/** `outcomes` are those of the members that were passed on, in their order. */
function answer({ members, isBatch }: LocalRequest, outcomes: (string | Fault)[]): HttpResponse {
  if (!isBatch) {
    const [member] = members;
    const [outcome] = outcomes;
    if ("fault" in member) return faultResponse(member, member.fault);
    if (isNotification(member)) return NO_CONTENT;
    if (typeof outcome !== "string" && !member.isVersion2) return faultResponse(member, outcome);
    return jsonResponse(200, writeReply(member, outcome));
  }
  const replies: string[] = [];
  let next = 0;
  for (const member of members) {
    const outcome = "fault" in member ? member.fault : outcomes[next++];
    if (!isNotification(member)) replies.push(writeReply(member, outcome));
  }
  if (replies.length === 0 && members.length > 0) return NO_CONTENT;
  return jsonResponse(200, `[${replies.join(",")}]`);
}

function failureResponse(error: unknown, envelope: Envelope): HttpResponse {
  const message = messageOf(error);
  if (!(error instanceof BtcError) || error.sent) {
    const status = error instanceof TimeoutError ? 504 : 502;
    return textResponse(status, `The call may have run. ${message}`);
  }
  if (error instanceof ForbiddenError || error instanceof RevokedError) return NOT_ALLOWED;
  if (error instanceof ConfigError) {
    return faultResponse(envelope, { code: RpcErrorCode.InvalidRequest, message });
  }
  if (error.status === 429) return BUSY;
  return textResponse(error.status === 413 ? 413 : 503, `The call did not run. ${message}`);
}
