// Which source serves a client's streams. `connect()` decides that when it assembles the client.

import type { Target } from "../config/target.ts";
import type { IpcTransport } from "../ipc/rpc/transport.ts";
import type { RpcClient } from "../rpc/client.ts";

/** The ways to a client's node, beside JSON-RPC. */
export interface Routes {
  /** The node's IPC socket. */
  readonly ipc?: IpcTransport;
  /** How each of the client's nodes was given, in the order of `client.nodes`. */
  readonly targets?: readonly Target[];
}

const routesByClient = new WeakMap<object, Routes>();

/** Records the routes of a client, for it and for all its views. */
export function setRoutes(client: RpcClient, routes: Routes): void {
  routesByClient.set(client.root, routes);
}

/** The routes of a client. One from `clientFrom()` has JSON-RPC alone. */
export function routesOf(client: RpcClient): Routes {
  return routesByClient.get(client.root) ?? {};
}
