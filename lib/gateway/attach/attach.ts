// The local end of a grant: an HTTP server on loopback that programs can take for a node.

import { acceptSockets, explainFailure } from "../../capnp/sockets.ts";
import { ConfigError, ConnectionError } from "../../common/errors.ts";
import type { HostAndPort } from "../../config/target.ts";
import { GatewayTransport } from "../../ipc/gateway/transport.ts";
import { listenTcp } from "../../runtime/mod.ts";
import { closeQuietly, type Socket, type SocketListener } from "../../runtime/socket.ts";
import { Cookie } from "./cookie.ts";
import { LocalClient, type LocalSettings } from "./local_client.ts";

const MAX_CONNECTIONS = 512;
/** At the end, open calls get this long for their replies, and then their clients to read. */
const DRAIN_MS = 10_000;
const FLUSH_MS = 1000;
const LOOPBACK = /^(?:::1|127(?:\.(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)){3})$/;

export interface AttachOptions {
  /** The file with the grant's URI. */
  readonly capFile: string;
  readonly listen: HostAndPort;
  readonly cookieFile: string;
  /** Is told the cause of each failure, since many programs show only the HTTP status. */
  readonly warn: (message: string) => void;
  /** Gives up the start. */
  readonly signal?: AbortSignal;
}

export interface Attachment extends AsyncDisposable {
  /** Where it listens. */
  readonly address: HostAndPort;
  /** Stops listening, removes the cookie, and answers the calls that are open. */
  close(): Promise<void>;
}

/** No name is looked up, since a name could lead to an address that others can reach. */
function loopbackAddress(host: string): string {
  if (host === "localhost") return "127.0.0.1";
  if (LOOPBACK.test(host)) return host;
  throw new ConfigError(
    `Cannot listen on ${host}: plain HTTP is safe only on loopback, such as 127.0.0.1 or [::1]`,
  );
}

/** A wrong key or a revoked grant ends the start. A gateway that is down may come back. */
async function checkGrant(transport: GatewayTransport, options: AttachOptions): Promise<void> {
  try {
    await transport.describe(options.signal);
  } catch (error) {
    if (!(error instanceof ConnectionError)) throw error;
    options.warn(`${error.message}. Each call will try again`);
  }
}

async function waitAtMost(ms: number, promise: Promise<unknown>): Promise<void> {
  const { promise: timeUp, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, ms);
  await Promise.race([promise, timeUp]);
  clearTimeout(timer);
}

/** The connections that are open. The oldest comes first. */
class LocalClients {
  readonly #clients = new Set<LocalClient>();
  readonly #settings: LocalSettings;

  constructor(settings: LocalSettings) {
    this.#settings = settings;
  }

  /** At the limit, one that has never shown the cookie makes way. */
  add(socket: Socket): void {
    if (this.#clients.size >= MAX_CONNECTIONS) {
      const stranger = [...this.#clients].find(({ isKnown }) => !isKnown);
      if (!stranger) return closeQuietly(socket);
      this.#clients.delete(stranger);
      stranger.close();
    }
    const client = new LocalClient(socket, this.#settings);
    this.#clients.add(client);
    client.ended.then(() => this.#clients.delete(client));
  }

  async close(): Promise<void> {
    const clients = [...this.#clients];
    const allEnded = Promise.all(clients.map(({ ended }) => ended));
    for (const client of clients) client.stop();
    await waitAtMost(DRAIN_MS, allEnded);
    await this.#settings.transport.close();
    await waitAtMost(FLUSH_MS, allEnded);
    for (const client of clients) client.close();
  }
}

/** Starts to serve a grant to local programs. The cookie appears once calls are taken. */
export async function attach(options: AttachOptions): Promise<Attachment> {
  const { capFile, listen, cookieFile, warn } = options;
  const host = loopbackAddress(listen.host);
  const transport = new GatewayTransport({ capFile, uri: undefined, maxReplySize: undefined });
  let listener: SocketListener | undefined;
  let cookie: Cookie;
  try {
    await checkGrant(transport, options);
    // The port comes first, so that a second start does not replace the cookie of the first.
    listener = await explainFailure(listenTcp(host, listen.port), "listen on", listen);
    cookie = new Cookie(cookieFile);
  } catch (error) {
    listener?.close();
    await transport.close();
    throw error;
  }
  const bound = listener;
  const clients = new LocalClients({ cookie, transport, warn });
  const accepting = acceptSockets(bound, (socket) => clients.add(socket));

  async function shutDown(): Promise<void> {
    cookie.remove();
    bound.close();
    await accepting;
    await clients.close();
  }

  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    closing ??= shutDown();
    return closing;
  }

  return { address: { host, port: bound.port }, close, [Symbol.asyncDispose]: close };
}
