import { BtcError, ConnectionError, errnoOf, messageOf } from "../../common/errors.ts";
import { connectTcp, startTls } from "../../runtime/mod.ts";
import type { Socket } from "../../runtime/socket.ts";

/** Where a node's HTTP server is. */
export interface Endpoint {
  readonly secure: boolean;
  /** A name or an address, IPv6 without brackets. */
  readonly host: string;
  readonly port: number;
  /** With no slash at its end. The path and the query may hold an API key: never show them. */
  readonly path: string;
  readonly query: string;
}

/** `host:port`, which is safe to show. */
export function addressOf({ host, port }: Endpoint): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Connects to the endpoint itself, never to a proxy. */
export async function dial(endpoint: Endpoint, ca: string | undefined): Promise<Socket> {
  const { secure, host, port } = endpoint;
  try {
    const socket = await connectTcp(host, port);
    return secure ? await startTls(socket, host, ca, new AbortController().signal) : socket;
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    const reason = errnoOf(cause) === "ECONNREFUSED"
      ? "connection refused. Is the node running, with server=1, on this network and port?"
      : messageOf(cause);
    throw new ConnectionError(`Cannot connect to ${addressOf(endpoint)}: ${reason}`, { cause });
  }
}
