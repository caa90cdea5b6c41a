// JSON-RPC requests and replies, in the 2.0 form and in that of Core 27 and older.

import { ConfigError, ProtocolError, RpcError } from "../common/errors.ts";
import { isRecord, stringifyExact, tryParse } from "../common/json.ts";
import { childTexts, memberText } from "../common/json_text.ts";
import { natureOf } from "./call_kind.ts";
import type { Nature } from "./transport.ts";

/** A call's parameters: an array goes by position, and an object by name. */
export type Params = readonly unknown[] | object;

/** One call, ready to send. */
export interface RpcRequest {
  readonly id: number;
  readonly method: string;
  readonly nature: Nature;
  readonly text: string;
  /** Whether the result is wanted as JSON text. */
  readonly raw: boolean;
}

export function encodeRequest(
  id: number,
  method: string,
  params: Params,
  raw: boolean,
): RpcRequest {
  if (typeof method !== "string") throw new ConfigError("Cannot call a method that is no string");
  const json = stringifyExact(params ?? []);
  if (json[0] !== "[" && json[0] !== "{") {
    throw new ConfigError(`Cannot call ${method}: give its parameters as an array or an object`);
  }
  // A join gives one flat string. A template would keep its pieces alive while the call is open.
  const text = [
    `{"jsonrpc":"2.0","id":${id},"method":`,
    stringifyExact(method),
    `,"params":${json}}`,
  ].join("");
  return { id, method, nature: natureOf(method, json), text, raw };
}

export function encodeBatch(requests: readonly RpcRequest[]): string {
  return `[${requests.map(({ text }) => text)}]`;
}

function malformed(method: string, reason: string): ProtocolError {
  return new ProtocolError(`Cannot read the reply to ${method}: ${reason}`, { sent: true });
}

function faultOf(reply: unknown): { code: number; message: string } | undefined {
  if (!isRecord(reply) || !isRecord(reply.error)) return undefined;
  const { code, message } = reply.error;
  return typeof code === "number" && typeof message === "string" ? { code, message } : undefined;
}

/** Whether `text` answers in JSON-RPC, which counts for more than the HTTP status around it. */
export function isReply(text: string): boolean {
  const value = tryParse(text);
  const first = Array.isArray(value) ? value[0] : value;
  return faultOf(first) !== undefined || (isRecord(first) && "result" in first && "id" in first);
}

function resultOf(reply: unknown, text: string, { id, method, raw }: RpcRequest): unknown {
  if (reply === undefined) throw malformed(method, "it is not JSON; is this a node's RPC port?");
  if (!isRecord(reply)) throw malformed(method, "it is not a JSON-RPC reply");
  const fault = faultOf(reply);
  // A node that could not read the request does not know its id.
  if (fault && (reply.id ?? id) === id) throw new RpcError(method, fault);
  if (!fault && (reply.error != null || reply.result === undefined)) {
    throw malformed(method, "it has neither a result nor a JSON-RPC error");
  }
  if (reply.id !== id) throw malformed(method, "it has the id of another request");
  return raw ? memberText(text, "result") : reply.result;
}

/** Gives the result of a single call, or throws its error. */
export function decodeReply(text: string, request: RpcRequest): unknown {
  return resultOf(tryParse(text), text, request);
}

/** Gives each member's outcome, in the order of `requests`. Throws if the whole batch failed. */
export function decodeBatch(
  text: string,
  requests: readonly RpcRequest[],
): PromiseSettledResult<unknown>[] {
  const replies = tryParse(text);
  if (!Array.isArray(replies)) {
    const fault = faultOf(replies);
    throw fault ? new RpcError("batch", fault) : malformed("a batch", "it is not a JSON array");
  }
  const texts = requests.some(({ raw }) => raw) ? childTexts(text) : [];
  let places: Map<unknown, number> | undefined;
  return requests.map((request, index) => {
    const place = replies[index]?.id === request.id
      ? index
      : (places ??= new Map(replies.map((reply, at) => [reply?.id, at]))).get(request.id);
    try {
      if (place === undefined) throw malformed(request.method, "no member of the batch has its id");
      return { status: "fulfilled", value: resultOf(replies[place], texts[place], request) };
    } catch (reason) {
      return { status: "rejected", reason };
    }
  });
}
