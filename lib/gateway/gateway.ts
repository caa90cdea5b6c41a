// A running gateway: a vat whose IDs are the secrets of the grants in its folder.

import type { Connection } from "../capnp/connection.ts";
import { CapnpError } from "../capnp/error.ts";
import type { Limits } from "../capnp/limits.ts";
import { clientOf } from "../capnp/rpc/client.ts";
import type { Client } from "../capnp/schema.ts";
import type { RestoreContext } from "../capnp/vat/restorer.ts";
import { serveVat } from "../capnp/vat/vat.ts";
import { onAbort, sleep } from "../common/async.ts";
import { messageOf } from "../common/errors.ts";
import type { HostAndPort } from "../config/target.ts";
import { Gateway } from "../generated/ipc/gateway.ts";
import { watchSilence } from "../ipc/gateway/silence.ts";
import type { ConnectOptions } from "../node/connect.ts";
import { later } from "../runtime/mod.ts";
import type { ActiveGrant } from "./active_grant.ts";
import { GatewayFolder } from "./folder.ts";
import { GrantTable } from "./grant_table.ts";
import type { Log } from "./log.ts";
import { openNodeSide } from "./node_side.ts";
import { Refusal } from "./refusal.ts";
import { serveGrant } from "./served_gateway.ts";
import type { Shared } from "./shared.ts";

/** What a connection may use once it has shown a grant. Before that it has a guest's limits. */
const CONNECTION_LIMITS: Partial<Limits> = {
  questions: 1024,
  exports: 1024,
  concurrentCalls: 256,
  writeQueue: 64 * 2 ** 20,
};
/** A client of ours is heard from every minute. One that has vanished must not keep its places. */
const SILENCE_LIMIT_MS = 300_000;
/** How long the connections of a grant stay open after its end, for its calls to be told why. */
const FAREWELL_MS = 500;
/** How long closing waits for the changes that are at the node. */
const DRAIN_MS = 5000;

export interface GatewayOptions {
  /** The gateway's folder, which is made if it is missing. */
  readonly dir: string;
  /** Where to listen. The port 0 picks a free one. */
  readonly listen: HostAndPort;
  /** The address that goes into URIs, if clients use another than `listen`. */
  readonly address?: HostAndPort;
  /** The node, as for `connect()`. */
  readonly node: ConnectOptions;
  readonly log: Log;
  /** Is told of trouble that no client has caused, such as a faulty file. */
  readonly warn: (message: string) => void;
}

export interface RunningGateway extends AsyncDisposable {
  readonly port: number;
  /** The digest of its key, as it stands in its URIs. */
  readonly keyDigest: string;
  /** Takes no more calls, lets the changes that are under way finish, and disconnects. */
  close(): Promise<void>;
}

/** The connections on which each grant has been shown. */
class Admissions {
  readonly #connections = new WeakMap<ActiveGrant, WeakSet<Connection>>();

  /** Counts a connection against a grant, and closes it when the grant ends. */
  add(grant: ActiveGrant, connection: Connection): void {
    const admitted = this.#connections.get(grant) ?? new WeakSet();
    this.#connections.set(grant, admitted);
    if (admitted.has(connection)) return;
    const free = grant.connections.take();
    admitted.add(connection);
    const stop = onAbort(grant.ended, () => later(FAREWELL_MS, () => connection.close()));
    connection.closed.then(() => {
      free();
      stop();
    });
  }
}

/** Starts a gateway. Its node need not be running. */
export async function serveGateway(options: GatewayOptions): Promise<RunningGateway> {
  const { listen, log, warn } = options;
  const folder = new GatewayFolder(options.dir);
  /** What has been opened, in order. */
  const cleanups: (() => unknown)[] = [];
  async function cleanUp(): Promise<void> {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  }

  try {
    const node = await openNodeSide(options.node);
    cleanups.push(() => node.close());
    const claim = await folder.claim();
    cleanups.unshift(() => claim[Symbol.dispose]());
    const grants = new GrantTable(folder, warn);
    cleanups.push(() => grants.close());

    const stopping = new AbortController();
    const changes = new Set<Promise<unknown>>();
    const shared: Shared = { ...node, log, stopping: stopping.signal, changes };
    const admissions = new Admissions();

    const restore = async (
      digest: string,
      context: RestoreContext,
    ): Promise<Client | undefined> => {
      const grant = await grants.find(digest);
      grant?.checkExpiry();
      if (grant === undefined || grant.ended.aborted) return undefined;
      try {
        admissions.add(grant, context.connection);
      } catch (error) {
        throw new CapnpError("overloaded", messageOf(error));
      }
      return context.defer(clientOf(Gateway, serveGrant(grant, shared)));
    };

    const vat = await serveVat(listen, {
      key: claim.key,
      restore,
      publicAddress: options.address,
      limits: CONNECTION_LIMITS,
      wrap: (transport) =>
        watchSilence(transport, (silence) => {
          if (silence > SILENCE_LIMIT_MS) transport.close();
        }),
      onError: (error) => warn(messageOf(error)),
    });
    cleanups.push(() => vat.close(), async () => {
      stopping.abort(new Refusal("unavailable", "The gateway is stopping"));
      await drain(changes);
    });
    folder.saveAddress(options.address ?? { host: listen.host, port: vat.port });

    let closing: Promise<void> | undefined;
    const close = (): Promise<void> => closing ??= cleanUp();
    return { port: vat.port, keyDigest: claim.key.digest, close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}

/** Waits until these calls are over and their replies are on the way, or the time is up. */
async function drain(calls: ReadonlySet<Promise<unknown>>): Promise<void> {
  if (calls.size === 0) return;
  const timer = new AbortController();
  await Promise.race([Promise.allSettled(calls), sleep(DRAIN_MS, timer.signal)]);
  timer.abort();
  await sleep(0);
}
