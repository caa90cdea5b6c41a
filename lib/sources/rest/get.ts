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
 * Tries once to get a resource of a block, and gives `null` if the node lacks it. The bytes may be
 * anything, as a proxy can answer in the node's place. `patience` is the milliseconds of silence
 * after which the try fails.
 */
export function getOverRest(
  client: RpcClient,
  resource: RestResource,
  hash: string,
  { signal, patience }: { signal: AbortSignal; patience: number },
): Promise<Uint8Array | null> {
  const method = `REST.${resource}`;
  return client.with({ signal }).callWith(method, [hash], async ([hash], signal, onRequest) => {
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
    return bodyOf(reply, hash, `The server at ${transport.address} answered ${method}`);
  });
}
