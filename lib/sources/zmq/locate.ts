import { ConfigError } from "../../common/errors.ts";
import type { Target } from "../../config/target.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { asList, asRecord, asText } from "../rpc/calls.ts";
import { isNotOffered } from "../failures.ts";
import {
  checkMayDiscover,
  checkPermitted,
  discoveredAddress,
  namedAddress,
  type ZmqAddress,
} from "./address.ts";

/** The addresses on which the node publishes the topic `sequence`. */
async function askNode(client: RpcClient, signal: AbortSignal): Promise<string[]> {
  const reply = client.with({ wait: false }).call("getzmqnotifications", [], { signal });
  const result = await reply.catch((cause) => {
    if (!isNotOffered(cause)) throw cause;
    throw new ConfigError("the node does not offer getzmqnotifications", { cause });
  });
  return asList(result)
    .map((entry) => asRecord(entry, "an entry"))
    .filter(({ type }) => type === "pubsequence")
    .map(({ address }) => asText(address, "address"));
}

/** Finds the publisher of the node at `target`. A `ConfigError` says why there is none to use. */
export async function locatePublisher(
  client: RpcClient,
  target: Target,
  signal: AbortSignal,
): Promise<ZmqAddress> {
  const named = namedAddress(target);
  if (named !== undefined) {
    checkPermitted(named);
    return named;
  }
  checkMayDiscover(target);
  let obstacle: unknown = new ConfigError(
    "start the node with -zmqpubsequence=tcp://127.0.0.1:28332 to have it",
  );
  for (const bound of await askNode(client, signal)) {
    try {
      const address = discoveredAddress(target, bound);
      checkPermitted(address);
      return address;
    } catch (error) {
      obstacle = error;
    }
  }
  throw obstacle;
}
