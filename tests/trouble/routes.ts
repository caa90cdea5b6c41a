import type { RegtestNode } from "../../lib/testing/mod.ts";
import type { ConnectOptions } from "../../mod.ts";
import { HTTP_NODES, SOCKET_NODES, type TestNodeName, testOnNodes } from "../support/nodes.ts";

/** What a test on one route is given. */
export interface Route {
  name: TestNodeName;
  /** What `connect()` needs to reach a node of this kind by this route. */
  optionsOf(regtest: RegtestNode): Pick<ConnectOptions, "flags" | "ipc">;
}

/** Registers a test for each node over HTTP, and for each that has a socket over IPC. */
export function testOnEachRoute(
  title: string,
  fn: (regtest: RegtestNode, route: Route, t: Deno.TestContext) => Promise<void>,
) {
  for (const [label, names] of [["HTTP", HTTP_NODES], ["IPC", SOCKET_NODES]] as const) {
    const optionsOf = ({ flags, socket }: RegtestNode) => ({
      flags,
      ipc: label === "IPC" ? socket : undefined,
    });
    testOnNodes<TestNodeName>(
      names,
      `${title}, over ${label}`,
      (regtest, name, t) => fn(regtest, { name, optionsOf }, t),
      { needs: ["knots"] },
    );
  }
}
