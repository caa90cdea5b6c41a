// What lies between a stream and the model's nodes. It fails, stalls, answers in a node's place,
// and puts one node in the place of another. Clients of it run the real sources of every route.

import {
  ConnectionError,
  ForbiddenError,
  ProtocolError,
  RpcError,
  TimeoutError,
  UnsupportedError,
} from "../../../mod.ts";
import { sleep } from "../../../lib/common/async.ts";
import type { Backend, View } from "../../../lib/rpc/backend.ts";
import { RpcClient } from "../../../lib/rpc/client.ts";
import { type Routes, setRoutes } from "../../../lib/sources/registry.ts";
import { answer } from "./json_rpc.ts";
import { ModelNode } from "./node.ts";
import { servicesOf } from "./socket.ts";
import type { World } from "./world.ts";

/** A way to a node. */
export interface Route {
  name: string;
  socket?: { chain: boolean; rpc: boolean; hasHttp: boolean };
  /** The methods that a whitelist bars. */
  barred?: readonly string[];
  refusesBatches?: boolean;
  /** Whether two nodes may take turns behind it. */
  isBalanced?: boolean;
}

export const ROUTES: readonly Route[] = [
  { name: "HTTP", isBalanced: true },
  {
    name: "HTTP without batches or optional methods",
    refusesBatches: true,
    barred: ["waitfornewblock", "waitforblockheight", "getchaintips", "getmempoolentry"],
  },
  { name: "a socket with Rpc", socket: { chain: false, rpc: true, hasHttp: false } },
  { name: "a socket with Chain, and HTTP", socket: { chain: true, rpc: false, hasHttp: true } },
  { name: "a socket with Chain alone", socket: { chain: true, rpc: false, hasHttp: false } },
];

/** What a proxy says in the node's place. The codes are some that the node uses for "not found". */
const LIES = [
  () => new ConnectionError("The connection was reset"),
  () => new ProtocolError("HTTP 500", { status: 500 }),
  () => new ConnectionError("HTTP 522", { status: 522 }),
  () => new ForbiddenError("HTTP 403", [], { status: 403 }),
  () => new ProtocolError("HTTP 404", { status: 404 }),
  () => new ProtocolError("HTTP 200, but HTML"),
  () => new RpcError("", { code: -5, message: "Slow down" }, { status: 429, retryAfter: 700 }),
  () => new RpcError("", { code: -8, message: "No upstream" }, { status: 503 }),
  () => new RpcError("", { code: -1, message: "Pruned upstream" }, { status: 502 }),
];

/** The time after which the client itself gives a call up. */
const TIMEOUT_MS = 120_000;

export class ModelNetwork {
  readonly world: World;
  readonly route: Route;
  readonly nodes: ModelNode[];
  /** The methods of each request that reached a node. */
  readonly requests: string[][] = [];
  /** Is called as each request arrives. */
  onRequest = () => {};
  /** The milliseconds that a request with these methods takes. */
  latency = (_methods: string[]) => 0;
  /** May change a result on its way back. */
  tamper = (_method: string, result: unknown) => result;
  /** Whether the two nodes take turns. */
  alternates = false;
  /** So many of the next requests get no reply. */
  repliesToLose = 0;
  #current = 0;
  #connection = 0;
  #outage = { until: 0, error: LIES[0] };
  #link: { connection: number; services: unknown } | undefined;

  constructor(world: World, route: Route = ROUTES[0]) {
    this.world = world;
    this.route = route;
    this.nodes = [new ModelNode(world), new ModelNode(world)];
  }

  /** The node that answers now. */
  get node() {
    return this.nodes[this.#current];
  }

  /** For so long, every request gets the same wrong answer. */
  lie(kind: number, ms: number) {
    const error = LIES[this.route.socket ? 0 : kind % LIES.length];
    this.#outage = { until: performance.now() + ms, error };
  }

  /** The node goes down for so long, and then loads its mempool. */
  restart(ms: number) {
    this.#connection++;
    this.lie(0, ms + 1);
    this.node.loadedAt = performance.now() + ms + 1000;
  }

  /** The other node takes over. Only behind a balancer does that go unnoticed. */
  swap() {
    this.#current = 1 - this.#current;
    if (!this.route.isBalanced) this.restart(0);
  }

  connect(): RpcClient {
    const client = new RpcClient(this.#backend(), { timeout: TIMEOUT_MS });
    const { socket } = this.route;
    if (socket !== undefined) {
      const ipc = { hasHttp: socket.hasHttp, services: () => this.#services() };
      setRoutes(client, { ipc } as unknown as Routes);
    }
    return client;
  }

  async #reach(methods: string[], signal: AbortSignal | undefined, timeout = TIMEOUT_MS) {
    signal?.throwIfAborted();
    this.onRequest();
    if (this.alternates) this.#current = 1 - this.#current;
    if (this.repliesToLose > 0) {
      this.repliesToLose--;
      await sleep(timeout, signal);
      throw new TimeoutError(`No reply in ${timeout} ms`, { sent: true });
    }
    const latency = this.latency(methods);
    if (latency > 0) await sleep(latency, signal);
    if (performance.now() < this.#outage.until) throw this.#outage.error();
    this.requests.push(methods);
  }

  /** It wakes a few times, and each time something may happen. */
  async #untilTipLeaves(hash: string, ms: number, signal: AbortSignal | undefined) {
    const connection = this.#connection;
    for (let waited = 0; waited < ms && this.node.tip.hash === hash; waited += ms / 2) {
      await sleep(ms / 2, signal);
      this.onRequest();
      if (connection !== this.#connection) throw LIES[0]();
    }
  }

  #services() {
    const connection = this.#connection;
    if (this.#link?.connection !== connection) {
      if (performance.now() < this.#outage.until) return Promise.reject(this.#outage.error());
      const reach = async (signal: AbortSignal | undefined) => {
        await this.#reach(["IPC"], signal);
        if (connection !== this.#connection) throw LIES[0]();
      };
      const link = { node: this.node, reach, untilTipLeaves: this.#untilTipLeaves.bind(this) };
      this.#link = { connection, services: servicesOf(this.world, link, this.route.socket!) };
    }
    return Promise.resolve(this.#link.services);
  }

  async #request(methods: string[], { signal, timeout }: View) {
    const { socket, barred, refusesBatches } = this.route;
    if (socket && !socket.rpc && !socket.hasHttp) throw new UnsupportedError("No JSON-RPC");
    await this.#reach(methods, signal, timeout || Number.MAX_SAFE_INTEGER);
    if (refusesBatches && methods.length > 1) throw new ProtocolError("HTTP 400", { status: 400 });
    if (methods.some((method) => barred?.includes(method))) throw LIES[3]();
  }

  #answer(method: string, params: unknown) {
    return this.tamper(method, answer(this.world, this.node, method, params));
  }

  #backend(): Backend {
    return {
      nodes: [],
      close: () => Promise.resolve(),
      call: async (method, params, _, view) => {
        await this.#request([method], view);
        if (method === "waitfornewblock") {
          const [ms, hash] = params as [number, string];
          await this.#untilTipLeaves(hash, ms, view.signal);
        }
        return this.#answer(method, params);
      },
      batch: (view) => {
        const members: { method: string; run(): void; reject(error: unknown): void }[] = [];
        return {
          add: (method, params) =>
            new Promise((resolve, reject) => {
              members.push({ method, reject, run: () => resolve(this.#answer(method, params)) });
            }),
          send: async () => {
            await this.#request(members.map(({ method }) => method), view);
            for (const { run, reject } of members) {
              try {
                run();
              } catch (error) {
                reject(error);
              }
            }
          },
        };
      },
    };
  }
}
