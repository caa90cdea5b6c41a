// Which source serves a client's streams. `connect()` decides that when it assembles the client.

import type { Target } from "../config/target.ts";
import type { IpcTransport } from "../ipc/rpc/transport.ts";
import type { RpcClient } from "../rpc/client.ts";
import type { NodeSet } from "../rpc/sender.ts";

/** The ways to a client's node, beside JSON-RPC. */
export interface Routes {
  /** The node's IPC socket. */
  readonly ipc?: IpcTransport;
  /** How each of the client's nodes was given, in the order of `client.nodes`. */
  readonly targets?: readonly Target[];
  /** The client's nodes, of which the one in use may have REST. */
  readonly nodes?: Pick<NodeSet, "current">;
  /** The client's option of that name. */
  readonly concurrency?: number;
  /** Keeps streams that start at genesis off the route of known coins, so that tests reach others. */
  readonly ignoresKnownCoins?: boolean;
}

const routesByClient = new WeakMap<object, Routes>();

/** Adds to the routes of a client, for it and for all its views. */
export function setRoutes(client: RpcClient, routes: Routes): void {
  routesByClient.set(client.root, { ...routesOf(client), ...routes });
}

/** The routes of a client. One from `clientFrom()` has JSON-RPC alone. */
export function routesOf(client: RpcClient): Routes {
  return routesByClient.get(client.root) ?? {};
}
