// Tells the layouts apart. No call reports a version, so this probes, with calls that are harmless
// on every node that can get them.

import { cast } from "../../capnp/rpc/client.ts";
import type { Client, InterfaceType } from "../../capnp/schema.ts";
import type { CallOptions } from "../../common/async.ts";
import { UnsupportedError } from "../../common/errors.ts";
import { Chain } from "../../generated/ipc/chain.ts";
import { Mining } from "../../generated/ipc/mining.ts";
import type { IpcFeatures, IpcLayout } from "./features.ts";
import { hasInterface, type Link, makeCapability } from "./link.ts";
import type { Session, Task } from "./session.ts";

/**
 * What a probe can find: an interface, with the ordinal of Init that made it where that varies, or
 * a method of Mining.
 */
type Trait =
  | `${"mining" | "chain" | "unknown"}@${number}`
  | "rpc"
  | "interrupt"
  | "getTransactions";

/** The traits of each layout, in the order in which they are probed. */
const KNOWN_LAYOUTS: readonly { layout: IpcLayout; traits: readonly Trait[] }[] = [
  { layout: "30", traits: ["mining@2"] },
  { layout: "31", traits: ["mining@3", "interrupt"] },
  { layout: "32", traits: ["mining@3", "rpc", "interrupt", "getTransactions"] },
  { layout: "chain-2026-02", traits: ["mining@3", "chain@4"] },
  { layout: "chain-2026-05", traits: ["mining@3", "chain@5", "interrupt"] },
  { layout: "chain-2026-05", traits: ["mining@3", "rpc", "chain@5", "interrupt"] },
];

/** What a node offers, with the capabilities that were made to find that out. */
export interface Detected {
  features: IpcFeatures;
  mining: Client;
  chain: Client | undefined;
}

async function hasMethod(
  session: Session,
  task: Task<unknown>,
  options: CallOptions,
): Promise<boolean> {
  try {
    await session.run(task, options);
    return true;
  } catch (error) {
    if (error instanceof UnsupportedError) return false;
    throw error;
  }
}

/** Makes a further Mining, on a node that has it at Init's ordinal 3. The caller owns it. */
export async function makeMining(session: Session, options: CallOptions): Promise<Mining> {
  using capability = await makeCapability(session, "makeMining", options);
  if (capability === undefined) throw new UnsupportedError("This node does not have Mining");
  return cast(capability, Mining);
}

/** Finds the methods that later versions added to Mining. */
async function probeMining(session: Session, options: CallOptions): Promise<Trait[]> {
  // An interrupt that finds no wait ends the next one, so it goes to a Mining of its own.
  using spare = await makeMining(session, options);
  const hasInterrupt = await hasMethod(session, {
    label: "Mining.interrupt",
    start: () => spare.interrupt(),
  }, options);
  if (!hasInterrupt) return [];
  const hasGetTransactions = await hasMethod(session, {
    label: "Mining.getTransactionsByTxID",
    start: (context) => spare.getTransactionsByTxID({ context, txids: [] }),
  }, options);
  return hasGetTransactions ? ["interrupt", "getTransactions"] : ["interrupt"];
}

/** Finds out what the node is. It refuses a layout that it does not know. */
export async function detect(link: Link, options: CallOptions): Promise<Detected> {
  const { session, rpc, other: atOrdinal4 } = link;
  // The ordinal 3 comes first, because a later node writes an error to its log when asked for 2.
  const atOrdinal3 = await makeCapability(session, "makeMining", options);
  const mining = atOrdinal3 ?? await makeCapability(session, "makeMiningOld2", options);
  const atOrdinal5 = await makeCapability(session, "makeChain", options);

  const traits: Trait[] = [];
  const identify = async (
    client: Client,
    type: InterfaceType,
    name: "mining" | "chain",
    ordinal: number,
  ): Promise<void> => {
    const isExpected = await hasInterface(session, client, type.id, options);
    traits.push(`${isExpected ? name : "unknown"}@${ordinal}`);
  };
  if (mining) await identify(mining, Mining, "mining", atOrdinal3 ? 3 : 2);
  if (rpc) traits.push("rpc");
  if (atOrdinal4) await identify(atOrdinal4, Chain, "chain", 4);
  if (atOrdinal5) await identify(atOrdinal5, Chain, "chain", 5);
  if (traits.includes("mining@3")) traits.push(...await probeMining(session, options));

  const found = traits.join(" ");
  const layout = KNOWN_LAYOUTS.find((known) => known.traits.join(" ") === found)?.layout;
  if (layout === undefined || mining === undefined) {
    throw new UnsupportedError(
      "The socket has an IPC layout that is unknown to this version of btc " +
        `(${found || "no Mining"}). A guess could crash the node: use HTTP, or a newer btc`,
    );
  }
  const chain = atOrdinal4 ?? atOrdinal5;
  const features = {
    layout,
    echo: true,
    mining: true,
    rpc: rpc !== undefined,
    chain: chain !== undefined,
    interrupt: traits.includes("interrupt"),
    submitBlock: layout === "32",
    getTransactions: layout === "32",
  };
  return { features, mining, chain };
}
