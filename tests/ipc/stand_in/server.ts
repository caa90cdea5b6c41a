// The socket of the February Chain branch, for one run of a node that has only JSON-RPC. It serves
// Echo, Mining's calls about the tip, and Chain. It makes no templates.

import { ConnectionError, RpcError } from "../../../mod.ts";
import { type CallContext, clientOf, dup, listen, type Listener } from "../../../lib/capnp/mod.ts";
import {
  Chain,
  type ChainNotifications,
  type ChainServer,
} from "../../../lib/generated/ipc/chain.ts";
import { Echo } from "../../../lib/generated/ipc/echo.ts";
import { Init, type InitServer } from "../../../lib/generated/ipc/init.ts";
import { Mining, type MiningServer } from "../../../lib/generated/ipc/mining.ts";
import type { Context } from "../../../lib/generated/ipc/proxy.ts";
import { delay } from "../../support/helpers.ts";
import { type Backend, Crash } from "./backend.ts";
import { blockMethods } from "./blocks.ts";
import { readHash, writeHash } from "./encoding.ts";
import { callBack, reportChanges, type Snapshot, takeSnapshot } from "./events.ts";
import { mempoolMethods } from "./mempool.ts";

/** A thread runs one call and queues one more. */
const CALLS_PER_THREAD = 2;
/** On a lower tip, the coinbase of a template is too short, and the real node aborts. */
const LOWEST_TEMPLATE_TIP = 16;
/** The real node leaves far less time, but a test must not depend on the machine's load. */
const UNSUBSCRIBE_MS = 10_000;
const IN_WARMUP = -28;

type Method = (params: { context: Context | null }, call: CallContext) => unknown;

export class StandInServer {
  /** Whether the node is known to have finished its start-up. */
  isLoaded = false;
  readonly #node: Backend;
  readonly #onCrash: (reason: string) => void;
  /** The count of open calls on each thread, by the thread's name. */
  readonly #threads = new Map<string, number>();
  readonly #subscriptions = new Set<Promise<void>>();
  readonly #closed = Promise.withResolvers<void>();
  #listener: Listener | undefined;
  #state: "running" | "stopping" | "closed" = "running";

  /** `onCrash` is told where the real node would have aborted. The socket then closes. */
  constructor(node: Backend, onCrash: (reason: string) => void) {
    this.#node = node;
    this.#onCrash = onCrash;
  }

  async listen(path: string) {
    using bootstrap = clientOf(Init, this.#init());
    this.#listener = await listen({ path }, { bootstrap, limits: { nesting: 128 } });
  }

  /** Ends the waits with null, as a node does that begins to stop. Subscribers must then leave. */
  async beginToStop() {
    if (this.#state !== "running") return;
    this.#state = "stopping";
    const deadline = Date.now() + UNSUBSCRIBE_MS;
    do await delay(100); while (this.#subscriptions.size > 0 && Date.now() < deadline);
    if (this.#subscriptions.size > 0) this.#crash("its shutdown: a client stayed subscribed");
  }

  async close() {
    this.#state = "closed";
    await this.#listener?.close();
    this.#closed.resolve();
  }

  #crash(reason: string) {
    if (this.#state === "closed") return;
    this.#onCrash(reason);
    this.close();
  }

  /** Takes a failure of `action`. It returns once the socket has closed, or else throws. */
  async #fail(action: string, error: unknown) {
    const isDown = error instanceof ConnectionError ||
      (error instanceof RpcError && error.code === IN_WARMUP);
    if (error instanceof Crash) this.#crash(`${action}: ${error.message}`);
    else if (isDown && !this.isLoaded) this.#crash(`${action}: it came during start-up`);
    else if (!isDown && this.#state !== "closed") throw error;
    await this.#closed.promise;
  }

  /** Gives each of `methods` the rules that the real node has for every call. */
  #guard<Server extends object>(owner: string, methods: Server): Server {
    let isDestroyed = false;
    const guarded = Object.entries(methods).map(([name, method]: [string, Method]) => {
      const run: Method = async ({ context, ...params }, call) => {
        const thread = (await context?.thread?.getName())?.result ?? "";
        const openCalls = this.#threads.get(thread);
        if (openCalls === undefined) throw new Error("invalid thread handle");
        if (openCalls >= CALLS_PER_THREAD) throw new Error("thread busy");
        this.#threads.set(thread, openCalls + 1);
        try {
          if (isDestroyed) throw new Crash("it came after destroy");
          isDestroyed = name === "destroy";
          const results = await method({ context, ...params }, call);
          // Only a wait that is under way outlives its client.
          if (call.signal.aborted && name !== "waitTipChanged") {
            throw new Crash("the client left in mid-call");
          }
          return results;
        } catch (error) {
          await this.#fail(`${owner}.${name}`, error);
        } finally {
          this.#threads.set(thread, this.#threads.get(thread)! - 1);
        }
      };
      return [name, run];
    });
    return Object.fromEntries(guarded);
  }

  #init(): InitServer {
    const makeThread = () => {
      const name = `${this.#threads.size}`;
      this.#threads.set(name, 0);
      return { result: { getName: () => ({ result: name }) } };
    };
    return {
      construct: () => ({ threadMap: { makeThread } }),
      makeEcho: (_, call) => ({ result: call.defer(this.#echo()) }),
      makeMining: (_, call) => ({ result: call.defer(this.#mining()) }),
      // This branch has its Chain at the ordinal that later became Rpc's.
      makeRpc: (_, call) => ({ result: call.defer(this.#chain()) }),
    };
  }

  #echo() {
    return clientOf(Echo, { echo: ({ echo }) => ({ result: echo }) });
  }

  #mining() {
    const node = this.#node;
    const getTip = async () => {
      const { blocks, bestblockhash } = await node.call("getblockchaininfo");
      return { height: blocks, hash: writeHash(bestblockhash) };
    };
    const methods = this.#guard<MiningServer>("Mining", {
      isTestChain: () => ({ result: true }),
      async isInitialBlockDownload() {
        return { result: (await node.call("getblockchaininfo")).initialblockdownload };
      },
      getTip: async () => ({ result: await getTip(), hasResult: true }),
      waitTipChanged: async ({ currentTip, timeout }, { signal }) => {
        const known = readHash(currentTip);
        const deadline = performance.now() + timeout;
        while (this.#state === "running" && !signal.aborted) {
          const tip = await getTip();
          if (readHash(tip.hash) !== known || performance.now() >= deadline) return { result: tip };
          await node.nextLook();
        }
        return { result: null };
      },
      async createNewBlock() {
        const { height } = await getTip();
        if (height < LOWEST_TEMPLATE_TIP) throw new Crash(`the tip is at height ${height}`);
        throw new Error("The stand-in makes no templates");
      },
    });
    return clientOf(Mining, methods);
  }

  #chain() {
    const node = this.#node;
    const methods = this.#guard<ChainServer>("Chain", {
      ...blockMethods(node),
      ...mempoolMethods(node),
      destroy() {},
      async requestMempoolTransactionsFebruary({ notifications }) {
        const { mempool } = await takeSnapshot(node);
        for (const { raw } of mempool.values()) {
          await callBack(notifications!.transactionAddedToMempool({ tx: raw }));
        }
        await callBack(notifications!.destroy());
      },
      handleNotifications: async ({ notifications }) => {
        const snapshot = await takeSnapshot(node);
        const ended = new AbortController();
        const subscription = this.#notify(dup(notifications!), snapshot, ended.signal)
          .finally(() => this.#subscriptions.delete(subscription));
        this.#subscriptions.add(subscription);
        const disconnect = () => {
          ended.abort();
          return subscription;
        };
        const handler = this.#guard("Handler", { destroy: disconnect, disconnect });
        return { result: { ...handler, [Symbol.dispose]: disconnect } };
      },
    });
    return clientOf(Chain, methods);
  }

  async #notify(subscriber: ChainNotifications, first: Snapshot, signal: AbortSignal) {
    using _subscriber = subscriber;
    try {
      let before = first;
      while (!signal.aborted) {
        const after = await takeSnapshot(this.#node, before);
        await reportChanges(this.#node, subscriber, before, after);
        before = after;
        await this.#node.nextLook();
      }
      await callBack(subscriber.destroy());
    } catch (error) {
      await this.#fail("a notification", error);
    }
  }
}
