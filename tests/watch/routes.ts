import {
  type Call,
  connect,
  type ConnectOptions,
  type Interceptor,
  type RpcClient,
} from "../../mod.ts";
import { setRoutes } from "../../lib/sources/registry.ts";
import type { RegtestNode, RegtestOptions } from "../../lib/testing/mod.ts";
import type { Need } from "../support/needs.ts";
import { HTTP_NODES, SOCKET_NODES, testOnNodes } from "../support/nodes.ts";

/** Registers a test for each node over HTTP, and for each that has a socket over IPC. */
export function testOnRoutes(
  title: string,
  fn: (regtest: RegtestNode, node: RpcClient, flags: string[]) => Promise<void>,
  options?: RegtestOptions & { needs?: Need[] },
) {
  for (const [route, names] of [["HTTP", HTTP_NODES], ["IPC", SOCKET_NODES]] as const) {
    testOnNodes(names, `${title}, over ${route}`, async (regtest) => {
      const ipc = route === "IPC" ? regtest.socket : undefined;
      await using node = await connect({ flags: regtest.flags, ipc });
      await fn(regtest, node, [...regtest.flags, ...ipc ? ["--ipc", ipc] : []]);
    }, options);
  }
}

/** Takes the top `depth` blocks off the chain, and mines `length` empty ones in their place. */
export async function reorg({ client }: RegtestNode, depth: number, length: number) {
  const height = await client.call("getblockcount") as number;
  await client.call("invalidateblock", [await client.call("getblockhash", [height - depth + 1])]);
  for (let count = 0; count < length; count++) {
    await client.call("generateblock", [`raw(04${crypto.randomUUID().slice(0, 8)})`, []]);
  }
}

/** The flags with which a node offers every way to a block's movements. */
export const EVERY_ROUTE_FLAGS = ["-rest", "-blockfilterindex"];

/** One way to a block's movements. */
export interface MovementRoute {
  name: string;
  /** The shortcuts that a client may take. It is refused the others. */
  open: string[];
  /** The call that shows that the route was taken, as `nameOf` gives it. */
  sign: string;
  /** It serves only a stream that starts at genesis and keeps its scripts. `getblock 3` does the rest. */
  usesKnownCoins?: boolean;
}

export const SHORTCUTS = [
  "REST.block",
  "REST.spenttxouts",
  "getblockfilter",
  "getdescriptoractivity",
];

/** The routes over HTTP. For Chain, use `connectIpc` on a node of `CHAIN_NODES`. */
export const MOVEMENT_ROUTES: MovementRoute[] = [
  { name: "REST", open: ["REST.block", "REST.spenttxouts"], sign: "REST.spenttxouts" },
  { name: "filters and REST", open: SHORTCUTS, sign: "getblockfilter" },
  { name: "activity", open: ["getdescriptoractivity"], sign: "getdescriptoractivity" },
  { name: "known coins", open: [], sign: "getblock 0", usesKnownCoins: true },
  { name: "filters and getblock 3", open: ["getblockfilter"], sign: "getblockfilter" },
  { name: "getblock 3", open: [], sign: "getblock 3" },
];

/** A call's method, and for `getblock` its verbosity. */
export const nameOf = ({ method, params }: Call) =>
  method === "getblock" ? `getblock ${(params as unknown[])[1]}` : method;

/**
 * A client that is held to one route, of a node that has `EVERY_ROUTE_FLAGS`. `answered` counts its
 * calls that succeeded. Core 29 lacks `spenttxouts`, so there "REST" falls back.
 */
export async function connectOver(
  regtest: RegtestNode,
  route: MovementRoute,
  options: ConnectOptions = { flags: regtest.flags },
) {
  const answered = new Map<string, number>();
  const hold: Interceptor = async (call, next) => {
    const isBarred = SHORTCUTS.includes(call.method) && !route.open.includes(call.method);
    if (isBarred) throw new Error(`${call.method} is not of the route ${route.name}`);
    const result = await next(call);
    answered.set(nameOf(call), (answered.get(nameOf(call)) ?? 0) + 1);
    return result;
  };
  const client = await connect({ ...options, intercept: [hold] });
  setRoutes(client, { ignoresKnownCoins: !route.usesKnownCoins });
  return Object.assign(client, { answered });
}

/** A request that has reached a proxy, and the way to the node's own answer. */
export interface ProxiedRequest {
  url: URL;
  headers: Headers;
  /** It is empty for a GET. */
  body: string;
  /** Gives what the node answers, at the same path or at another. */
  forward(path?: string): Promise<Response>;
}

/** An HTTP proxy before a node. `options` are for `connect()`. */
export function httpProxy(
  regtest: RegtestNode,
  answer = (request: ProxiedRequest): Response | Promise<Response> => request.forward(),
) {
  const closing = new AbortController();
  const server = Deno.serve({
    hostname: "127.0.0.1",
    port: 0,
    onListen() {},
    onError: () => new Response(null, { status: 502 }),
  }, async (request) => {
    const { method, headers } = request;
    const url = new URL(request.url);
    const body = await request.text();
    const forward = async (path = url.pathname) => {
      const reply = await fetch(regtest.url + path, {
        method,
        headers: { authorization: headers.get("authorization")! },
        body: body || undefined,
        signal: closing.signal,
      });
      return new Response(await reply.arrayBuffer(), reply);
    };
    return await answer({ url, headers, body, forward });
  });
  const url = `http://127.0.0.1:${server.addr.port}`;
  return {
    url,
    options: { url, cookieFile: regtest.cookieFile },
    async [Symbol.asyncDispose]() {
      closing.abort();
      await server.shutdown();
    },
  };
}
