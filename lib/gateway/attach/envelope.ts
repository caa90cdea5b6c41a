// Reads JSON-RPC requests and writes their replies as Core does, in the versions 1.0 and 2.0. All
// values stay text, so that no amount and no id changes its spelling.

import { RpcErrorCode } from "../../rpc/codes.ts";
import { JsonRewriter } from "../json_rewriter.ts";

/** The `error` of a reply. */
export interface Fault {
  readonly code: number;
  readonly message: string;
}

/** What a reply takes over from its call. */
export interface Envelope {
  /** The id as JSON. A call may have none. */
  readonly id: string | undefined;
  readonly isVersion2: boolean;
}

/** A call that can be passed on. Its parameters are JSON. */
export interface LocalCall extends Envelope {
  readonly method: string;
  readonly params: string;
}

/** A call that Core would refuse for its form. */
export interface InvalidCall extends Envelope {
  readonly fault: Fault;
}

export interface LocalRequest {
  readonly members: readonly (LocalCall | InvalidCall)[];
  readonly isBatch: boolean;
}

/** The envelope of a reply to something that is no call. */
export const NO_ENVELOPE: Envelope = { id: "null", isVersion2: false };

function invalid(envelope: Envelope, message: string): InvalidCall {
  return { ...envelope, fault: { code: RpcErrorCode.InvalidRequest, message } };
}

/** The checks, their order and their messages are Core's. */
function readMember(json: JsonRewriter): LocalCall | InvalidCall {
  if (json.peek() !== "{") {
    json.value();
    return invalid(NO_ENVELOPE, "Invalid Request object");
  }
  const members = json.object();
  const version = members.get('"jsonrpc"') ?? "null";
  const method = members.get('"method"') ?? "null";
  const params = members.get('"params"') ?? "null";
  const envelope = { id: members.get('"id"'), isVersion2: version === '"2.0"' };
  if (!["null", '"1.0"', '"2.0"'].includes(version)) {
    const isString = version.startsWith('"');
    return invalid(
      envelope,
      isString ? "JSON-RPC version not supported" : "jsonrpc field must be a string",
    );
  }
  if (method === "null") return invalid(envelope, "Missing method");
  if (!method.startsWith('"')) return invalid(envelope, "Method must be a string");
  if (!/^(null|[[{])/.test(params)) return invalid(envelope, "Params must be an array or object");
  return { ...envelope, method: JSON.parse(method), params: params === "null" ? "[]" : params };
}

/** Reads a request. It throws a `Refusal` for text that the gateway would not take as JSON. */
export function readLocalRequest(text: string): LocalRequest {
  const json = new JsonRewriter(text);
  const first = json.peek();
  const members: (LocalCall | InvalidCall)[] = [];
  if (first === "[") json.array(() => members.push(readMember(json)));
  else members.push(readMember(json));
  json.end();
  if (first === "[" || first === "{") return { members, isBatch: first === "[" };
  const fault = { code: RpcErrorCode.ParseError, message: "Top-level object parse error" };
  return { members: [{ ...NO_ENVELOPE, fault }], isBatch: false };
}

/** Whether the caller wants no reply. */
export function isNotification({ id, isVersion2 }: Envelope): boolean {
  return isVersion2 && id === undefined;
}

/** Writes the reply to one call, from its result as JSON or from its error. */
export function writeReply({ id, isVersion2 }: Envelope, outcome: string | Fault): string {
  const isResult = typeof outcome === "string";
  const result = isResult ? outcome : "null";
  const error = isResult
    ? "null"
    : JSON.stringify({ code: outcome.code, message: outcome.message });
  const members = isVersion2
    ? ['"jsonrpc":"2.0"', isResult ? `"result":${result}` : `"error":${error}`]
    : [`"result":${result}`, `"error":${error}`];
  if (id !== undefined) members.push(`"id":${id}`);
  return `{${members.join(",")}}`;
}

/** The HTTP status with which Core sends an error, where JSON-RPC 2.0 does not make it 200. */
export function statusOf({ code }: Fault): number {
  if (code === RpcErrorCode.InvalidRequest) return 400;
  return code === RpcErrorCode.MethodNotFound ? 404 : 500;
}
