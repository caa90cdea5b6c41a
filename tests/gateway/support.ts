// A gateway in the test's own process, on a port and in a folder of its own.

import { connect, connectIpc, type ConnectOptions, type IpcOptions } from "../../mod.ts";
import { cast, restore } from "../../lib/capnp/mod.ts";
import { GatewayFolder } from "../../lib/gateway/folder.ts";
import { serveGateway } from "../../lib/gateway/gateway.ts";
import { DEFAULT_GRANT_LIMITS, type GrantLimits } from "../../lib/gateway/grant.ts";
import type { LogEntry } from "../../lib/gateway/log.ts";
import type { Role } from "../../lib/gateway/roles.ts";
import { Gateway } from "../../lib/generated/ipc/gateway.ts";
import { Init } from "../../lib/generated/ipc/init.ts";
import { Mining } from "../../lib/generated/ipc/mining.ts";
import { BLOCK, serveMining } from "../promise/mining_server.ts";
import type { BlockTemplateServer, MiningServer } from "../promise/stored/bindings/mining.ts";
import { eventually } from "../support/helpers.ts";
import { tempDir } from "../support/needs.ts";
import { freePort } from "../support/proxies.ts";
import { rawServer, results, type Seen } from "../support/servers.ts";

export interface Terms extends Partial<GrantLimits> {
  name?: string;
  wallet?: string;
  expires?: string;
}

/** Another test may take a port between the moment when it was free and the start. */
function ignoreTakenPort(error: Error): undefined {
  if (!/in use/i.test(error.message)) throw error;
}

export async function startGateway(node: ConnectOptions) {
  const dir = tempDir();
  const folder = new GatewayFolder(`${dir.path}/gateway`);
  const log: LogEntry[] = [];
  const warnings: string[] = [];
  const start = (port: number) =>
    serveGateway({
      dir: folder.path,
      listen: { host: "127.0.0.1", port },
      node,
      log: (entries) => void log.push(...entries),
      warn: (message) => warnings.push(message),
    });
  // The system could give a port of its own choice to another socket during a restart.
  let running = await eventually(() => start(freePort()).catch(ignoreTakenPort));
  const { port } = running;
  let count = 0;

  function grant(roles: Role[], { name = `g${++count}`, wallet, expires, ...caps }: Terms = {}) {
    const limits = { ...DEFAULT_GRANT_LIMITS, ...caps };
    return folder.addGrant({ name, roles, wallet, expires, limits }, folder.readAddress());
  }

  return {
    folder,
    log,
    warnings,
    port,
    grant,
    connect: async (roles: Role[], terms?: Terms, options?: ConnectOptions) =>
      await connect({ url: await grant(roles, terms), ...options }),
    connectIpc: async (roles: Role[], terms?: Terms, options?: IpcOptions) =>
      await connectIpc(await grant(roles, terms), options),
    /** A client that sends whatever it is given, with none of our client's checks. */
    raw: async (roles: Role[], terms?: Terms) => await restore(await grant(roles, terms), Gateway),
    stop: () => running.close(),
    async restart() {
      await running.close();
      running = await start(port);
    },
    async [Symbol.asyncDispose]() {
      await running.close();
      dir[Symbol.dispose]();
    },
  };
}

export type TestGateway = Awaited<ReturnType<typeof startGateway>>;

export const TIP = { bestblockhash: "ab".repeat(32), blocks: 7, chain: "regtest" };

/** A server in a node's place, which keeps each call that reaches it. */
export function fakeNode(reply: (request: Seen) => string | Promise<string> | void = () => {}) {
  // deno-lint-ignore no-explicit-any
  const calls: { method: string; params: any; path: string }[] = [];
  const server = rawServer((request) => {
    const path = request.head.split(" ")[1];
    for (const { method, params } of [request.json].flat()) calls.push({ method, params, path });
    return reply(request) ??
      results(request, (method) => method === "getblockchaininfo" ? TIP : method);
  });
  return { ...server, calls, options: { url: server.url, user: "owner", password: "sesame" } };
}

/** The text of one JSON-RPC call. */
export const callText = (method: string, params: unknown = [], id = 1) =>
  JSON.stringify({ jsonrpc: "2.0", id, method, params });

/** A node that answers `method` only when it is told to, and all else at once. */
export function slowNode(method: string) {
  const released = Promise.withResolvers<void>();
  const node = fakeNode((request) => {
    const isSlow = [request.json].flat().some((call) => call.method === method);
    return isSlow ? released.promise.then(() => results(request)) : undefined;
  });
  return {
    ...node,
    release: released.resolve,
    /** How many calls of that method have reached it. */
    count: () => node.calls.filter((call) => call.method === method).length,
    async [Symbol.asyncDispose]() {
      released.resolve();
      await node[Symbol.asyncDispose]();
    },
  };
}

/** A socket in a node's place, which counts the templates that it has given out and the waits. */
export async function fakeSocket(overrides: MiningServer = {}) {
  const dir = tempDir();
  const open = { templates: 0, waits: 0 };
  const solutions: unknown[] = [];
  function createNewBlock() {
    open.templates++;
    let interrupt = () => {};
    const result: BlockTemplateServer = {
      getBlock: () => ({ result: BLOCK }),
      getCoinbaseTx: () => ({ result: { version: 2 } }),
      submitSolution(params) {
        solutions.push(params);
        return { result: true };
      },
      async waitNext() {
        open.waits++;
        await new Promise<void>((resolve) => interrupt = resolve);
        open.waits--;
      },
      interruptWait: () => interrupt(),
      [Symbol.dispose]: () => void open.templates--,
    };
    return { result };
  }
  const http = fakeNode();
  const socket = await serveMining(`${dir.path}/node.sock`, { createNewBlock, ...overrides });
  return {
    open,
    solutions,
    seen: socket.seen,
    options: { ...http.options, datadir: dir.path, ipc: socket.path },
    async [Symbol.asyncDispose]() {
      await socket[Symbol.asyncDispose]();
      await http[Symbol.asyncDispose]();
      dir[Symbol.dispose]();
    },
  };
}

/** The bare Init and Mining of a grant, as a client without our checks would use them. */
export async function rawMining(gateway: TestGateway, roles: Role[] = ["mining"], terms?: Terms) {
  const raw = await gateway.raw(roles, terms);
  const init = cast((await raw.client.openInit()).init!, Init);
  const mining = cast((await init.makeMining()).result!, Mining);
  return { ...raw, init, mining };
}
