import { type RegtestNode, type RegtestOptions, startRegtest } from "../../lib/testing/mod.ts";
import { type Need, type NodeName, nodeProgram, testWith } from "./needs.ts";
import { freePort } from "./proxies.ts";

/**
 * Knots, with a stand-in for the socket of the February Chain branch: see ../ipc/stand_in. It has
 * Echo, Mining's calls about the tip, and Chain, but no block templates.
 */
export const STAND_IN = "knots+chain";

/** A real node, or the stand-in. */
export type TestNodeName = NodeName | typeof STAND_IN;

/** The released lines and Knots: every node that is tried over HTTP. */
export const HTTP_NODES: NodeName[] = ["knots", "29.4", "30.3", "31.1", "31.99"];

/** The real nodes that have an IPC socket. */
export const IPC_NODES: NodeName[] = ["30.3", "31.1", "31.99", "chain"];

/** The nodes that have Chain. */
export const CHAIN_NODES: TestNodeName[] = ["chain", STAND_IN];

/** Every node that has a socket, for tests that need no block template. */
export const SOCKET_NODES: TestNodeName[] = [...IPC_NODES, STAND_IN];

/** The real node that runs under a name. */
export const realNodeOf = (name: TestNodeName): NodeName => name === STAND_IN ? "knots" : name;

/** Starts a node, with its IPC socket if it has one. */
export async function startNode(name: TestNodeName, given: RegtestOptions = {}) {
  // A port that `startRegtest` picks is free for another node while this one starts or is down.
  const options = { ...given, port: given.port ?? freePort() };
  if (name !== STAND_IN) {
    const ipc = IPC_NODES.includes(name);
    return await startRegtest({ binary: nodeProgram(name), ipc, ...options });
  }
  const { attachStandIn } = await import("../ipc/stand_in/attach.ts");
  const startedAt = new Date();
  const regtest = await startRegtest({ binary: nodeProgram("knots"), ...options, ipc: false });
  await attachStandIn(regtest, startedAt);
  return regtest;
}

/** Registers one test for each of `names`, and gives each a fresh node of its own. */
export function testOnNodes<Name extends TestNodeName>(
  names: readonly Name[],
  title: string,
  fn: (regtest: RegtestNode, name: Name, t: Deno.TestContext) => Promise<void>,
  { needs = [], ...options }: RegtestOptions & { needs?: Need[] } = {},
) {
  for (const name of names) {
    testWith([realNodeOf(name), ...needs], `${title} [${name}]`, async (t) => {
      try {
        await using regtest = await startNode(name, options);
        await fn(regtest, name, t);
      } catch (error) {
        // The stand-in reports a crash as it is disposed of, and Deno shows neither of two errors.
        if (!(error instanceof SuppressedError)) throw error;
        throw new AggregateError([error.error, error.suppressed]);
      }
    });
  }
}
