import type { Target } from "../../config/target.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { probeMempoolRoute } from "../../sources/zmq/probe.ts";
import type { Report } from "./report.ts";

/** Says how streams would learn of changes to the mempool of a node that has answered. */
export async function checkMempool(report: Report, node: RpcClient, target: Target): Promise<void> {
  const route = await probeMempoolRoute(node, target, node.signal);
  if (route.type === "zmq") return report.add("ok", "mempool", `ZMQ, at ${route.address}`);
  const text = `polled, without ZMQ: ${route.whyNotZmq}`;
  report.add(target.zmq ? "fault" : "ok", "mempool", text);
}
