// Tells the layouts apart. No call reports a version, so this probes, with calls that are harmless
// on every node that can get them.

import { cast } from "../../capnp/rpc/client.ts";
import type { Client } from "../../capnp/schema.ts";
import type { CallOptions } from "../../common/async.ts";
import { UnsupportedError } from "../../common/errors.ts";
import { Chain } from "../../generated/ipc/chain.ts";
import { Mining } from "../../generated/ipc/mining.ts";
import type { IpcFeatures, IpcLayout } from "./features.ts";
import { hasInterface, type Link, make } from "./link.ts";
import type { Task } from "./session.ts";

/** What each layout has of: Mining at Init @2 or @3, Rpc, Chain at @4 or @5, and two methods. */
const LAYOUTS: Record<string, IpcLayout> = {
  "mining@2": "30",
  "mining@3 interrupt": "31",
  "mining@3 rpc interrupt getTransactions": "32",
  "mining@3 chain@4": "chain-2026-02",
  "mining@3 chain@5 interrupt": "chain-2026-05",
  "mining@3 rpc chain@5 interrupt": "chain-2026-05",
};

export interface Detected {
  features: IpcFeatures;
  mining: Client;
  chain: Client | undefined;
}

export async function detect(
  { session, rpc, other }: Link,
  options: CallOptions,
): Promise<Detected> {
  const answers = (label: string, start: Task<unknown>["start"]): Promise<boolean> =>
    session.run({ label, start }, options).then(() => true, (error) => {
      if (error instanceof UnsupportedError) return false;
      throw error;
    });
  const identify = async (
    client: Client | undefined,
    id: bigint,
    name: string,
    at: number,
  ): Promise<string | undefined> =>
    client && `${await hasInterface(session, client, id, options) ? name : "unknown"}@${at}`;

  // @3 comes first: on a later node, @2 writes an error to its log.
  const modern = await make(session, "makeMining", options);
  const mining = modern ?? await make(session, "makeMiningOld2", options);
  const fifth = await make(session, "makeChain", options);
  const traits = [
    await identify(mining, Mining.id, "mining", modern ? 3 : 2),
    rpc && "rpc",
    await identify(other, Chain.id, "chain", 4),
    await identify(fifth, Chain.id, "chain", 5),
  ];
  if (traits[0] === "mining@3") {
    // An interrupt that finds no wait ends the next one, so it goes to a Mining of its own.
    using made = await make(session, "makeMining", options);
    using spare = cast(made!, Mining);
    const has = await answers("Mining.interrupt", () => spare.interrupt());
    if (has) traits.push("interrupt");
    const lookUp: Task<unknown>["start"] = (context) =>
      spare.getTransactionsByTxID({ context, txids: [] });
    if (has && await answers("Mining.getTransactionsByTxID", lookUp)) {
      traits.push("getTransactions");
    }
  }
  const found = traits.filter(Boolean).join(" ");
  if (!Object.hasOwn(LAYOUTS, found)) {
    throw new UnsupportedError(
      `The socket has an IPC layout that is unknown to this version of btc (${
        found || "no Mining"
      }). ` +
        "A guess could crash the node: use HTTP, or a newer btc",
    );
  }
  const [layout, chain] = [LAYOUTS[found], other ?? fifth];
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
  return { features, mining: mining!, chain };
}
