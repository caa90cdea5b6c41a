// What `btc doctor` says of the routes by which streams would read blocks.

import { BtcError } from "../../common/errors.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { type BlockRoutes, probeBlockRoutes } from "../../sources/movements/probe.ts";
import type { Report } from "./report.ts";

function describeRoutes(routes: BlockRoutes, hasChain: boolean): string {
  const { rest, hasSpentOutputs, hasActivity, hasFilters } = routes;
  const overHttp = rest === "on" ? "REST" : "getblock 0";
  const prevouts = rest === "on" && hasSpentOutputs ? "REST" : "getblock 3";
  const addresses = prevouts !== "REST" && hasActivity ? "getdescriptoractivity" : prevouts;
  const filters = hasFilters ? ", after block filters" : "";
  return `blocks by ${hasChain ? "Chain" : overHttp}; prevouts by ${prevouts}; ` +
    `addresses by ${addresses}${filters}`;
}

function adviseRest({ rest, hasSpentOutputs }: BlockRoutes): string | undefined {
  switch (rest) {
    case "off":
      return "-rest on the node (it needs no login, so keep the RPC port private)";
    case "unreachable":
      return "-rest on the node, and a connection over HTTP in place of the socket";
    case "proxied":
      return "a connection with no HTTP proxy in it, whose REST answers need no proof";
    case "on":
      return hasSpentOutputs ? undefined : "Core 30 or later, whose REST tells what a block spends";
  }
}

/** Names the routes to a node that has answered, and what would give faster ones. */
export async function checkRoutes(
  report: Report,
  node: RpcClient,
  hasChain = false,
): Promise<void> {
  let routes: BlockRoutes;
  try {
    routes = await probeBlockRoutes(node);
  } catch (error) {
    if (!(error instanceof BtcError)) throw error;
    return report.add("note", "routes", `streams cannot read blocks: ${error.message}`);
  }
  report.add("ok", "routes", describeRoutes(routes, hasChain));
  const forRest = adviseRest(routes);
  if (forRest) report.add("ok", "faster", forRest);
  if (!routes.hasFilters) {
    report.add("ok", "faster", "-blockfilterindex on the node, to skip blocks for addresses");
  }
}
