import { type RegtestNode, type RegtestOptions, startRegtest } from "../../lib/testing/mod.ts";
import { type Need, type NodeName, nodeProgram, testWith } from "./needs.ts";

/** The released lines and Knots: every node that is tried over HTTP. */
export const HTTP_NODES: NodeName[] = ["knots", "29.4", "30.3", "31.1", "31.99"];

/** The nodes that have an IPC socket. */
export const IPC_NODES: NodeName[] = ["30.3", "31.1", "31.99", "chain"];

/** Starts a real node, with its IPC socket if it has one. */
export function startNode(name: NodeName, options: RegtestOptions = {}) {
  return startRegtest({ binary: nodeProgram(name), ipc: IPC_NODES.includes(name), ...options });
}

/** Registers one test for each of `names`, and gives each a fresh node of its own. */
export function testOnNodes(
  names: NodeName[],
  title: string,
  fn: (regtest: RegtestNode, name: NodeName, t: Deno.TestContext) => Promise<void>,
  { needs = [], ...options }: RegtestOptions & { needs?: Need[] } = {},
) {
  for (const name of names) {
    testWith([name, ...needs], `${title} [${name}]`, async (t) => {
      await using regtest = await startNode(name, options);
      await fn(regtest, name, t);
    });
  }
}
