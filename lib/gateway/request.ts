// Turns the text of a client's JSON-RPC request into calls that the gateway has written itself.

import { kindOf } from "../rpc/call_kind.ts";
import type { EncodedCall } from "../rpc/message.ts";
import { JsonRewriter } from "./json_rewriter.ts";
import { Refusal } from "./refusal.ts";

const MAX_BATCH = 10_000;
const ID = /^(?:0|-?[1-9]\d{0,14}|".{0,128}")$/s;

/** A parameter such as a hash, a height or a flag. */
const SIMPLE_VALUE = /"[\da-zA-Z]{0,64}"|0|[1-9]\d{0,14}|true|false|null/.source;
/**
 * A small call as our own client writes it, with up to three simple parameters. Large batches are
 * made of these, and one pattern reads them several times as fast as the general reader.
 */
const SIMPLE_CALL = new RegExp(
  `\\{"jsonrpc":"2\\.0","id":(0|[1-9]\\d{0,14}),"method":"([a-z]{1,48})",` +
    `"params":(\\[(?:(?:${SIMPLE_VALUE})(?:,(?:${SIMPLE_VALUE})){0,2})?\\])\\}`,
  "y",
);
/** The most JSON values in such a call: its four members and three parameters. */
const SIMPLE_CALL_VALUES = 7;

/** One call of a client. It keeps the client's id, so the node's reply can be passed on as it is. */
export interface ClientCall extends EncodedCall {
  /** The parameters, as the JSON text of an array or an object. */
  readonly params: string;
}

export interface ClientRequest {
  readonly calls: readonly ClientCall[];
  readonly isBatch: boolean;
}

/** Writes a call. `params` must be JSON that the gateway has written. */
export function writeCall(id: number | string, method: string, params: string): ClientCall {
  const text = `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"method":${JSON.stringify(method)},` +
    `"params":${params}}`;
  return { id, method, params, text, kind: kindOf(method, params), asText: true };
}

/** Reads one call. Members other than its id, method and parameters are dropped. */
function readCall(json: JsonRewriter): ClientCall {
  const simple = json.shortcut(SIMPLE_CALL, SIMPLE_CALL_VALUES);
  if (simple) return writeCall(Number(simple[1]), simple[2], simple[3]);
  const members = json.object();
  const id = members.get('"id"') ?? "";
  const method = members.get('"method"') ?? "";
  const given = members.get('"params"') ?? "null";
  const params = given === "null" ? "[]" : given;
  if (!ID.test(id)) json.fail("a call needs an id, which is a whole number or a short string");
  if (method[0] !== '"') json.fail("a call needs a method, which is a string");
  if (params[0] !== "[" && params[0] !== "{") json.fail("parameters are an array or an object");
  return writeCall(JSON.parse(id), JSON.parse(method), params);
}

/** Reads a request, single or batch. A fault anywhere in it refuses all of it. */
export function readRequest(text: string): ClientRequest {
  const json = new JsonRewriter(text);
  const isBatch = json.peek() === "[";
  const calls: ClientCall[] = [];
  const readNext = (): void => {
    if (calls.length === MAX_BATCH) {
      throw new Refusal("tooLarge", `The batch has over ${MAX_BATCH} calls`);
    }
    calls.push(readCall(json));
  };
  if (isBatch) json.array(readNext);
  else readNext();
  json.end();
  return { calls, isBatch };
}

/**
 * The arguments of a call by position, whether it gave them so, by name, or through `args`. `names`
 * are all the parameters of its method. It gives `undefined` if they do not fit those.
 */
export function argumentsOf(call: ClientCall, names: readonly string[]): unknown[] | undefined {
  const params = JSON.parse(call.params);
  const { args = [], ...named } = Array.isArray(params) ? { args: params } : params;
  if (!Array.isArray(args) || args.length > names.length) return undefined;
  if (Object.keys(named).some((name) => names.indexOf(name) < args.length)) return undefined;
  return names.map((name, index) => named[name] ?? args[index] ?? undefined);
}
