import assert from "node:assert/strict";
import { connect, type ConnectOptions, type MempoolEvent } from "../../mod.ts";
import { closeQuietly, writeAll } from "../../lib/runtime/socket.ts";
import { FrameDecoder } from "../../lib/sources/zmq/frames.ts";
import { decodeSequence, type SequenceMessage } from "../../lib/sources/zmq/sequence.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { delay, eventually } from "../support/helpers.ts";
import { type Need, type NodeName, tempDir, testWith } from "../support/needs.ts";
import { startNode } from "../support/nodes.ts";
import { accepting } from "../support/servers.ts";
import { makeCoins, NO_CHECKS, send, type Spend, spend } from "./coins.ts";

/** An interval that no test waits for, so that only ZMQ can wake the stream. */
export const NEVER = 3_600_000;

interface SceneOptions {
  coins?: number;
  /** More flags for the node. */
  args?: string[];
}

/** Starts a node that publishes `sequence` on a socket file, and makes coins to spend on it. */
export async function startScene(name: NodeName, { coins: count = 300, args = [] }: SceneOptions) {
  await using stack = new AsyncDisposableStack();
  const publisher = `${stack.use(tempDir()).path}/zmq`;
  const flags = [NO_CHECKS, `-zmqpubsequence=unix:${publisher}`, ...args];
  const regtest = stack.use(await startNode(name, { args: flags }));
  const coins = await makeCoins(regtest, count);
  const resources = stack.move();
  return {
    regtest,
    /** The path of the socket file. */
    publisher,
    coins,
    /** Sends the transactions, and gives the first. */
    send: (...spends: Spend[]) => send(regtest.client, spends).then(() => spends[0]),
    /** Spends so many of the coins, each in a transaction of its own. */
    fill: (count: number) =>
      send(regtest.client, coins.splice(0, count).map((coin) => spend(coin))),
    [Symbol.asyncDispose]: () => resources.disposeAsync(),
  };
}

export type Scene = Awaited<ReturnType<typeof startScene>>;

/** Registers a test for each of `nodes`. */
export function testWithZmq(
  title: string,
  fn: (scene: Scene) => Promise<void>,
  options: SceneOptions & { needs?: Need[]; nodes?: NodeName[] } = {},
) {
  const { needs = [], nodes = ["knots", "31.99"] } = options;
  for (const name of nodes) {
    testWith([name, ...needs], `${title} [${name}]`, async () => {
      await using scene = await startScene(name, options);
      await fn(scene);
    });
  }
}

/** A client that counts its calls of each method. */
export async function countingClient({ flags }: RegtestNode, options: ConnectOptions = {}) {
  const counts = new Map<string, number>();
  const client = await connect({
    flags,
    ...options,
    intercept: [(call, next) => {
      counts.set(call.method, (counts.get(call.method) ?? 0) + 1);
      return next(call);
    }],
  });
  return Object.assign(client, { count: (method: string) => counts.get(method) ?? 0 });
}

/** The mempool that events add up to. It fails if one repeats another, or undoes nothing. */
export function sumOf(events: Pick<MempoolEvent, "type" | "txid">[]) {
  const txids = new Set<string>();
  for (const { type, txid } of events) {
    assert.equal(txids.delete(txid), type === "removed", `${txid} is ${type} out of turn`);
    if (type === "added") txids.add(txid);
  }
  return txids;
}

/** Waits until the events add up to the node's own mempool. */
export async function untilInStep({ client }: RegtestNode, events: MempoolEvent[]) {
  await eventually(async () => (await client.call("getmempoolinfo") as { loaded: boolean }).loaded);
  const expected = await client.call("getrawmempool") as string[];
  await eventually(() => {
    const txids = sumOf(events);
    return txids.size === expected.length && expected.every((txid) => txids.has(txid));
  }, "the node's mempool");
}

/**
 * Sends transactions until the stream has learned of one without a list of the mempool. Nothing
 * confirms a subscription, so this is the only way to know that one works.
 */
export async function untilSubscribed(
  scene: Scene,
  client: { count(method: string): number },
  events: { txid: string }[],
) {
  await eventually(async () => {
    const lists = client.count("getrawmempool");
    const entries = client.count("getmempoolentry");
    const { txid } = await scene.send(spend(scene.coins.pop()!));
    const hasCome = () => events.some((event) => event.txid === txid);
    for (let waits = 0; waits < 50 && !hasCome(); waits++) await delay(10);
    const wasAnnounced = client.count("getmempoolentry") > entries;
    if (hasCome() && wasAnnounced && client.count("getrawmempool") === lists) return true;
    await delay(250);
  }, "a subscription");
}

/** Passes a publisher's socket file on to a TCP port. It can stop reading, as a busy reader does. */
export function zmqRelay(path: string) {
  let gate = Promise.withResolvers<void>();
  gate.resolve();
  /** The messages that have passed. */
  const messages: SequenceMessage[] = [];
  const server = accepting(Deno.listen({ hostname: "127.0.0.1", port: 0 }), async (client) => {
    const node = await Deno.connect({ transport: "unix", path });
    const decoder = new FrameDecoder();
    const pump = async (from: Deno.Conn, to: Deno.Conn) => {
      const buffer = new Uint8Array(4096);
      for (let count; (count = await from.read(buffer)) !== null;) {
        const bytes = buffer.subarray(0, count);
        if (from === node) await gate.promise;
        await writeAll(to, bytes);
        for (const each of from === node ? decoder.push(bytes) : []) {
          if (each.type === "message") messages.push(decodeSequence(each.frames)!);
        }
      }
    };
    await Promise.race([pump(client, node), pump(node, client)]).finally(() => closeQuietly(node));
  });
  return {
    address: `tcp://127.0.0.1:${server.port}`,
    open: server.open,
    messages,
    pause: () => void (gate = Promise.withResolvers<void>()),
    resume: () => gate.resolve(),
    async [Symbol.asyncDispose]() {
      gate.resolve();
      await server[Symbol.asyncDispose]();
    },
  };
}
