// Explains an HTTP reply that is not a plain result.

import {
  AuthError,
  type BtcError,
  ConnectionError,
  ForbiddenError,
  ProtocolError,
} from "../../common/errors.ts";
import { isRecord, tryParse } from "../../common/json.ts";
import { printable } from "../../common/text.ts";
import type { HttpTarget, Login } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import { faultOf, maskPrivateKeys } from "../message.ts";
import { coreRefusalOf, isUnavailableStatus } from "../resend.ts";
import type { Exchange, Reply } from "../transport.ts";
import type { HttpReply } from "./reply_parser.ts";

const MAX_QUOTE_LENGTH = 200;
/** Only this much of a page is searched for its title. */
const MAX_SEARCHED_LENGTH = 4096;

/** Whether a body is a JSON-RPC reply, which says more than the HTTP status around it. */
function isJsonRpc(body: string): boolean {
  const value = tryParse(body);
  const first = Array.isArray(value) ? value[0] : value;
  if (!isRecord(first)) return false;
  if ("result" in first) return "id" in first || faultOf(first) !== undefined;
  const hasCode = isRecord(first.error) && typeof first.error.code === "number";
  return faultOf(first) !== undefined && (hasCode || "id" in first);
}

function decodeQuietly(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Every string among the parameters of a request. */
function parametersOf(body: string): string[] {
  const strings: string[] = [];
  const collect = (value: unknown): void => {
    if (typeof value === "string") strings.push(value, JSON.stringify(value).slice(1, -1));
    else if (typeof value === "object" && value !== null) Object.values(value).forEach(collect);
  };
  for (const call of [JSON.parse(body)].flat()) collect(call.params);
  return strings;
}

/** Takes all that may be secret in a request out of a server's text, since it may repeat them. */
function redact(
  text: string,
  { endpoint, headers, login }: HttpTarget,
  authorization: string,
  requestBody: string,
): string {
  const ofUrl = `${endpoint.path}${endpoint.query}`.split(/[/?&=]/);
  const cookie = atob(authorization.trim().split(" ").at(-1)!).replace(/^[^:]*:/, "");
  const secrets = [
    ...ofUrl,
    ...ofUrl.map(decodeQuietly),
    ...Object.values(headers).flatMap((value) => value.split(" ")),
    authorization.trim().split(" ").at(-1)!,
    cookie,
    ...login.kind === "password" ? [login.password, login.user] : [],
    ...parametersOf(requestBody),
  ];
  // A word of up to three letters protects nothing, and hiding it would garble the text.
  return [...new Set(secrets)]
    .filter((secret) => secret.length > 3 && secret.length <= text.length)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, "[hidden]"), text);
}

/** What a server says in a body: the message of its JSON, the title of its page, or its one line. */
function peerTextOf(body: string): string | undefined {
  const json = tryParse(body);
  if (json !== undefined) {
    const value = Array.isArray(json) ? json[0] : json;
    const message = faultOf(value)?.message ?? (isRecord(value) ? value.message : undefined);
    return typeof message === "string" ? message : undefined;
  }
  const start = body.slice(0, MAX_SEARCHED_LENGTH).trim();
  if (start.startsWith("<")) return /<(?:title|h1)>([^<]+)</i.exec(start)?.[1];
  // A longer text may well be the request itself.
  return start.includes("\n") || start.length > MAX_QUOTE_LENGTH ? undefined : start;
}

function loginRemedy(login: Login): string {
  if (login.kind === "none") return "it wants a login. Give a user and password, or a cookie file";
  if (login.kind === "password") return "wrong user or password";
  return `the cookie in ${login.path} is not this node's. Check the network and the data folder`;
}

function nameMethods(methods: readonly string[]): string {
  return printable(methods.length === 1 ? methods[0] : `one of ${methods.join(", ")}`);
}

/** The error for a reply that is not JSON-RPC. `hide` takes secrets out of the server's text. */
function statusError(
  reply: HttpReply,
  target: HttpTarget,
  { methods, kind }: Exchange,
  hide: (text: string) => string,
): BtcError {
  const { status, retryAfter } = reply;
  const sent = coreRefusalOf(reply) === undefined;
  const options = { sent, retryAfter, status: status === 200 ? undefined : status };
  const said = maskPrivateKeys(hide(peerTextOf(reply.body) ?? "")).trim();
  const quote = said && ` (${printable(JSON.stringify(said.slice(0, MAX_QUOTE_LENGTH)))})`;
  const start = `The server at ${addressOf(target.endpoint)} answered HTTP ${status}${quote}`;
  const outcome = sent && !kind.isRead
    ? ". The outcome is unknown, since a proxy may have passed the call on"
    : "";

  if (status === 401) {
    return new AuthError(`${start}: ${loginRemedy(target.login)}${outcome}`, options);
  }
  if (status === 403) {
    const cause = sent
      ? `a proxy's rules, or the node's rpcwhitelist or rpcallowip, may bar ${nameMethods(methods)}`
      : `rpcwhitelist bars this user from ${nameMethods(methods)}, or rpcallowip bars this address`;
    return new ForbiddenError(`${start}: ${cause}${outcome}`, methods, options);
  }
  if (isUnavailableStatus(status)) {
    const pause = retryAfter ? `: try again in ${Math.ceil(retryAfter / 1000)} s` : "";
    return new ConnectionError(`${start}${pause}${outcome}`, options);
  }
  if (status >= 300 && status < 400) {
    const remedy = "a redirect, which is never followed: give the final URL";
    return new ProtocolError(`${start}, ${remedy}${outcome}`, options);
  }
  if (status === 413) {
    return new ProtocolError(`${start}: the request is too large for it${outcome}`, options);
  }
  return new ProtocolError(`${start}, not JSON-RPC${outcome}`, options);
}

/** Gives a reply that is JSON-RPC, and throws the error that any other stands for. */
export function interpretReply(
  reply: HttpReply,
  target: HttpTarget,
  authorization: string,
  exchange: Exchange,
): Reply {
  const { status, body: text, retryAfter } = reply;
  const hide = (text: string): string => redact(text, target, authorization, exchange.body);
  if (status === 200 && /^\s*[[{]/.test(text)) return { text, retryAfter, redact: hide };
  const isAboutLogin = status === 401 || status === 403;
  if (!isAboutLogin && isJsonRpc(text)) return { text, status, retryAfter, redact: hide };
  throw statusError(reply, target, exchange, hide);
}
