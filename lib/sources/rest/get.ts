// One GET of Core's REST interface. It takes the client's own connections, so it reaches only the
// node that is in use, and by the same way as JSON-RPC.

import { ConnectionError, ProtocolError, UnsupportedError } from "../../common/errors.ts";
import type { CallKind } from "../../rpc/call_kind.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { isUnavailableStatus } from "../../rpc/resend.ts";
import type { Exchange, Reply } from "../../rpc/transport.ts";
import { routesOf } from "../registry.ts";

/** What can be asked about a block. Interceptors see `REST.` before it, as the call's method. */
export type RestResource = "block" | "spenttxouts";

const READ: CallKind = { queue: "work", isRead: true, scope: "node" };

/** Core's 404 for data that it lacks starts with the block's hash. With REST off, it is empty. */
const MAX_MISSING_TEXT = 200;

/** The headers that Core gives a REST answer, spelled as it spells them. */
const CORE_HEADERS = ["Content-Type", "Content-Length", "Date", "Connection", "Cache-Control"];
const REQUIRED_HEADERS = ["Content-Type", "Content-Length"];

/** What came for a GET. */
export interface RestAnswer {
  /** It is `null` if the node lacks the data. */
  readonly bytes: Uint8Array | null;
  /**
   * Whether an HTTP proxy wrote the answer. It may treat a GET otherwise than a call, and serve it
   * from a cache or from another server. A tunnel that only passes bytes on leaves no such sign.
   */
  readonly isProxied: boolean;
}

function isProxied({ headerNames = [] }: Reply): boolean {
  return headerNames.some((name) => !CORE_HEADERS.includes(name)) ||
    REQUIRED_HEADERS.some((name) => !headerNames.includes(name));
}

/** Whether the client has a way to REST. Only a try shows whether the node has it turned on. */
export function canUseRest(client: RpcClient): boolean {
  return routesOf(client).nodes?.current?.rest !== undefined;
}

function bodyOf(reply: Reply, hash: string, what: string): Uint8Array | null {
  const { status, retryAfter, bytes = new Uint8Array() } = reply;
  if (status === 200) return bytes;
  const text = new TextDecoder().decode(bytes.subarray(0, MAX_MISSING_TEXT));
  if (status === 404 && text.startsWith(hash)) return null;
  const Failure = isUnavailableStatus(status) ? ConnectionError : ProtocolError;
  throw new Failure(`${what} with HTTP ${status}`, { status, retryAfter, sent: true });
}

/**
 * Tries once to get a resource of a block. The bytes may be anything, as a proxy can answer in the
 * node's place. `patience` is the milliseconds of silence after which the try fails.
 */
export async function getOverRest(
  client: RpcClient,
  resource: RestResource,
  hash: string,
  { signal, patience }: { signal: AbortSignal; patience: number },
): Promise<RestAnswer> {
  const method = `REST.${resource}`;
  let cameFromProxy = false;
  const view = client.with({ signal });
  const bytes = await view.callWith(method, [hash], async ([hash], signal, onRequest) => {
    const transport = routesOf(client).nodes?.current?.rest;
    if (transport === undefined) throw new UnsupportedError(`Cannot call ${method} without HTTP`);
    const exchange: Exchange = {
      restPath: `/rest/${resource}/${encodeURIComponent(hash)}.bin`,
      body: "",
      methods: [method],
      wallet: undefined,
      kind: READ,
      signal: signal!,
      deadline: Infinity,
      patience,
      hasStandby: false,
      sent: false,
      route: undefined,
    };
    onRequest?.(exchange);
    const reply = await transport.send(exchange);
    cameFromProxy ||= isProxied(reply);
    return bodyOf(reply, hash, `The server at ${transport.address} answered ${method}`);
  });
  const isUsable = bytes === null || bytes instanceof Uint8Array;
  if (!isUsable) throw new TypeError("An interceptor gave REST no bytes");
  return { bytes, isProxied: cameFromProxy };
}
