// JSON-RPC calls and replies as text, in the 2.0 form and in that of Core 27 and older.

import { ConfigError, ProtocolError, RpcError } from "../common/errors.ts";
import { isRecord, stringifyExact, tryParse } from "../common/json.ts";
import { childTexts, memberText } from "../common/json_text.ts";
import { type CallKind, kindOf } from "./call_kind.ts";
import type { RpcErrorCode } from "./codes.ts";
import { isCoreWarmUp, isTransient } from "./resend.ts";
import type { Reply } from "./transport.ts";

/**
 * A call's parameters: an array goes by position, and an object by name.
 *
 * A `bigint` is sent as a plain integer. Given to an amount it therefore means **BTC**, though it
 * means satoshis elsewhere in this library: `5n` pays five bitcoin. Convert with `fromSats` first.
 */
export type Params = readonly unknown[] | object;

/** What became of one member of a batch. */
export type Outcome = PromiseSettledResult<unknown>;

/** One call, ready to send. */
export interface EncodedCall {
  readonly id: number | string;
  readonly method: string;
  readonly kind: CallKind;
  readonly text: string;
  /** Whether the result is wanted as JSON text. */
  readonly asText: boolean;
}

/** The `error` member of a reply. */
interface Fault {
  code: number;
  message: string;
}

// Loading the whole enum would slow `btc call`. The types check that the numbers are right.
const METHOD_NOT_FOUND: RpcErrorCode.MethodNotFound = -32601;
const INTERNAL_ERROR: RpcErrorCode.InternalError = -32603;

const MASK = "[private key]";
/** A word that is longer than any base58 address. Hex and bech32 have letters of one case only. */
const LONG_WORD = /[A-Za-z0-9]{40,}/g;
const EXTENDED_PUBLIC_KEY = /^[a-zA-Z]pub/;
/** How Core quotes a key that it cannot read. A slip may have broken that into short words. */
const QUOTED_KEY = /(?<=\bkey ')[^']{16,}(?=')/gi;

/** Hides what could be a private key, also a mistyped one, since Core's messages repeat them. */
export function maskPrivateKeys(text: string): string {
  const mask = (word: string): string => {
    const hasBothCases = /[a-z]/.test(word) && /[A-Z]/.test(word);
    return hasBothCases && !EXTENDED_PUBLIC_KEY.test(word) ? MASK : word;
  };
  // A private key in hex is no key to Core, but it is still a secret. A public one has a prefix.
  const maskQuoted = (key: string): string => /^[0-9a-f]{64}$/i.test(key) ? MASK : mask(key);
  return text.replace(QUOTED_KEY, maskQuoted).replace(LONG_WORD, mask);
}

/** Writes a call. What JSON cannot say exactly is a `ConfigError`. */
export function encodeCall(
  id: number | string,
  method: string,
  params: Params,
  asText: boolean,
): EncodedCall {
  if (typeof method !== "string") throw new ConfigError("Cannot call a method that is no string");
  const json = stringifyExact(params ?? []);
  if (json[0] !== "[" && json[0] !== "{") {
    throw new ConfigError(`Cannot call ${method}: give its parameters as an array or an object`);
  }
  // A join gives one flat string. A template would keep its pieces alive while the call is open.
  const text = [
    `{"jsonrpc":"2.0","id":${stringifyExact(id)},"method":`,
    stringifyExact(method),
    `,"params":${json}}`,
  ].join("");
  return { id, method, kind: kindOf(method, json), text, asText };
}

export function encodeBatch(calls: readonly EncodedCall[]): string {
  return `[${calls.map(({ text }) => text).join(",")}]`;
}

function malformed(method: string, reason: string, { status, retryAfter }: Reply): ProtocolError {
  const message = `Cannot read the reply to ${method}: ${reason}`;
  return new ProtocolError(message, { sent: true, status, retryAfter });
}

/** The error of a reply. Some servers give a bare text, or leave out the code. */
export function faultOf(value: unknown): Fault | undefined {
  if (!isRecord(value)) return undefined;
  const { code, message } = isRecord(value.error)
    ? value.error
    : { code: null, message: value.error };
  if (typeof message !== "string") return undefined;
  return { code: typeof code === "number" ? code : INTERNAL_ERROR, message };
}

/** Whether a code is one that Core's methods give, and not one for a request that is turned down. */
export function isMethodCode(code: number): boolean {
  return (code < 0 && code > -100) || code === METHOD_NOT_FOUND;
}

function toError(method: string, fault: Fault, hasOurId: boolean, reply: Reply): RpcError {
  const { status, retryAfter, redact } = reply;
  const text = redact && !isMethodCode(fault.code) ? redact(fault.message) : fault.message;
  const sent = !isCoreWarmUp(fault.code, hasOurId, status);
  const masked = { code: fault.code, message: maskPrivateKeys(text) };
  return new RpcError(method, masked, { sent, status, retryAfter });
}

/** The result in `value`, which is the parsed `text`: the whole reply, or one member of it. */
function resultOf(value: unknown, text: string, call: EncodedCall, reply: Reply): unknown {
  const { id, method } = call;
  if (value === undefined) {
    throw malformed(method, "it is not JSON; is this a node's RPC port?", reply);
  }
  if (!isRecord(value)) throw malformed(method, "it is not a JSON-RPC reply", reply);
  const fault = faultOf(value);
  // A server that could not read the request, or did not try, does not know its id.
  if (fault && ((value.id ?? id) === id || !isMethodCode(fault.code))) {
    throw toError(method, fault, value.id === id, reply);
  }
  if (!fault && (value.error != null || value.result === undefined)) {
    throw malformed(method, "it has neither a result nor a JSON-RPC error", reply);
  }
  if (value.id !== id) throw malformed(method, "it has the id of another request", reply);
  return call.asText ? memberText(text, "result") : value.result;
}

/** Gives the result of a single call, or throws its error. */
export function decodeReply(reply: Reply, call: EncodedCall): unknown {
  return resultOf(tryParse(reply.text), reply.text, call, reply);
}

/** Throws if every member met the same passing trouble, such as a node that is warming up. */
function checkNotAllTransient(outcomes: readonly Outcome[]): void {
  const isTrouble = (outcome: Outcome): boolean =>
    outcome.status === "rejected" && isTransient(outcome.reason) &&
    outcome.reason instanceof RpcError;
  if (!outcomes.every(isTrouble)) return;
  const errors = outcomes.map((outcome) => (outcome as PromiseRejectedResult).reason as RpcError);
  throw errors.find(({ sent }) => sent) ?? errors[0];
}

/** Gives each member's outcome, in the order of `calls`. Throws if the whole batch failed. */
export function decodeBatch(reply: Reply, calls: readonly EncodedCall[]): Outcome[] {
  const values = tryParse(reply.text);
  if (!Array.isArray(values)) {
    const fault = faultOf(values);
    if (fault) throw toError("batch", fault, false, reply);
    throw malformed("a batch", "it is not a JSON array", reply);
  }
  const texts = calls.some(({ asText }) => asText) ? childTexts(reply.text) : [];
  // Core answers in order, so the table of ids is made only for a server that does not.
  let places: Map<unknown, number> | undefined;
  const placeOf = (id: unknown, index: number): number | undefined => {
    if (values[index]?.id === id) return index;
    places ??= new Map(values.map((value, place) => [value?.id, place]));
    return places.get(id);
  };
  const outcomes = calls.map((call, index): Outcome => {
    try {
      const place = placeOf(call.id, index);
      if (place !== undefined) {
        return { status: "fulfilled", value: resultOf(values[place], texts[place], call, reply) };
      }
      // A server that turns a batch down may give one error, with no id, for all its members.
      const fault = faultOf(values[placeOf(null, 0) ?? -1]);
      if (fault) throw toError(call.method, fault, false, reply);
      throw malformed(call.method, "no member of the batch has its id", reply);
    } catch (reason) {
      return { status: "rejected", reason };
    }
  });
  checkNotAllTransient(outcomes);
  return outcomes;
}

/** The path under which Core serves a wallet. */
export function walletPath(wallet: string): string {
  // Dots are escaped so that no proxy takes a wallet named ".." for a step up.
  return "/wallet/" + encodeURIComponent(wallet).replaceAll(".", "%2E");
}
