import { type NodeName, nodeProgram } from "../support/needs.ts";

/** The words that start the bitcoin-cli of a node, and make it use HTTP. */
export function bitcoinCli(name: NodeName) {
  const program = nodeProgram(name, "bitcoin-cli")!;
  return name === "31.99" ? [program, "-noipcconnect"] : [program];
}
